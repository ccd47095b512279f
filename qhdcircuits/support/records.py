"""What every saved or printed record has in common: its format, its versions, and JSON's types."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from importlib import metadata
from typing import Any, NamedTuple

import numpy as np

from qhdcircuits.support.errors import InputError


@cache
def _versions() -> dict[str, str]:
    packages = ("qhdcircuits", "qiskit", "qiskit-aer", "numpy", "scipy", "sympy")
    return {package: metadata.version(package) for package in packages}


def versions() -> dict[str, str]:
    """The versions of this package and of those that its results depend on."""
    return dict(_versions())


def json_ready(value: Any) -> Any:
    """The value in types that strict JSON has. What is not finite becomes None."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): json_ready(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_ready(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


class Format(NamedTuple):
    """A kind of saved record: its name, and the newest version that this release can read."""

    name: str
    newest: int

    def record(self, *parts: Mapping[str, Any], version: int = 1) -> dict[str, Any]:
        """The entries of all the parts as JSON values, under a header.

        `version` is the oldest that can hold them, so that older releases read all that they can.
        """
        entries = {key: value for part in parts for key, value in part.items()}
        return json_ready({"format": self.name, "version": version} | entries)

    def require(self, header: object, source: object) -> None:
        """Raise unless the header names this format, at a version that can be read."""
        if not isinstance(header, Mapping) or "format" not in header:
            raise InputError(f"{source} is not a {self.name} file: it names no format")
        if (name := header["format"]) != self.name:
            raise InputError(f"{source} is not a {self.name} file: its format is {name!r:.60}")
        version = header.get("version")
        if not isinstance(version, int | float) or version % 1 or version < 1:
            raise InputError(f"{source}: version must be a whole number from 1, not {version!r}")
        if version > self.newest:
            raise InputError(
                f"{source} has format version {version}, and this release reads up to "
                f"{self.newest}. Upgrade qhdcircuits."
            )

    @contextmanager
    def interpreting(self, header: object, source: object) -> Iterator[None]:
        """As `require`, and then report an entry that is missing or malformed as damage."""
        self.require(header, source)
        try:
            yield
        except (LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
            raise InputError(f"{source} is a damaged {self.name} file") from error


def fresh_seed() -> int:
    """A seed for a run that was given none, to be recorded so that the run can be repeated."""
    return int(np.random.default_rng().integers(2**31))
