"""The function that the circuits of a search see in place of the user's problem.

With constraints it is an augmented Lagrangian, whose multipliers and penalty change from one
circuit to the next. Where it is not finite, or nearly overflows, it gets a ceiling.
"""

import math

import numpy as np

from qhdcircuits.grid.grid import Grid
from qhdcircuits.objective.callables import without_slopes
from qhdcircuits.objective.ceiling import capped
from qhdcircuits.objective.model import Objective
from qhdcircuits.optimize.verdict import Verdict
from qhdcircuits.problem.constraints import penalized, surveyed
from qhdcircuits.problem.model import Problem
from qhdcircuits.support.arrays import Reals

# The first penalty, as a share of that of a single run, and its growth after an infeasible sample.
_FIRST_PENALTY, _GROWTH = 0.2, 4
_LARGEST_PENALTY = 1e200
# A schedule squares the values of f, so higher ones count as not finite.
_HIGHEST = 1e120
_SURVEYED_POINTS = 1024


class Surrogate:
    """With `hides_slopes`, a simulation spends no calls of a callable on reporting E‖∇f‖².

    Attributes:
        ceiling: The problem's own, one that was chosen here, or None.
        note: Why a ceiling was chosen, if that was for values that are not finite.
    """

    def __init__(self, problem: Problem, penalty: float | None, hides_slopes: bool) -> None:
        self._problem, self._hides_slopes = problem, hides_slopes
        self.multipliers = np.zeros(len(problem.constraints))
        self.penalty = (
            (penalty or _FIRST_PENALTY * problem.usual_penalty) if problem.constraints else 0.0
        )
        self.ceiling: float | None = problem.ceiling
        self.note: str | None = None
        self._latest: tuple[object, Problem] | None = None

    def _lagrangian(self) -> Objective:
        problem = self._problem
        return penalized(problem.function, problem.constraints, self.penalty, self.multipliers)

    def problem(self) -> Problem:
        """The problem for the next circuit."""
        if self._latest is None or self._latest[0] != self._state:
            if self.ceiling is None and self._usable_values().size < _SURVEYED_POINTS:
                self.choose_ceiling()
            self._latest = self._state, self._built()
        return self._latest[1]

    @property
    def _state(self) -> object:
        return self.penalty, self.ceiling, self.multipliers.tobytes()

    def _usable_values(self) -> Reals:
        with np.errstate(all="ignore"):
            values = surveyed(self._lagrangian(), self._problem.corners, _SURVEYED_POINTS)
        return values[values < _HIGHEST]

    def _built(self) -> Problem:
        problem, function = self._problem, self._lagrangian()
        if self.ceiling is not None:
            function = capped(function, self.ceiling, problem.corners)
        if self._hides_slopes:
            function = without_slopes(function, problem.corners)
        if function is problem.function:
            return problem
        role = "augmented Lagrangian" if problem.constraints else "values"
        return problem.derived(function, problem.variables, role)

    def choose_ceiling(self) -> bool:
        """As far above the median finite value as the least is below. False if none can help."""
        problem = self._problem
        if self.ceiling is not None or not (values := self._usable_values()).size:
            return False
        median = float(np.median(values))
        self.ceiling = _rounded(median, median - values.min() or abs(median) or 1.0)
        corners, count = problem.corners, _SURVEYED_POINTS
        undefined = (
            f"the constraint {each.text[:60]!r}"
            for each in problem.constraints
            if surveyed(each.excess, corners, count).size < count
        )
        self.note = (
            f"{next(undefined, 'f')} is undefined or too large in part of the box, so the "
            f"circuits took --ceiling {self.ceiling!r}. The polish and the answer have none."
        )
        return True

    def update(self, sample: Verdict, best: Verdict) -> None:
        """After a circuit whose best point was `sample`."""
        if best.is_stationary:
            self.multipliers = best.multipliers.copy()
        else:
            system = sample.judge.system
            scales = np.array([each.scale for each in system.constraints])
            step = 2 * self.penalty * (system.excess(sample.point) / scales) / scales
            moved = self.multipliers + np.nan_to_num(step, posinf=0, neginf=0)
            self.multipliers = np.where(system.is_equality, moved, np.maximum(moved, 0))
        if sample.failing:
            self.penalty = min(_GROWTH * self.penalty, _LARGEST_PENALTY)

    def exclude_infeasible(self, grid: Grid, sample: Reals, best: Verdict) -> None:
        """Raise the penalty until points far from feasible are higher than the feasible `best`.

        Those points are some of the grid's, and some on the way from `best` to `sample`. So large a
        penalty would dwarf f, and hence it gets a ceiling.
        """
        problem, value = self._problem, best.standing.value
        way = best.point + np.geomspace(1e-3, 1, 64)[:, None] * (sample - best.point)
        points = np.vstack([grid.points(grid.scattered_indices(_SURVEYED_POINTS)), way])
        points = points[~is_near_feasible(problem, points, grid.spacing, best)]
        with np.errstate(all="ignore"):
            gains = value - problem.function.at(points)
            squares = sum(
                (each.violation(points) / each.scale) ** 2 for each in problem.constraints
            )
            needed = np.nanmax(_GROWTH * gains / squares, initial=_GROWTH * self.penalty)
        self.penalty = min(float(needed), _LARGEST_PENALTY)
        self.multipliers = best.multipliers.copy()
        height = float(np.median(np.abs(surveyed(problem.function, problem.corners) - value)))
        if self.ceiling is None and height > 0:
            self.ceiling = _rounded(value, height)


def is_near_feasible(
    problem: Problem, points: Reals, cell: Reals, best: Verdict | None
) -> np.ndarray:
    """For each row, whether it is within a cell of meeting each constraint, or of a feasible best.

    The second test finds a feasible set that is smaller than a cell.
    """
    is_near = np.all([each.holds_within(points, cell) for each in problem.constraints], axis=0)
    if best is not None and not best.failing:
        is_near |= (np.abs(points - best.point) <= cell).all(axis=1)
    return is_near


def _rounded(level: float, height: float) -> float:
    """Their sum, to three digits of the height."""
    return round(float(level + height), 2 - math.floor(math.log10(height)))
