"""The first-order conditions at a point, judged from the functions' slopes around it.

They hold if the gradient of the Lagrangian vanishes within a small radius of the point: if some
mean of its values there is balanced by the normals of the active constraints and bounds. This is
Goldstein's form of the conditions. It needs no scale for the gradient, and it holds at kinks too.
"""

from collections.abc import Sequence

import numpy as np
import scipy.optimize

from qhdcircuits.objective.model import Objective
from qhdcircuits.optimize.scales import sizes_for
from qhdcircuits.optimize.system import ConstraintSystem
from qhdcircuits.problem.constraints import size_of_terms
from qhdcircuits.support.arrays import Reals

#: The radius, as a share of each variable's size.
RADIUS = 1e-7
# Where f is so flat that it gains only this share of its value, the radius grows up to the widest.
_GAIN, _WIDEST_RADIUS = 1e-10, 1e-2
_ROUNDING_OF_TERMS = 1e-14
# Slopes cancel to this share of their size, and to that share of their change within the radius.
_OF_SIZE, _OF_CHANGE = 1e-10, 1e-8
# Keeps dependent constraints from balancing anything by the rounding of huge multipliers.
_RIDGE = 1e-8
_MOST_PROBES = 30


class Stationarity:
    """The conditions at one point, for the variables in `group`."""

    def __init__(
        self,
        function: Objective,
        system: ConstraintSystem,
        box: Reals,
        point: Reals,
        group: Sequence[int],
        radius: float = RADIUS,
    ) -> None:
        self._function, self._system, self._point = function, system, point
        self._group, self._box = np.array(group), box[:, group]
        self._size, self._radius = sizes_for(function, point, box, group), radius
        with np.errstate(all="ignore"):
            value, terms = function.at(point[None])[0], size_of_terms(function, point[None])[0]
            self._least_gain = _GAIN * abs(value) + _ROUNDING_OF_TERMS * terms
            self._normals, self._owners = self._active_normals()
            self._weights = np.zeros(len(self._normals))
            self._residual = np.full(len(group), np.inf)
            slopes = function.slopes_at(point[None])[:, group]
            if np.isfinite(slopes).all() and np.isfinite(self._least_gain):
                self._fit_multipliers(slopes)

    @property
    def multipliers(self) -> Reals:
        """The λ that come closest to ∇f + Σ λ·∇excess = 0, where no bound holds."""
        return self._weights @ self._owners + 0.0

    def holds(self) -> bool:
        if not np.isfinite(self._least_gain):
            return False
        if not self._residual.any():
            return True
        with np.errstate(all="ignore"):
            flat_radius = min(
                self._least_gain / (np.abs(self._residual) @ self._size), _WIDEST_RADIUS
            )
            if flat_radius > self._radius and self._vanishes_within(flat_radius):
                return True
            return self._vanishes_within(self._radius)

    def _reach(self, radius: float) -> Reals:
        return np.maximum(radius * self._size, 4 * np.spacing(np.abs(self._point[self._group])))

    def _active_normals(self) -> tuple[Reals, Reals]:
        """The outward normals as rows, and a matrix that turns their weights into multipliers."""
        system, x, reach = self._system, self._point[self._group], self._reach(self._radius)
        jacobian = system.jacobian(self._point)[:, self._group]
        # A variable that is not in f may be far smaller than its size, and so does not count here.
        shift = np.where(np.isin(self._group, self._function.variables), reach, 0)
        shift = np.maximum(shift, np.minimum(reach, self._radius * np.abs(x) + _ROUNDING_OF_TERMS))
        is_active = system.is_equality | (-system.excess(self._point) <= np.abs(jacobian) @ shift)
        each, axes = np.eye(len(jacobian)), np.eye(len(x))
        owners = np.vstack([each[is_active], -each[system.is_equality]])
        walls = np.vstack([-axes[x - self._box[0] <= reach], axes[self._box[1] - x <= reach]])
        normals = np.vstack([owners @ jacobian, walls])
        return normals, np.vstack([owners, np.zeros((len(walls), len(jacobian)))])

    def _fit_multipliers(self, slopes: Reals) -> None:
        """First with the variables in their own sizes, and then each to its own tolerance."""
        steepest = np.abs(slopes[0] * self._size).max()
        scale = (steepest or 1.0) / self._size
        for _ in range(2):
            self._residual, weights = _balanced(slopes, self._normals, scale)
            scale = self._scale(slopes, weights)
        self._weights = weights
        if (np.abs(self._residual) <= _OF_SIZE * scale).all():
            self._residual[:] = 0

    def _scale(self, slopes: Reals, weights: Reals) -> Reals:
        """For each variable, the size of the slopes that have to cancel."""
        scale = np.abs(slopes).max(axis=0) + weights @ np.abs(self._normals)
        scale += _OF_CHANGE / _OF_SIZE * np.ptp(slopes, axis=0)
        # A slope that gains next to nothing across the whole box is as good as none.
        scale += self._least_gain / (self._box[1] - self._box[0]) / _OF_SIZE
        return np.maximum(scale, 1e-12 * ((scale * self._size).max() or 1.0) / self._size)

    def _vanishes_within(self, radius: float) -> bool:
        """Probes along each axis, and then wherever the remaining slope still leads down."""
        reach = self._reach(radius)
        moves = np.vstack([np.zeros(len(reach)), np.diag(reach), -np.diag(reach)])
        own = self._function.slopes_at(self._moved(moves))
        weights = self._weights
        for _ in range(_MOST_PROBES):
            bending = self._system.bending(weights @ self._owners, self._moved(moves))
            slopes = (own + bending)[:, self._group]
            if not len(slopes := slopes[np.isfinite(slopes).all(axis=1)]):
                return False
            scale = self._scale(slopes, weights)
            residual, weights = _balanced(slopes, self._normals, scale)
            if (np.abs(residual) <= _OF_SIZE * scale).all():
                return True
            downhill = -residual / scale / scale
            move = downhill / np.abs(downhill / reach).max()
            if not np.isfinite(move).all() or (np.abs(moves[-1] - move) < 1e-3 * reach).all():
                return False
            moves = np.vstack([moves, move])
            own = np.vstack([own, self._function.slopes_at(self._moved(move[None]))])
        return False

    def _moved(self, moves: Reals) -> Reals:
        points = np.tile(self._point, (len(moves), 1))
        points[:, self._group] = np.clip(points[:, self._group] + moves, *self._box)
        return points


def _balanced(slopes: Reals, normals: Reals, scale: Reals) -> tuple[Reals, Reals]:
    """The least sum of a mean of the slopes and of positive multiples of the normals.

    Returns:
        That sum, and the multiple of each normal.
    """
    count, lengths = len(slopes), np.abs(normals / scale).max(axis=1)
    lengths[lengths == 0] = 1
    system = np.block(
        [
            [(slopes / scale).T, (normals / scale).T / lengths],
            [np.zeros((len(normals), count)), _RIDGE * np.eye(len(normals))],
            [np.ones((1, count)), np.zeros((1, len(normals)))],
        ]
    )
    if not np.isfinite(system).all():
        return np.full(len(scale), np.inf), np.zeros(len(normals))
    wanted = np.append(np.zeros(len(system) - 1), 1)
    found = scipy.optimize.lsq_linear(system, wanted, (0, np.inf), "bvls", tol=1e-30).x
    shares, weights = np.split(found / found[:count].sum(), [count])
    return shares @ slopes + (weights / lengths) @ normals, weights / lengths
