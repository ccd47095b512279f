"""Noticing that a grid is too coarse to see f.

A circuit knows f only at the grid's points. So the wells of f are counted on finer lines through
the answer: across the whole box, and across the cells around the answer.
"""

from collections.abc import Sequence

import numpy as np

from qhdcircuits.optimize.lines import Lines
from qhdcircuits.problem.constraints import surveyed
from qhdcircuits.problem.model import Problem
from qhdcircuits.support.arrays import Reals

# Two points a well are the least that can tell wells apart.
_POINTS_A_WELL = 2.5
_FINE_POINTS, _NEAR_CELLS = 129, 4
# Longer registers are judged only from the cells around the answer.
_MOST_POINTS = 32
_FLAT_SHARE = 0.98


def coarseness_warning(problem: Problem, point: Reals, counts: Sequence[int]) -> str | None:
    """A warning if f has more wells along a variable than its count of grid points can show."""
    if _is_flat(problem, point):
        return (
            "the grid is too coarse to see f, which has the answer's value almost everywhere. Any "
            "well is narrower than a cell. Give more qubits, or narrow the bounds."
        )
    lines = Lines(problem.function, point)
    for j, (lower, upper) in enumerate(problem.corners.T):
        count, name = counts[j], problem.variables[j]
        half = _NEAR_CELLS / 2 * (upper - lower) / count
        start = np.clip(point[j] - half, lower, upper - 2 * half)
        windows = [(lower, upper, count, "along")] if count <= _MOST_POINTS else []
        if count > _NEAR_CELLS:
            windows.append((start, start + 2 * half, _NEAR_CELLS, "around the answer in"))
        for low, high, seen, where in windows:
            wells = _count_wells(lines.along(j, np.linspace(low, high, _FINE_POINTS)))
            if _POINTS_A_WELL * wells > seen:
                return (
                    f"the grid is too coarse to see f: {where} {name} it has {seen} points for "
                    f"{wells} {'well' if wells == 1 else 'wells'}. The answer may be only a local "
                    "optimum. Give more qubits, or narrow the bounds."
                )
    return None


def _is_flat(problem: Problem, point: Reals) -> bool:
    """With constraints, a flat f only asks for a feasible point."""
    if problem.constraints:
        return False
    values = surveyed(problem.function, problem.corners)
    is_equal = np.isclose(values, problem.evaluate(point), rtol=1e-14, atol=1e-100)
    return bool(is_equal.sum() > _FLAT_SHARE * len(values))


def _count_wells(values: Reals) -> int:
    """The inner points at which the values turn from falling to rising, by more than rounding."""
    values = values[~np.isnan(values)]
    steps = np.diff(values)
    signs = np.sign(steps[np.abs(steps) > 1e-12 * np.abs(values[1:])])
    return int((np.diff(signs) > 0).sum())
