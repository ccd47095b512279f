"""A problem's constraints as one vector function of a point, as local solvers take them."""

from collections.abc import Sequence

import numpy as np

from qhdcircuits.problem.constraints import Constraint
from qhdcircuits.support.arrays import Reals

_STEEPEST = 1e200


class ConstraintSystem:
    """The excess of every constraint, and its Jacobian. The linear ones are one matrix."""

    def __init__(self, constraints: Sequence[Constraint], dimension: int) -> None:
        self.constraints = constraints
        self.is_equality = np.array([each.is_equality for each in constraints], dtype=bool)
        self._matrix = np.zeros((len(constraints), dimension))
        self._constants = np.zeros(len(constraints))
        self._curved = {}
        for k, each in enumerate(constraints):
            if each.excess.is_affine:
                self._matrix[k] = each.excess.slopes_at(np.zeros((1, dimension)))
                self._constants[k] = each.excess.polynomial.constant
            else:
                self._curved[k] = each.excess

    def excess(self, point: Reals) -> Reals:
        values = self._matrix @ point + self._constants
        for k, function in self._curved.items():
            values[k] = function.at(point[None])[0]
        return values

    def jacobian(self, point: Reals) -> Reals:
        """A row for each constraint, which is zero where the slopes overflow or are NaN."""
        rows = self._matrix.copy()
        for k, function in self._curved.items():
            rows[k] = function.slopes_at(point[None])[0]
        return np.where((np.abs(rows) < _STEEPEST).all(axis=1, keepdims=True), rows, 0.0)

    def bending(self, multipliers: Reals, points: Reals) -> Reals:
        """Σ λ·∇excess at each row, less its value at the first."""
        total = np.zeros(points.shape)
        for k, function in self._curved.items():
            if multipliers[k]:
                slopes = function.slopes_at(points)
                total += multipliers[k] * (slopes - slopes[0])
        return total

    def failing(self, point: Reals) -> list[Constraint]:
        """The constraints that do not hold at the point."""
        excess = self.excess(point)
        is_clear = np.where(self.is_equality, excess == 0, excess <= 0)
        doubtful = [self.constraints[k] for k in np.flatnonzero(~is_clear).tolist()]
        return [each for each in doubtful if not each.holds(point[None])[0]]
