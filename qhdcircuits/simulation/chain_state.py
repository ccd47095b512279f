"""The state of an engine that holds a matrix-product state.

E[f] is exact. On a large grid, the success probability and E‖∇f‖² are means over samples.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qhdcircuits.grid.chain_distribution import ChainDistribution
from qhdcircuits.grid.landscape import Landscape
from qhdcircuits.problem.target import Target, with_rounding
from qhdcircuits.simulation.interface import Means
from qhdcircuits.simulation.success import Success
from qhdcircuits.support.arrays import Complexes, Integers, Reals

_SHOTS, _LAST_SHOTS = 256, 4096
_MAX_LISTED_QUBITS = 14


@dataclass(frozen=True, eq=False)
class ChainState:
    """Without a `target`, success is measured by `delta`."""

    landscape: Landscape
    held: ChainDistribution
    delta: float
    target: Target | None
    is_last: bool
    ancilla_zero_probability: float = 1.0

    @property
    def _is_listed(self) -> bool:
        return self.landscape.num_qubits <= _MAX_LISTED_QUBITS

    @cached_property
    def _points(self) -> tuple[Integers, Reals]:
        """The indices and the weights of all grid points, or of samples."""
        grid = self.landscape.grid
        if self._is_listed:
            indices = np.indices(grid.shape).reshape(grid.dimension, -1).T
            return indices, self.held.factors[0].probabilities.ravel()
        indices = self.held.draw(_LAST_SHOTS if self.is_last else _SHOTS, seed=0)
        return indices, np.full(len(indices), 1 / len(indices))

    def expected_f(self) -> float:
        return self.held.mean()

    def means(self) -> Means:
        (indices, weights), grid = self._points, self.landscape.grid
        slopes = self.landscape.objective.slopes_at(grid.points(indices)) / grid.width
        squares = float(weights @ np.square(slopes).sum(axis=1))
        return Means(
            self.expected_f(), squares if np.isfinite(squares) else np.nan, self._probability()
        )

    def _probability(self) -> float:
        (indices, weights), band = self._points, self.held.band
        if self.target:
            succeeds = self.target.is_met(indices)
        else:
            succeeds = band.at(indices) - band.minimum <= with_rounding(self.delta, band.magnitude)
        return min(1.0, float(weights @ succeeds))

    def success(self) -> Success:
        probability, least = self._probability(), self.held.band.minimum
        if self.target and self.target.problem.constraints:
            # The band has the penalty in it. A point that succeeded makes a search needless.
            least = math.nan if probability else self.target.least
        return Success.of_points(probability, self._is_listed, least)

    def amplitudes(self, deferred: Reals) -> Complexes:
        landscape, (objective_weight, gradient_weight) = self.landscape, deferred
        angles = objective_weight * self.held.values()
        if gradient_weight:
            everything = range(landscape.grid.dimension)
            angles += gradient_weight * landscape.grid.table(landscape.gradient_norm, everything)
        return np.exp(-1j * angles) * self.held.amplitudes()

    def distribution(self) -> ChainDistribution:
        return self.held
