"""From a SymPy expression to terms."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy

from qhdcircuits.arrays import Reals, real_or_nan
from qhdcircuits.errors import InputError
from qhdcircuits.problem.field import Field, Formula
from qhdcircuits.problem.grid import Grid
from qhdcircuits.problem.polynomial import Polynomial

# Past these sizes a polynomial is treated as any other formula, through its values.
_MAX_DEGREE = 12
_MAX_PRODUCTS = 2_000_000

_Monomials = dict[tuple[int, ...], float]


class _NotExpandable(Exception):
    pass


@dataclass(frozen=True, eq=False)
class Expander:
    """Splits expressions into monomials and formulas. Only a centred grid multiplies sums out."""

    grid: Grid
    #: The number of the variable that each symbol's name stands for.
    index: Mapping[str, int]

    def field(self, expression: sympy.Expr, label: str, factor: float = 1.0) -> Field:
        """factor · expression."""
        monomials: _Monomials = defaultdict(float)
        others = defaultdict(list)
        for term in _addends(expression):
            try:
                for key, value in self._expand(term).items():
                    monomials[key] += factor * value
            except _NotExpandable:
                others[frozenset(term.free_symbols)].append(term)
        polynomial = Polynomial.of(monomials)
        if not np.isfinite(polynomial.coefficients).all():
            raise InputError(f"{label} is not finite in this box: it overflows double precision")
        sums = [sympy.Add(*terms) for terms in others.values()]
        formulas = tuple(self._formula(total, factor) for total in sums if total.free_symbols)
        return Field(self.grid, label, polynomial, formulas)

    def _formula(self, expression: sympy.Expr, factor: float) -> Formula:
        symbols = {self.index[symbol.name]: symbol for symbol in expression.free_symbols}
        variables = tuple(sorted(symbols))
        # Terms that differ only in their variables share their compiled form and derivatives.
        slots = {j: sympy.Symbol(f"slot{k}", real=True) for k, j in enumerate(variables)}
        pattern = expression.xreplace({symbols[j]: slots[j] for j in variables})
        function = _compile(pattern, tuple(slots.values()))

        def derivative(j: int) -> Field:
            in_slots = Expander(self.grid, {slot.name: k for k, slot in slots.items()})
            slope = _differentiate(pattern, slots[j])
            return in_slots.field(slope, "∇f", factor * self.grid.unit[j])

        return Formula(variables, lambda *axes: factor * function(*axes), derivative)

    def _expand(self, node: sympy.Expr) -> _Monomials:
        """A polynomial in the unit coordinates."""
        if node.is_Symbol:
            j = self.index[node.name]
            linear: _Monomials = {(j,): float(self.grid.unit[j])}
            return linear | {(): float(self.grid.centre[j])} if self.grid.centred else linear
        if node.is_number:
            return {(): _real_number(node)}
        if node.is_Add and self.grid.centred:
            total: _Monomials = defaultdict(float)
            for argument in node.args:
                for key, value in self._expand(argument).items():
                    total[key] += value
            return total
        if node.is_Mul:
            factors = [self._expand(argument) for argument in node.args]
        elif node.is_Pow and node.exp.is_Number and 0 < node.exp <= _MAX_DEGREE:
            if float(node.exp) % 1:
                raise _NotExpandable
            factors = [self._expand(node.base)] * int(node.exp)
        else:
            raise _NotExpandable
        if sum(max(map(len, factor)) for factor in factors) > _MAX_DEGREE:
            raise _NotExpandable
        result = factors[0]
        for factor in factors[1:]:
            result = _multiply(result, factor)
        return result


def _addends(expression: sympy.Expr) -> Iterator[sympy.Expr]:
    """The terms of a sum, with constant factors multiplied in."""
    for term in sympy.Add.make_args(expression):
        varying = [factor for factor in sympy.Mul.make_args(term) if not factor.is_number]
        if len(varying) == 1 and varying[0].is_Add:
            constant = sympy.Mul(*(factor for factor in term.args if factor.is_number))
            yield from (constant * inner for inner in _addends(varying[0]))
        else:
            yield term


def _multiply(left: _Monomials, right: _Monomials) -> _Monomials:
    if len(left) * len(right) > _MAX_PRODUCTS:
        raise _NotExpandable
    result: _Monomials = defaultdict(float)
    for left_key, left_value in left.items():
        for right_key, right_value in right.items():
            result[tuple(sorted(left_key + right_key))] += left_value * right_value
    return result


def _real_number(node: sympy.Expr) -> float:
    try:
        return float(node)
    except TypeError:
        raise InputError(f"the constant {node} in the objective is not a real number") from None


@lru_cache(maxsize=256)
def _differentiate(expression: sympy.Expr, symbol: sympy.Symbol) -> sympy.Expr:
    return expression.diff(symbol)


@lru_cache(maxsize=256)
def _compile(expression: sympy.Expr, symbols: tuple[sympy.Symbol, ...]) -> Callable[..., Reals]:
    compiled = lru_cache(lambda: sympy.lambdify(symbols, expression, ["scipy", "numpy"]))

    def values(*axes: Reals) -> Reals:
        try:
            return real_or_nan(compiled()(*axes))
        except (NameError, NotImplementedError, TypeError, ValueError, OverflowError) as error:
            reason = str(error).partition("\n")[0]
            raise InputError(
                f"a term of the objective or of its gradient cannot be evaluated: {reason}"
            ) from error

    return values
