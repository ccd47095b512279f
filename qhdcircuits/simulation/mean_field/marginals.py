"""Independent variables on a grid, and quasi-random points that stand for them."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from qhdcircuits.support.arrays import Integers, Reals


@dataclass(frozen=True, eq=False)
class Marginals:
    """A product distribution.

    Attributes:
        probabilities: A row for each variable, padded with zeros to the longest.
        count: How many samples stand for it, as a power of two.
        seed: Which Sobol points they come from. Those stay fixed while the probabilities change.
    """

    probabilities: Reals
    count: int
    seed: int = 0

    @cached_property
    def samples(self) -> Integers:
        """Grid indices, a row for each variable. Each index occurs as often as it should."""
        dimension, size = self.probabilities.shape
        cumulative = self.probabilities.cumsum(axis=1)
        repeats = np.rint(cumulative * (self.count / cumulative[:, -1:])).astype(np.int64)
        repeats[:, 1:] -= repeats[:, :-1].copy()
        in_order = np.repeat(np.arange(dimension * size) % size, repeats.ravel())
        return in_order[_places(dimension, self.count, self.seed)]

    def pinned(self, variables: Integers, indices: Integers) -> "Marginals":
        """With some variables certain to be at these grid indices."""
        probabilities = self.probabilities.copy()
        probabilities[variables] = 0
        probabilities[variables, indices] = 1
        return Marginals(probabilities, self.count, self.seed)


@lru_cache(maxsize=8)
def _places(dimension: int, count: int, seed: int) -> Integers:
    """Row j is a shuffle of the j-th `count` numbers, such that the columns fill space evenly."""
    from scipy.stats import qmc

    points = qmc.Sobol(min(dimension, qmc.Sobol.MAXDIM), seed=seed).random(count).T
    ranks = (np.resize(points, (dimension, count)) * count).astype(np.int64)
    return ranks + count * np.arange(dimension)[:, None]
