"""Equality by value, for objects that hold arrays or other such objects.

Each object has a `key`: a short digest of the values that define it, worked out once. Comparing
and hashing then cost the same whatever the object's size, so gates and expression nodes can be
the keys of caches.
"""

import hashlib
from collections.abc import Iterable
from fractions import Fraction
from functools import cached_property, partial
from types import FunctionType, MethodType
from typing import Any

import numpy as np

_SEQUENCES, _SCALARS = (tuple, list, range), (int, float, str)


class ByValue:
    """An immutable object that equals any other of its class with the same `defining_values`."""

    def defining_values(self) -> Iterable[object]:
        """All that tells two objects of this class apart. By default, a dataclass's fields."""
        return _fields(self)

    @cached_property
    def key(self) -> bytes:
        encoded = _encoded([type(self).__qualname__, *self.defining_values()])
        return hashlib.blake2b(encoded, digest_size=16).digest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ByValue) and self.key == other.key

    def __hash__(self) -> int:
        return hash(self.key)


def _fields(record: Any) -> list[object]:
    return [getattr(record, name) for name in record.__dataclass_fields__]


def _encoded(value: object) -> bytes:
    """Bytes that no other value gives."""
    if isinstance(value, ByValue):
        return b"#" + value.key
    if isinstance(value, _SEQUENCES):
        return b"(" + b",".join(map(_encoded, value)) + b")"
    if isinstance(value, float) and value.is_integer():
        return b"%d" % value
    if isinstance(value, np.generic):
        return _encoded(value.item())
    if value is None or isinstance(value, _SCALARS):
        return repr(value).encode()
    if isinstance(value, Fraction):
        return str(value).encode()
    if isinstance(value, np.ndarray):
        return f"{value.dtype.str}{value.shape}".encode() + value.tobytes()
    if isinstance(value, partial):
        return _encoded([value.func, value.args])
    if isinstance(value, MethodType):
        return _encoded([value.__self__, value.__name__])
    if isinstance(value, FunctionType) and "<" not in value.__qualname__:
        return _encoded([value.__module__, value.__qualname__])
    return _encoded([type(value).__qualname__, *_fields(value)])
