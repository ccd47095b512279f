"""The exact final state for Ackley's function, with more variables than a dense state allows.

The function treats its variables alike, so the state stays symmetric under their exchange. A basis
state then only says how many variables are at each grid point, as for bosons on a lattice. That
leaves 116,280 amplitudes for 14 variables of 8 points.
"""

from itertools import combinations

import numpy as np
import scipy.sparse
from scipy.special import gammaln, jv

from qhdcircuits import Program


def exact_ackley(program: Program) -> tuple[np.ndarray, np.ndarray]:
    """f and its probability at each basis state.

    The program must be first-order `gauge`, with reflecting walls and finite differences.
    """
    dimension, x = program.grid.dimension, program.grid[0].points()
    size = len(x)
    bars = np.array(list(combinations(range(dimension + size - 1), size - 1)))
    counts = np.diff(bars, prepend=-1, append=dimension + size - 1) - 1
    values = 20 + np.e - 20 * np.exp(-0.2 * np.sqrt(counts @ x**2 / dimension))
    values -= np.exp(counts @ np.cos(2 * np.pi * x) / dimension)

    # The second difference has its spectrum in [0, 4d], which is mapped to [−1, 1].
    identity = scipy.sparse.eye_array(len(counts))
    kinetic = (_second_difference(counts, dimension) / (2 * dimension) - identity).tocsr()
    state = np.exp((gammaln(dimension + 1) - gammaln(counts + 1).sum(axis=1)) / 2) + 0j
    state /= np.linalg.norm(state)
    scale = 2 * dimension * size**2 * program.landscape.metric[0]
    for (weight, _), duration in zip(
        program.schedule.potential, program.schedule.kinetic, strict=True
    ):
        state = _evolved(kinetic, duration * scale, np.exp(-1j * weight * values) * state)
    return values, np.abs(state) ** 2


def _second_difference(counts: np.ndarray, dimension: int) -> scipy.sparse.sparray:
    size = counts.shape[1]
    digits = (dimension + 1) ** np.arange(size)[::-1]
    keys = counts @ digits
    matrix = scipy.sparse.diags_array(2.0 * dimension - counts[:, 0] - counts[:, -1])
    for i in range(size - 1):
        rows = np.flatnonzero(counts[:, i])
        columns = np.searchsorted(keys, keys[rows] - digits[i] + digits[i + 1])
        entries = np.sqrt(counts[rows, i] * (counts[rows, i + 1] + 1))
        hops = scipy.sparse.csr_array((entries, (rows, columns)), shape=matrix.shape)
        matrix = matrix - hops - hops.T
    return matrix


def _evolved(matrix: scipy.sparse.sparray, time: float, state: np.ndarray) -> np.ndarray:
    """exp(−i·time·matrix)·state, by a Chebyshev series."""
    bessel = jv(np.arange(int(time + 6 * time ** (1 / 3) + 8)), time)
    previous, current = state, matrix @ state
    total = bessel[0] * previous - 2j * bessel[1] * current
    for order in range(2, len(bessel)):
        previous, current = current, 2 * (matrix @ current) - previous
        total += 2 * (-1j) ** order * bessel[order] * current
    return total
