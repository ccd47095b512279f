"""SciPy's functions and constraints, which take one point, as a `Problem`.

Ours take arrays of points. So each of the user's functions is wrapped in a loop, which also counts
its calls and fills in the variables that the bounds fix.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache, partial
from typing import Any

import numpy as np
import scipy.sparse
from scipy.optimize import LinearConstraint, NonlinearConstraint

from qhdcircuits.problem.model import Problem
from qhdcircuits.problem.relations import Relation
from qhdcircuits.problem.rows import linear_text
from qhdcircuits.support.arrays import Reals
from qhdcircuits.support.errors import InputError


class UsersError(Exception):
    """Carries an exception of the user's function past the code that would explain it away."""


class PointwiseFunction:
    """A function of one point, as a vectorised one of the variables that the bounds leave free."""

    def __init__(
        self, fun: Callable[..., Any], jac: Any, args: tuple[Any, ...], box: Reals, constraints: Any
    ) -> None:
        self._fun, self._jac, self._args, self._box = fun, jac, args, box
        is_one = isinstance(constraints, Mapping) or not np.iterable(constraints)
        self._constraints = [each for each in ([constraints] if is_one else constraints) if each]
        self.is_free = box[0] < box[1]
        self._names = [f"x{j}" for j in np.flatnonzero(self.is_free)]
        self.nfev = self.njev = 0
        # The compiler and the simulator ask for the same arrays several times.
        self._table = lru_cache(maxsize=32)(self._tabulate)

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return type(self), (self._fun, self._jac, self._args, self._box, self._constraints)

    def problem(self, with_gradient: bool = True) -> Problem:
        """Without a gradient, a simulation spends no evaluations on reporting E‖∇f‖²."""

        def objective(x: Reals) -> Reals:
            return self._over(x, self._value)[0]

        def gradient(x: Reals) -> Reals:
            return self._over(x, self._gradient) if with_gradient else np.full(x.shape, np.nan)

        is_known = self._jac is True or callable(self._jac) or not with_gradient
        return Problem(
            objective,
            self._box.T[self.is_free],
            variables=self._names,
            gradient=gradient if is_known else None,
            constraints=[own for pair in enumerate(self._constraints) for own in self._read(*pair)],
        )

    def _read(self, number: int, given: Any) -> Iterator[Any]:
        """Text for each side of each linear row, and a relation for those of the others."""
        if isinstance(given, LinearConstraint):
            matrix = scipy.sparse.csr_array(given.A).toarray()
            if matrix.shape[1] != len(self.is_free):
                raise InputError(f"constraint {number} is for {matrix.shape[1]} variables")
            fixed = matrix[:, ~self.is_free] @ self._box[0, ~self.is_free]
            for row, sign, value in _sides(given.lb - fixed, given.ub - fixed, len(matrix)):
                yield linear_text(matrix[row, self.is_free], self._names, sign, value)
            return
        if isinstance(given, NonlinearConstraint):
            fun, args, lower, upper = given.fun, (), given.lb, given.ub
        elif isinstance(given, Mapping) and str(given.get("type")).lower() in ("eq", "ineq"):
            fun, args, lower = given.get("fun"), given.get("args", ()), 0
            upper = 0 if given["type"].lower() == "eq" else np.inf
        else:
            fun = None
        if not callable(fun):
            raise InputError(
                f"constraint {number} must be a LinearConstraint, a NonlinearConstraint, or a "
                'dictionary with a "fun" and the "type" "eq" or "ineq"'
            )

        def components(point: Reals) -> Reals:
            return np.ravel(fun(point, *args)).astype(float)

        count = len(self._over(self._box.mean(axis=0)[self.is_free], components))
        for row, sign, value in _sides(lower, upper, count):
            excess = partial(self._excess, components, row, -1 if sign == ">=" else 1, value)
            yield Relation(f"constraint {number}[{row}] {sign} {value:g}", excess, sign == "=")

    def _excess(
        self, function: Callable[[Reals], Reals], row: int, sign: int, value: float, x: Reals
    ) -> Reals:
        return sign * (self._over(x, function)[row] - value)

    def completed(self, points: Reals) -> Reals:
        """Rows of the free variables, as whole points that lie inside the bounds."""
        whole = np.tile(self._box[0], (len(points), 1))
        whole[:, self.is_free] = points
        return np.clip(whole, *self._box)

    def _over(self, x: Reals, function: Callable[[Reals], Reals]) -> Reals:
        table = self._table(function, x.reshape(len(x), -1).T.tobytes())
        return table.T.reshape(-1, *x.shape[1:])

    def _tabulate(self, function: Callable[[Reals], Reals], rows: bytes) -> Reals:
        points = self.completed(np.frombuffer(rows).reshape(-1, self.is_free.sum()))
        try:
            return np.array([function(point) for point in points])
        except Exception as error:
            raise UsersError(error) from None

    def _value(self, point: Reals) -> Reals:
        self.nfev += 1
        try:
            value = self._fun(point, *self._args)
        except (ArithmeticError, ValueError) as error:
            # Python's own arithmetic raises where NumPy's gives a value that is not finite.
            if isinstance(error, ValueError) and not re.search(
                "math domain|^expected a ", str(error)
            ):
                raise
            return np.array([np.nan])
        if self._jac is True:
            if not (isinstance(value, tuple | list) and len(value) == 2):
                raise InputError("with jac=True, fun must return the value and the gradient")
            value = value[0]
        return _numbers(value, 1, "fun")

    def _gradient(self, point: Reals) -> Reals:
        self.njev += 1
        if self._jac is True:
            self.nfev += 1
            return _numbers(self._fun(point, *self._args)[1], len(point), "jac")[self.is_free]
        return _numbers(self._jac(point, *self._args), len(point), "jac")[self.is_free]


def _sides(lower: Any, upper: Any, count: int) -> Iterator[tuple[int, str, float]]:
    try:
        ends = np.broadcast_to(np.column_stack(np.broadcast_arrays(lower, upper)), (count, 2))
    except ValueError:
        raise InputError(f"a constraint has {count} components, and other limits") from None
    for row, (low, high) in enumerate(ends.tolist()):
        signs = {"=": low} if low == high else {">=": low, "<=": high}
        yield from ((row, sign, value) for sign, value in signs.items() if np.isfinite(value))


def _numbers(value: Any, count: int, source: str) -> Reals:
    try:
        array = np.array(value).ravel()
        if array.dtype == object and value is not None:
            # SymPy's numbers, fractions and decimals.
            array = np.array([float(each) for each in array])
    except (TypeError, ValueError):
        array = np.array([None])
    if array.size != count or array.dtype.kind not in "biuf":
        wanted = "one real number" if count == 1 else f"{count} real numbers"
        raise InputError(f"{source} must return {wanted}, not {value!r}")
    return array.astype(float)
