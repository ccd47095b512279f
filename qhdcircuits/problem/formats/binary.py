"""Problem files that hold NumPy arrays."""

from pathlib import Path

import numpy as np

from qhdcircuits.support.archives import read_archive, read_array
from qhdcircuits.support.errors import InputError

MAX_ARRAY_BYTES = 256 * 2**20
MAX_ARRAYS = 32

_QHDOPT_LAYOUT = "Q, b and the two arrays of the constraints, saved one after another"


def read_npz(path: Path) -> dict[str, object]:
    """The arrays of a `numpy.savez` archive, by name."""
    arrays = read_archive(path, MAX_ARRAY_BYTES, MAX_ARRAYS)
    if "arr_0" in arrays:
        raise InputError("the arrays have no names; write numpy.savez(file, Q=Q, b=b)")
    return {name: array.item() if array.ndim == 0 else array for name, array in arrays.items()}


def read_qhdopt(path: Path) -> dict[str, object]:
    """Q and b from a QHDOPT file, and any linear equalities."""
    arrays: list[np.ndarray] = []
    with path.open("rb") as stream:
        while stream.peek(1) and len(arrays) <= 4:
            allowance = MAX_ARRAY_BYTES - sum(array.nbytes for array in arrays)
            arrays.append(read_array(stream, f"array {len(arrays) + 1}", allowance))
    if len(arrays) not in (2, 4):
        found = "more than 4" if len(arrays) > 4 else len(arrays)
        raise InputError(f"expected 4 arrays ({_QHDOPT_LAYOUT}), but found {found}")
    keys = ("Q", "b", "A_eq", "b_eq") if any(array.size for array in arrays[2:]) else ("Q", "b")
    return dict(zip(keys, arrays, strict=False))
