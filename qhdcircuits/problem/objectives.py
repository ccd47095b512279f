"""The three kinds of objective, each of which can lay itself out on a grid."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse
import sympy
from numpy.typing import ArrayLike

from qhdcircuits.arrays import Reals, real_or_nan
from qhdcircuits.errors import InputError
from qhdcircuits.problem.field import Field, Formula
from qhdcircuits.problem.grid import Grid
from qhdcircuits.problem.polynomial import ABSENT, Polynomial
from qhdcircuits.problem.symbolic import Expander


class QuadraticProgram:
    """The objective ½xᵀQx + bᵀx. Q may be dense or sparse, and need not be symmetric.

    >>> QuadraticProgram([[2, 1], [0, 2]], [0, -1]).Q.toarray().tolist()
    [[2.0, 0.5], [0.5, 2.0]]
    """

    def __init__(self, Q: ArrayLike | scipy.sparse.sparray, b: ArrayLike | None = None) -> None:
        try:
            entries = Q if scipy.sparse.issparse(Q) else np.asarray(Q)
            shape = np.shape(entries)
            is_real = not (np.iscomplexobj(entries) or np.iscomplexobj(b if b is not None else 0))
            if is_real:
                matrix = scipy.sparse.csr_array(entries, dtype=float)
                self.b = np.zeros(shape[:1]) if b is None else np.array(b, dtype=float)
        except (TypeError, ValueError) as error:
            raise InputError(f"Q must be a matrix of numbers and b a vector: {error}") from error
        if not is_real:
            raise InputError("Q and b must be real")
        if shape != self.b.shape * 2 or self.b.ndim != 1 or not self.b.size:
            raise InputError(
                f"Q must be d × d and b of length d, but their shapes are {shape} "
                f"and {self.b.shape}"
            )
        if not (np.isfinite(matrix.data).all() and np.isfinite(self.b).all()):
            raise InputError("Q and b must be finite")
        self.Q = (matrix + matrix.T) / 2

    def field(self, grid: Grid, sign: float) -> Field:
        upper = scipy.sparse.triu(self.Q, format="coo")
        halved = np.where(upper.row == upper.col, 0.5, 1.0)
        quadratic = halved * upper.data * grid.unit[upper.row] * grid.unit[upper.col]
        slope = self.Q @ grid.centre + self.b
        constant = (slope + self.b) @ grid.centre / 2
        first = np.concatenate([upper.row, np.arange(grid.dimension), [ABSENT]])
        second = np.concatenate([upper.col, np.full(grid.dimension + 1, ABSENT)])
        values = sign * np.concatenate([quadratic, slope * grid.unit, [constant]])
        return Field(grid, "f", Polynomial.collect(np.column_stack([first, second]), values))


@dataclass(frozen=True)
class Expression:
    """A SymPy expression in real symbols."""

    expression: sympy.Expr

    def field(self, grid: Grid, sign: float) -> Field:
        index = {name: j for j, name in enumerate(grid.names)}
        return Expander(grid, index).field(self.expression, "f", sign)


@dataclass(frozen=True)
class Function:
    """A vectorised callable: `f(x)` with the variable on axis 0, or `f(x, y, …)`."""

    function: Callable[..., Any]
    gradient: Callable[..., Any] | None

    def field(self, grid: Grid, sign: float) -> Field:
        variables = tuple(range(grid.dimension))

        def values(*axes: Reals) -> Reals:
            return sign * _shaped(_call(self.function, axes), axes, "the objective")

        def slope(j: int, axes: tuple[Reals, ...]) -> Reals:
            if self.gradient is None:
                return _finite_difference(values, axes, j, grid)
            components = _call(self.gradient, axes)
            if grid.dimension == 1 and np.shape(components) in ((), axes[0].shape):
                components = [components]
            if not hasattr(components, "__len__") or len(components) != grid.dimension:
                raise InputError(f"the gradient must return {grid.dimension} components")
            return sign * grid.unit[j] * _shaped(components[j], axes, "the gradient")

        def derivative(j: int) -> Field:
            return Field(grid, "∇f", formulas=(Formula(variables, lambda *axes: slope(j, axes)),))

        return Field(grid, "f", formulas=(Formula(variables, values, derivative),))


def required_parameters(function: Callable[..., Any]) -> list[str]:
    """The names of the positional parameters that have no default."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    return [
        parameter.name
        for parameter in parameters
        if parameter.default is parameter.empty and parameter.kind < parameter.VAR_POSITIONAL
    ]


def _call(function: Callable[..., Any], axes: tuple[Reals, ...]) -> Any:
    points = np.array(np.broadcast_arrays(*axes))
    try:
        return function(*points) if len(required_parameters(function)) > 1 else function(points)
    except (TypeError, ValueError, IndexError) as error:
        raise InputError(
            f"the callable failed on arrays of points ({error}). It must be vectorised, and take "
            f"{len(axes)} variables as f(x, y, …) or as f(x) with x[j] for variable j."
        ) from error


def _shaped(result: Any, axes: tuple[Reals, ...], source: str) -> Reals:
    shape = np.broadcast_shapes(*(axis.shape for axis in axes))
    values = real_or_nan(result)
    if values.shape in (shape, (1, *shape)):
        return values.reshape(shape)
    if values.ndim == 0 and source == "the gradient":
        return values
    raise InputError(
        f"{source} returned shape {values.shape} for points of shape {shape}. It must give one "
        "value for each point: sum over the variables with axis=0."
    )


def _finite_difference(
    values: Callable[..., Reals], axes: tuple[Reals, ...], j: int, grid: Grid
) -> Reals:
    """∂/∂u_j to fourth order, from five points that stay inside the box."""
    step = 1e-4 * grid.width[j]
    x = axes[j]
    inward = (x - 2 * step < grid.lower[j]).astype(int) - (x + 2 * step > grid.upper[j])
    central, forward = (1, -8, 0, 8, -1), (-25, 48, -36, 16, -3)
    total = np.zeros(())
    for k in range(5):
        offset = np.where(inward == 0, k - 2, inward * k)
        weight = np.where(inward == 0, central[k], inward * forward[k])
        total = total + weight * values(*axes[:j], x + offset * step, *axes[j + 1 :])
    return total * (grid.unit[j] / (12 * step))
