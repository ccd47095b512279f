"""Writing files so that an interruption leaves the old file or none, never part of one."""

import os
import uuid
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from qhdcircuits.support.errors import InputError

PathLike = str | os.PathLike[str]


# Endings that promise some other format.
_NOT_ARCHIVES = (
    *(".csv", ".tsv", ".txt", ".json", ".toml", ".yaml", ".md", ".html", ".xlsx", ".parquet"),
    *(".npy", ".mat", ".h5", ".hdf5", ".pkl", ".pickle", ".png", ".pdf", ".svg", ".qasm", ".qpy"),
)


def require_path(path: object) -> None:
    """Raise unless this can name a file or a folder to write."""
    if not isinstance(path, str | os.PathLike) or not os.fspath(path) or "\0" in os.fspath(path):
        raise InputError(f"expected the name of a file, not {path!r}")
    if path == "-":
        raise InputError("- does not stand for standard output. Give a name, or use --json.")


def ending_of(path: PathLike, kind: str, endings: Collection[str]) -> str:
    """Which of these endings the name of a file to write has, in lower case."""
    require_path(path)
    if (ending := Path(path).suffix.lower()) not in endings:
        *others, last = endings
        raise InputError(f"cannot write {path}: {kind} must end in {', '.join(others)} or {last}")
    return ending


def require_archive_path(path: PathLike) -> None:
    """Raise if the name would mislead about an `.npz` file."""
    require_path(path)
    if Path(path).suffix.lower() in _NOT_ARCHIVES:
        raise InputError(f"{path} would hold NumPy arrays. End its name in .npz.")


@contextmanager
def atomic_write(path: PathLike) -> Iterator[BinaryIO]:
    """Open a binary file that takes the name `path` only once it is complete."""
    require_path(path)
    target = Path(os.path.realpath(path))
    if os.path.exists(target) and not os.path.isfile(target):
        raise InputError(f"cannot write {path}: it is not a regular file")
    partial = target.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with partial.open("xb") as file:
            yield file
        partial.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        if os.path.exists(partial):
            partial.unlink()


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_write(path) as file:
        file.write(text.encode(errors="backslashreplace"))


def make_folder(folder: PathLike) -> None:
    """Make sure that a folder exists and can be written to."""
    require_path(folder)
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror or error}") from error
    if not os.access(folder, os.W_OK):
        raise InputError(f"cannot write to {folder}: the folder is read-only")
