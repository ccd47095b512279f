"""The array types used in annotations, and a few ways of making arrays."""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from qhdcircuits.support.memory import require_memory

Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Integers = NDArray[np.int64]


def real_or_nan(values: object) -> Reals:
    """The values as floats, with NaN for each that is not real."""
    array = np.asarray(values)
    if np.iscomplexobj(array):
        array = np.where(array.imag == 0, array.real, np.nan)
    return array.astype(float, copy=False)


def require_array(shape: Sequence[int], bytes_per_point: int) -> None:
    """Raise unless an array with an axis for each of some variables fits in memory."""
    require_memory(
        bytes_per_point * math.prod(shape),
        f"an array over {len(shape)} variables",
        "Use the marginals of a few, the factors or the samples.",
    )


def frequencies(indices: Integers, shape: Sequence[int]) -> Reals:
    """The share of the rows of `indices` that is at each point of a grid."""
    require_array(shape, 16)
    counts = np.zeros(shape)
    np.add.at(counts, tuple(indices.T), 1)
    return counts / len(indices)


def joint(
    combine: np.ufunc, arrays: Sequence[np.ndarray], axes: Sequence[Sequence[int]]
) -> np.ndarray:
    """The outer product or sum of arrays, whose axes go to the given places."""
    order = [axis for own in axes for axis in own]
    if len(arrays) > 1:
        require_array([size for array in arrays for size in array.shape], 2 * arrays[0].itemsize)
    return reduce(combine.outer, arrays).transpose(np.argsort(order))
