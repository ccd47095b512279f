"""SciPy's functions and constraints, which take one point, as a `Problem`.

Ours take arrays of points. So each of the user's functions is wrapped in a loop, which also counts
its calls and fills in the variables that the bounds fix.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from itertools import starmap
from typing import Any

import numpy as np
import scipy.sparse
from scipy.optimize import LinearConstraint, NonlinearConstraint

from qhdcircuits.optimize.verdict import Judge
from qhdcircuits.problem.model import Problem
from qhdcircuits.problem.relations import Relation
from qhdcircuits.problem.rows import LinearRows, sides
from qhdcircuits.support.arrays import Reals, real_or_nan
from qhdcircuits.support.errors import InputError
from qhdcircuits.support.pickling import PicklesLambdas

# A table has at least this many points.
_LARGE = 2048
_TRIALS = 256
_UNDEFINED = object()


class UsersError(Exception):
    """Carries an exception of the user's function past the code that would explain it away."""


@dataclass(frozen=True)
class _Excess(PicklesLambdas):
    """By how much one component of a constraint passes its limit, at arrays of points."""

    components: Callable[[Reals], Reals]
    row: int
    sign: int
    limit: float

    def __call__(self, x: Reals) -> Reals:
        return self.sign * (self.components(x)[self.row] - self.limit)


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
        # Every circuit asks for the same large tables, and every component of a constraint for the
        # same few points. The polish's many small calls must not push the tables out.
        self._large_table = lru_cache(maxsize=64)(self._tabulate)
        self._small_table = lru_cache(maxsize=1024)(self._tabulate)

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return type(self), (self._fun, self._jac, self._args, self._box, self._constraints)

    def problem(self, ceiling: float | None = None) -> Problem:
        given = [own for pair in enumerate(self._constraints) for own in self._read(*pair)]
        return self._problem(given, ceiling)

    def _problem(self, constraints: list[Any], ceiling: float | None = None) -> Problem:
        def objective(x: Reals) -> Reals:
            return self._over(x, self._value)[0]

        def gradient(x: Reals) -> Reals:
            return self._over(x, self._gradient)

        return Problem(
            objective,
            self._box.T[self.is_free],
            variables=self._names,
            gradient=gradient if self._jac is True or callable(self._jac) else None,
            constraints=constraints,
            ceiling=ceiling,
        )

    def multipliers(self, point: Reals) -> Reals:
        """As SLSQP gives them: ∇f = Σ m·∇c, for the equalities c = 0 and then the others c ≥ 0."""
        if not self._constraints:
            return np.zeros(0)
        constraints = self._every_side.constraints
        found = Judge(self._every_side)(point).multipliers
        return np.where([each.is_equality for each in constraints], 0.0 - found, found)

    @cached_property
    def _every_side(self) -> Problem:
        """The problem with its constraints in SLSQP's order, and none taken as a bound."""
        equalities: list[Relation] = []
        inequalities: list[Relation] = []
        mixed: list[Relation] = []
        for number, given in enumerate(self._constraints):
            relations: list[Relation] = []
            for each in self._read(number, given):
                is_matrix = isinstance(each, LinearRows)
                relations += starmap(Relation, each.sides(self._names)) if is_matrix else [each]
            own = [each for each in relations if each.is_equality]
            equalities += own
            # SciPy moves the inequalities of a constraint that has both kinds to the very end.
            (mixed if own else inequalities).extend(relations[len(own) :])
        return self._problem([*equalities, *inequalities, *mixed])

    def _read(self, number: int, given: Any) -> Iterator[Any]:
        """The rows of a linear constraint, or a relation for each side of each component."""
        if isinstance(given, LinearConstraint):
            matrix = scipy.sparse.csr_array(given.A).toarray()
            if matrix.shape[1] != len(self.is_free):
                raise InputError(f"constraint {number} is for {matrix.shape[1]} variables")
            fixed = matrix[:, ~self.is_free] @ self._box[0, ~self.is_free]
            yield LinearRows(matrix[:, self.is_free], given.lb - fixed, given.ub - fixed)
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
        count = self._count_components(number, lambda point: fun(point, *args))

        def components(point: Reals) -> Reals:
            value = _unless_undefined(fun, point, *args)
            if value is _UNDEFINED:
                return np.full(count, np.nan)
            return _numbers(value, count, f"constraint {number}")

        table = partial(self._over, function=components)
        for row, sign, value in sides(lower, upper, count):
            excess = _Excess(table, row, -1 if sign == ">=" else 1, value)
            yield Relation(f"constraint {number}[{row}] {sign} {value:g}", excess, sign == "=")

    def _count_components(self, number: int, fun: Callable[[Reals], Any]) -> int:
        """From the first of some points at which the constraint is defined."""
        lower, upper = self._box
        trials = np.random.default_rng(0).uniform(lower, upper, (_TRIALS, len(lower)))
        for point in (self._box.mean(axis=0), *trials, *self._box.copy()):
            if (value := _unless_undefined(fun, point)) is not _UNDEFINED:
                return int(np.size(value))
        raise InputError(f"constraint {number} is defined at none of {_TRIALS} points of the box")

    def completed(self, points: Reals) -> Reals:
        """Rows of the free variables, as whole points that lie inside the bounds."""
        whole = np.tile(self._box[0], (len(points), 1))
        whole[:, self.is_free] = points
        return np.clip(whole, *self._box)

    def _over(self, x: Reals, function: Callable[[Reals], Reals]) -> Reals:
        cached = self._large_table if x[0].size >= _LARGE else self._small_table
        table = cached(function, x.reshape(len(x), -1).T.tobytes())
        return table.T.reshape(-1, *x.shape[1:])

    def _tabulate(self, function: Callable[[Reals], Reals], rows: bytes) -> Reals:
        points = self.completed(np.frombuffer(rows).reshape(-1, self.is_free.sum()))
        try:
            return np.array([function(point) for point in points])
        except Exception as error:
            raise UsersError(error) from None

    def _value(self, point: Reals) -> Reals:
        self.nfev += 1
        value = _unless_undefined(self._fun, point, *self._args)
        if value is _UNDEFINED:
            return np.array([np.nan])
        if self._jac is True:
            if not (isinstance(value, tuple | list) and len(value) == 2):
                raise InputError("with jac=True, fun must return the value and the gradient")
            value = value[0]
        return _numbers(value, 1, "fun")

    def _gradient(self, point: Reals) -> Reals:
        self.njev += 1
        self.nfev += self._jac is True
        value = _unless_undefined(self._fun if self._jac is True else self._jac, point, *self._args)
        if value is _UNDEFINED:
            return np.full(self.is_free.sum(), np.nan)
        return _numbers(value[1] if self._jac is True else value, len(point), "jac")[self.is_free]


def _unless_undefined(function: Callable[..., Any], *arguments: Any) -> Any:
    """Python's own arithmetic raises where NumPy's gives a value that is not finite."""
    try:
        return function(*arguments)
    except ArithmeticError:
        return _UNDEFINED
    except ValueError as error:
        if re.search("math domain|^expected a ", str(error)):
            return _UNDEFINED
        raise


def _numbers(value: Any, count: int, source: str) -> Reals:
    if count == 1 and isinstance(value, float):
        return np.array([value])
    try:
        array = np.array(value).ravel()
        if array.dtype == object and value is not None:
            # SymPy's numbers, fractions and decimals.
            array = np.array([float(each) for each in array])
    except (TypeError, ValueError):
        array = np.array([None])
    if array.size != count or array.dtype.kind not in "biufc":
        wanted = "one real number" if count == 1 else f"{count} real numbers"
        raise InputError(f"{source} must return {wanted}, not {value!r}")
    return np.where(np.ravel(np.ma.getmask(value)), np.nan, real_or_nan(array))
