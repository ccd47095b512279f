"""A few numbers by which a schedule recognises the function and the box that it was tuned on.

They come from values, so they serve for callables and matrices as for text, and do not depend on
how f is spelt. They are compared up to rounding, which differs between machines.
"""

from collections.abc import Sequence

import numpy as np

from qhdcircuits.grid.landscape import Landscape
from qhdcircuits.support.arrays import Reals

_POINTS, _TOLERANCE = 256, 1e-12


def fingerprint_of(landscape: Landscape) -> tuple[float, ...]:
    """Two checksums each of the lower bounds, the upper bounds, and f at fixed points of the box.

    Stored schedules hold these numbers, so their definition must not change.
    """
    grid = landscape.grid
    lower, upper = grid.corners
    # Variables count in the order of their names, whatever the order of their registers.
    by_name = np.argsort(grid.names)
    strides = np.cbrt(np.argsort(by_name) + np.pi)
    fractions = np.outer(np.arange(1, _POINTS + 1), strides) % 1
    values = landscape.as_written.at(lower + fractions * grid.width)
    return (*_checksums(lower[by_name]), *_checksums(upper[by_name]), *_checksums(values))


def is_same_fingerprint(first: Sequence[float], second: Sequence[float]) -> bool:
    """Whether two fingerprints differ by no more than rounding."""
    if len(first) != len(second):
        return False
    one, other = np.reshape([first, second], (2, -1, 2))
    return bool((np.abs(one - other) <= _TOLERANCE * one[:, :1]).all())


def _checksums(values: Reals) -> tuple[float, float]:
    """The mean size of the finite values, and a mean in which each has a weight of its own."""
    shares = np.where(np.isfinite(values), values, 0) / len(values)
    return float(np.abs(shares).sum()), float(shares @ np.cos(np.arange(len(values))))
