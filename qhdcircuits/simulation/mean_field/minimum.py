"""The least value of f on a grid that is too large to list."""

import numpy as np

from qhdcircuits.grid.band import Band, Ordering
from qhdcircuits.simulation.mean_field.dynamics import MeanField
from qhdcircuits.simulation.mean_field.marginals import Marginals
from qhdcircuits.support.arrays import Integers

_MAX_WINDOW_QUBITS = 18
_STARTS, _MOST_MOVES = 8, 100


class GridMinimum:
    """Exact if the couplings lie in a narrow band. Otherwise it is the least that descents find."""

    def __init__(self, field: MeanField) -> None:
        self._field, grid, function = field, field.landscape.grid, field.landscape.values
        ordering = Ordering.narrowest([function])
        self.is_exact = ordering.window_qubits(grid) <= _MAX_WINDOW_QUBITS
        self.value = Band.of(function, grid, ordering).minimum if self.is_exact else np.inf
        for start in grid.scattered_indices(_STARTS):
            self.descend_from(start)

    def descend_from(self, point: Integers) -> None:
        """Move variables to their best points given the others, for as long as that lowers f."""
        if self.is_exact:
            return
        landscape, grid = self._field.landscape, self._field.landscape.grid
        everything = np.arange(grid.dimension)
        empty = Marginals(np.zeros((grid.dimension, max(grid.shape))), count=1)
        # The variables that move together: none, the one that gains most, the best two, four, …
        counts = np.append(0, 2 ** np.arange(grid.dimension.bit_length() + 1))
        for _ in range(_MOST_MOVES):
            lines = self._field.potentials(empty.pinned(everything, point))
            lines[np.arange(lines.shape[1]) >= np.array(grid.shape)[:, None]] = np.inf
            ranks = np.argsort(np.argsort(lines.min(axis=1) - lines[everything, point]))
            candidates = np.where(ranks < counts[:, None], lines.argmin(axis=1), point)
            values = landscape.values.at(grid.points(candidates))
            self.value, point = min(self.value, float(values.min())), candidates[values.argmin()]
            if not values.argmin():
                return
