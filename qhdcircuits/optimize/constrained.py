"""The polish under constraints, and the multipliers of its answer.

SLSQP runs on the unit box with f and the constraints scaled, so that units do not matter. Newton
steps then put its answer on the active constraints to within rounding.
"""

import warnings
from collections.abc import Sequence

import numpy as np
import scipy.optimize

from qhdcircuits.objective.model import Objective
from qhdcircuits.optimize.polish import Polisher, distinct_starts
from qhdcircuits.problem.constraints import Constraint, spread
from qhdcircuits.problem.model import Problem
from qhdcircuits.support.arrays import Reals

# Starts are the best samples under the usual penalty, and some under one this much stricter.
_STARTS, _STRICT_STARTS, _STRICTNESS = 6, 3, 1e9
_NEWTON_STEPS = 4
# A constraint or a bound this close, as a share of its spread, is taken to be active.
_ACTIVE = 1e-7


def standing(problem: Problem, point: Reals) -> tuple[float, float]:
    """Lower is better: first the scaled violation beyond the tolerance, and then f."""
    violations = [each.violation(point[None])[0] / each.scale for each in problem.constraints]
    worst, value = max(violations, default=0.0), float(problem.evaluate(point))
    return float(worst) if worst > 1e-9 else 0.0, value if np.isfinite(value) else np.inf


def multipliers_at(problem: Problem, point: Reals) -> Reals:
    """The λ that come closest to ∇f + Σ λ·∇excess = 0, in the variables that no bound holds."""
    (lower, upper), row = problem.corners, point[None]
    is_free = np.minimum(point - lower, upper - point) > _ACTIVE * (upper - lower)
    constraints, found = problem.constraints, np.zeros(len(problem.constraints))
    active = [k for k, each in enumerate(constraints) if _is_active(each, row)]
    if not (active and is_free.any()):
        return found
    scales = np.array([constraints[k].scale for k in active])
    slopes = np.vstack([constraints[k].excess.slopes_at(row) for k in active]) / scales[:, None]
    system = np.vstack([slopes, -problem.gradient(row)]).T[is_free] * (upper - lower)[is_free, None]
    if np.isfinite(system).all():
        least = [-np.inf if constraints[k].is_equality else 0 for k in active]
        fit = scipy.optimize.lsq_linear(system[:, :-1], system[:, -1], (least, np.inf), "bvls")
        found[active] = fit.x / scales
    return found


def _is_active(constraint: Constraint, row: Reals) -> bool:
    return constraint.is_equality or constraint.excess.at(row)[0] > -_ACTIVE * constraint.scale


class ConstrainedPolisher(Polisher):
    """Local descent in all the variables at once."""

    def __init__(self, problem: Problem, tol: float = 1e-10, maxiter: int = 1000) -> None:
        super().__init__(problem, tol, maxiter)
        self._problem, self._width = problem, self.box[1] - self.box[0]
        self._scale = spread(problem.function, self.box)
        self._rankings = [
            (problem.penalized(), _STARTS),
            (problem.penalized(_STRICTNESS * problem.usual_penalty), _STRICT_STARTS),
        ]

    def __call__(self, samples: Reals, cell: Reals, guesses: Reals) -> Reals:
        every = list(range(len(cell)))
        ranked = [distinct_starts(f, every, samples, cell)[:count] for f, count in self._rankings]
        starts = np.unique(np.vstack(ranked), axis=0)
        ends = [self._descend(start) for start in [*guesses, *starts]]
        best, self.converged = min(ends, key=lambda end: standing(self._problem, end[0]))
        return best

    def _point(self, unit: Reals) -> Reals:
        return np.where(unit >= 1, self.box[1], self.box[0] + np.maximum(unit, 0) * self._width)

    def _values(self, unit: Reals, functions: Sequence[tuple[Objective, float]]) -> Reals:
        row = self._point(unit)[None]
        values = np.concatenate([function.at(row) / scale for function, scale in functions])
        # Where a function is not real, the line search should step back.
        return np.nan_to_num(values, nan=1e6 * np.sign(functions[0][1]), posinf=1e6, neginf=-1e6)

    def _slopes(self, unit: Reals, functions: Sequence[tuple[Objective, float]]) -> Reals:
        row = self._point(unit)[None]
        slopes = np.vstack([function.slopes_at(row) / scale for function, scale in functions])
        return np.nan_to_num(slopes * self._width, posinf=1e6, neginf=-1e6)

    def _descend(self, start: Reals) -> tuple[Reals, bool]:
        constraints, objective = self._problem.constraints, [(self.function, self._scale)]
        kinds = {
            kind: [
                (each.excess, -each.scale) for each in constraints if each.is_equality == is_equal
            ]
            for kind, is_equal in (("eq", True), ("ineq", False))
        }
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            result = scipy.optimize.minimize(
                lambda unit: self._values(unit, objective)[0],
                (start - self.box[0]) / self._width,
                jac=lambda unit: self._slopes(unit, objective)[0],
                method="SLSQP",
                bounds=[(0, 1)] * len(start),
                constraints=[
                    {"type": kind, "fun": self._values, "jac": self._slopes, "args": (own,)}
                    for kind, own in kinds.items()
                    if own
                ],
                options={"ftol": 1e-3 * self.tol, "maxiter": min(self.maxiter, 200)},
            )
        ends = [self._point(unit) for unit in (self._on_constraints(result.x), result.x)]
        best = min(ends, key=lambda end: standing(self._problem, end)[0])
        return best, result.status != 9 or self.maxiter > 200

    def _on_constraints(self, unit: Reals) -> Reals:
        for _ in range(_NEWTON_STEPS):
            row, is_free = self._point(unit)[None], (unit > 1e-12) & (unit < 1 - 1e-12)
            active = [
                (each.excess, each.scale)
                for each in self._problem.constraints
                if _is_active(each, row)
            ]
            if not active:
                break
            system = self._slopes(unit, active) * is_free
            unit = np.clip(unit - np.linalg.lstsq(system, self._values(unit, active))[0], 0, 1)
        return unit


def polisher_for(problem: Problem, **limits: float) -> Polisher:
    kind = ConstrainedPolisher if problem.constraints else Polisher
    return kind(problem, **limits)  # type: ignore[arg-type]
