"""Finding the pairs of variables whose interaction a product state misses most.

If a variable is pinned to one of its likely points, the others' mean fields change by as much as
they interact with it. The strength is the variance of that change, as a phase, along the run.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from qhdcircuits.simulation.mean_field.dynamics import MeanField
from qhdcircuits.simulation.mean_field.marginals import Marginals
from qhdcircuits.support.arrays import Integers, Reals

_MOST_PAIRS = 6
_DRAWS, _SAMPLES = 4, 64


class Moment(NamedTuple):
    """The probabilities at one potential of a run, and its weights of f and ‖∇f‖²."""

    probabilities: Reals
    weights: tuple[float, float]


class Couplings(NamedTuple):
    """The strongest pairs, and the share of all interaction that is theirs."""

    pairs: list[tuple[int, int]]
    share: float


def strongest_couplings(field: MeanField, moments: Sequence[Moment]) -> Couplings:
    """Up to six pairs. The share counts interactions of three or more variables too."""
    grid, generator = field.landscape.grid, np.random.default_rng(0)
    probes = []
    for probabilities, weights in moments:
        marginals = Marginals(probabilities, _SAMPLES)
        points = generator.choice(marginals.samples, _DRAWS, replace=False, axis=1).T
        probes.append((marginals, weights, field.potentials(marginals, weights), points))

    def felt_from(pinned: Integers) -> Reals:
        """The strength at each variable."""
        total = np.zeros(grid.dimension)
        for marginals, weights, usual, points in probes:
            for point in points:
                change = field.potentials(marginals.pinned(pinned, point[pinned]), weights) - usual
                change -= (marginals.probabilities * change).sum(axis=1, keepdims=True)
                total += (marginals.probabilities * change**2).sum(axis=1)
        return total

    @cache
    def felt_from_one(j: int) -> Reals:
        return felt_from(np.array([j]))

    totals = felt_from(np.arange(grid.dimension))
    functions = {each.function for _, weights in moments for _, each in field.weighted(weights)}
    strengths = {
        (min(j, k), max(j, k)): felt_from_one(j)[k]
        for j in np.argsort(-totals)[:_MOST_PAIRS].tolist()
        for function in functions
        for k in function.coupling[[j]].indices.tolist()
        if j != k
    }
    pairs = sorted(strengths, key=strengths.__getitem__, reverse=True)[:_MOST_PAIRS]
    covered = sum(felt_from_one(j)[k] + felt_from_one(k)[j] for j, k in pairs)
    return Couplings(pairs, min(1.0, covered / totals.sum()) if totals.any() else 1.0)
