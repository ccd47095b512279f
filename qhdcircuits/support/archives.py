"""NumPy's `.npy` and `.npz` files. Nothing is unpickled, and no header is taken on trust."""

import io
import json
import lzma
import math
import tokenize
import warnings
import zipfile
import zlib
from collections.abc import Mapping
from typing import IO, Any

import numpy as np

from qhdcircuits.support.documents import reading
from qhdcircuits.support.errors import InputError
from qhdcircuits.support.memory import available_bytes
from qhdcircuits.support.storage import PathLike, atomic_write, require_archive_path

_HEADER_BYTES = 10_000
_HEADER_READERS = {
    (1, 0): (2, np.lib.format.read_array_header_1_0),
    (2, 0): (4, np.lib.format.read_array_header_2_0),
}
# Besides its own errors, zipfile raises RuntimeError for flags that it does not support.
_SIGNS_OF_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, RuntimeError)


def save_archive(path: PathLike, header: Mapping[str, Any], arrays: Mapping[str, Any]) -> None:
    """Write an `.npz` file with the header as JSON text under the name `header`."""
    require_archive_path(path)
    with atomic_write(path) as file:
        np.savez(file, header=json.dumps(header), **arrays)


def load_archive(path: PathLike) -> tuple[Any, dict[str, np.ndarray]]:
    """The header, or None if there is none, and the arrays of a file from `save_archive`."""
    with reading(path):
        arrays = read_archive(path, available_bytes())
        try:
            return json.loads(str(arrays.pop("header"))), arrays
        except (KeyError, ValueError):
            return None, arrays


def load_array(path: PathLike) -> np.ndarray:
    """The array of an `.npy` file."""
    with reading(path), open(path, "rb") as stream:
        return read_array(stream, "the array", available_bytes())


def read_archive(
    path: PathLike, allowance: int, most_arrays: float = math.inf
) -> dict[str, np.ndarray]:
    """The arrays of an `.npz` file by name, if together they take at most `allowance` bytes."""
    arrays: dict[str, np.ndarray] = {}
    try:
        with zipfile.ZipFile(path) as archive:
            if len(archive.infolist()) > most_arrays:
                raise InputError(f"the archive is past the limit of {most_arrays} arrays")
            for member in archive.infolist():
                name = member.filename.removesuffix(".npy")
                if name in arrays:
                    raise InputError(f"the array {name[:40]!r} is given twice")
                with archive.open(member) as stream:
                    arrays[name] = read_array(stream, f"the array {name[:40]!r}", allowance)
                allowance -= arrays[name].nbytes
    except (*_SIGNS_OF_DAMAGE, UnicodeDecodeError) as error:
        raise InputError(f"not an archive from numpy.savez, or a damaged one: {error}") from None
    return arrays


def read_array(stream: IO[bytes], label: str, allowance: int) -> np.ndarray:
    """The next array in the stream, if it takes at most `allowance` bytes."""
    start = stream.tell()
    shape, dtype = _read_header(stream, label)
    if dtype.hasobject:
        raise InputError(
            f"{label} holds pickled Python objects, which are never loaded because they can "
            "run code; save plain, dense arrays of numbers"
        )
    if dtype.kind not in "biufcU" or dtype.itemsize == 0:
        raise InputError(f"{label} has the type {dtype}; expected numbers")
    # Numbers are widened to double precision later, and an empty array can still be long.
    if math.prod(max(length, 1) for length in shape) * max(dtype.itemsize, 8) > allowance:
        raise InputError(
            f"{label} claims the shape {shape}, past the limit of {allowance // 2**20} MiB"
        )
    stream.seek(start)
    try:
        with warnings.catch_warnings(action="ignore"):
            return np.lib.format.read_array(stream, allow_pickle=False)
    except ValueError:
        raise InputError(f"{label} is cut short") from None


def _read_header(stream: IO[bytes], label: str) -> tuple[tuple[int, ...], np.dtype]:
    damaged = InputError(f"{label} is damaged, or this is not a .npy file from numpy.save")
    try:
        width, reader = _HEADER_READERS[np.lib.format.read_magic(stream)]
        # NumPy reads as much as a header claims before it checks the claim.
        prefix = stream.read(width)
        header = stream.read(min(int.from_bytes(prefix, "little"), _HEADER_BYTES))
        with warnings.catch_warnings(action="ignore"):
            shape, _, dtype = reader(io.BytesIO(prefix + header))
    except (ValueError, LookupError, TypeError, SyntaxError, tokenize.TokenError):
        raise damaged from None
    if len(shape) > 32 or any(length < 0 or isinstance(length, bool) for length in shape):
        raise damaged
    return shape, dtype
