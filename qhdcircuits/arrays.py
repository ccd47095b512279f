"""The array types used in annotations, and conversion to them."""

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Integers = NDArray[np.int64]


def real_or_nan(values: object) -> Reals:
    """The values as floats, with NaN for each that is not real."""
    array = np.asarray(values)
    if np.iscomplexobj(array):
        array = np.where(array.imag == 0, array.real, np.nan)
    return array.astype(float, copy=False)
