"""Writing files so that nothing is lost.

An interruption leaves the old file or none, never part of one. Within `guarding_inputs`, as in
every command, no file is both read and written, whichever input named it.
"""

import os
import uuid
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import BinaryIO

from qhdcircuits.support.errors import InputError

PathLike = str | os.PathLike[str]


# Endings that promise some other format.
_NOT_ARCHIVES = (
    *(".csv", ".tsv", ".txt", ".json", ".toml", ".yaml", ".md", ".html", ".xlsx", ".parquet"),
    *(".npy", ".mat", ".h5", ".hdf5", ".pkl", ".pickle", ".png", ".pdf", ".svg", ".qasm", ".qpy"),
)


#: How the name of a file ends while it is being written.
PARTIAL = ".partial"

_INPUT, _OUTPUT = "input", "output"
_IS_READ = "is an input of this command"
# The files that have been read or set aside for writing, each with its role.
_roles: ContextVar[set[tuple[str, str]] | None] = ContextVar("roles", default=None)


@contextmanager
def guarding_inputs() -> Iterator[None]:
    """Within this, refuse to write a file that is also read."""
    outer = _roles.get()
    token = _roles.set(set() if outer is None else outer)
    try:
        yield
    finally:
        _roles.reset(token)


def note_input(path: PathLike) -> None:
    """Record that a file is read. Raise if it was set aside for writing."""
    _refuse_clash(path, _OUTPUT, _IS_READ)
    _record(path, _INPUT)


def claim_output(path: PathLike) -> None:
    """Set a file aside for writing, so that a bad name is refused before the work, not after."""
    require_path(path)
    _refuse_clash(path, _INPUT, _IS_READ)
    _refuse_clash(path, _OUTPUT, "is already another output of this command")
    require_writable(path)
    _record(path, _OUTPUT)


def require_writable(path: PathLike) -> None:
    """Raise unless a file with this name could be made."""
    folder = Path(path).absolute().parent
    if not os.path.isdir(folder):
        raise InputError(f"cannot write {path}: the folder {folder} does not exist")
    if os.path.isdir(path) or not os.access(folder, os.W_OK):
        raise InputError(f"cannot write {path}: it is a folder, or its folder is read-only")


def _record(path: PathLike, role: str) -> None:
    if (roles := _roles.get()) is not None:
        roles.add((os.fspath(path), role))


def _refuse_clash(path: PathLike, role: str, reason: str) -> None:
    for other, its_role in _roles.get() or ():
        if its_role == role and _is_same_file(path, other):
            written = other if role == _OUTPUT else path
            raise InputError(f"cannot write {written}: it {reason}. Give another name.")


def _is_same_file(first: PathLike, second: PathLike) -> bool:
    if os.path.exists(first) and os.path.exists(second):
        return os.path.samefile(first, second)
    return os.path.realpath(first) == os.path.realpath(second)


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
    _refuse_clash(path, _INPUT, _IS_READ)
    target = Path(os.path.realpath(path))
    if os.path.exists(target) and not os.path.isfile(target):
        raise InputError(f"cannot write {path}: it is not a regular file")
    partial = target.with_name(f".{uuid.uuid4().hex}{PARTIAL}")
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
