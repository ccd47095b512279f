"""Checked conversion of the keys and values in a problem file."""

import difflib
import re
import reprlib
import unicodedata
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from qhdcircuits.objective.text import parse_name, parse_number
from qhdcircuits.support.arrays import Reals
from qhdcircuits.support.checks import THE_REST, is_number
from qhdcircuits.support.errors import InputError, about

_TRUTHS = {"true": True, "yes": True, "false": False, "no": False}
# The flag is --constraint, so that is what people write in a file too.
_SYNONYMS = {"constraint": "constraints", "maximise": "maximize"}


def expected(wanted: str, value: object) -> InputError:
    """The error for a value of the wrong kind."""
    return InputError(f"expected {wanted}, not {reprlib.repr(value)}")


def fold(key: str) -> str:
    """A key without its letter case and separators: Step-Size and step_size are one key."""
    return re.sub(r"[-_\s]", "", key).lower()


def known_entries(table: Mapping[str, object], keys: Collection[str]) -> dict[str, object]:
    """`table` with its keys spelt as in `keys`. A null counts as left out."""
    spellings = {fold(key): key for key in keys}
    synonyms = {word: key for word, key in _SYNONYMS.items() if key in keys}
    entries: dict[str, object] = {}
    for written, value in table.items():
        key = (spellings | synonyms).get(fold(written))
        if key is None:
            raise InputError(f"unknown key {written[:40]!r}; {_advice(fold(written), spellings)}")
        if key in entries:
            raise InputError(f"the key {key!r} is given twice")
        entries[key] = value
    return {key: value for key, value in entries.items() if value is not None}


def _advice(key: str, spellings: dict[str, str]) -> str:
    # The nearest spelling to minimize is its opposite.
    if key.startswith("minimi"):
        return "the objective is minimised unless maximize is true"
    if close := difflib.get_close_matches(key[:40], spellings, n=1):
        return f"did you mean {spellings[close[0]]!r}?"
    return f"the keys are {', '.join(spellings.values())}"


def real(value: object) -> float:
    """A finite number, or constant text such as "pi/2"."""
    if isinstance(value, str):
        return parse_number(value)
    if is_number(value):
        return float(value)
    if type(value) is int:
        raise InputError("a number is too large for double precision")
    raise expected("a finite number", value)


def integer(value: object) -> int:
    """A whole number, which may be written 1e4 or "12"."""
    if isinstance(value, int) and not isinstance(value, bool):
        return value
    if isinstance(value, str) and re.fullmatch(r"\s*[0-9]{1,100}\s*", value):
        return int(value)
    if isinstance(value, str | float) and (number := real(value)).is_integer():
        return int(number)
    raise expected("a whole number", value)


def boolean(value: object) -> bool:
    """True or false."""
    if isinstance(value, bool):
        return value
    if isinstance(value, str) and fold(value) in _TRUTHS:
        return _TRUTHS[fold(value)]
    raise expected("true or false", value)


def text(value: object) -> str:
    """Text that is not blank, trimmed."""
    if not isinstance(value, str) or not value.strip():
        raise expected("text", value)
    return value.strip()


def choice(value: object) -> str:
    """The name of an option, in lower case."""
    return unicodedata.normalize("NFKC", text(value)).lower()


def names(value: object) -> tuple[str, ...]:
    """Distinct names of variables, from a list or from text such as "x, y"."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, str):
        value = value.replace(",", " ").split()
    if not isinstance(value, list) or not value:
        raise expected('a list of names, such as ["x", "y"]', value)
    found: dict[str, None] = {}
    for item in value:
        name = parse_name(text(item))
        if name in found:
            raise InputError(f"{name} is listed twice")
        found[name] = None
    return tuple(found)


def by_variable(table: Mapping[str, object], read: Callable[[object], Any]) -> dict[str, Any]:
    """The values of a table whose keys are names of variables, or `THE_REST`."""
    found = {}
    for key, value in table.items():
        name = key if key == THE_REST else parse_name(key)
        if name in found:
            raise InputError(f"{name} is given twice")
        with about(key[:40]):
            found[name] = read(value)
    return found


def array(value: object) -> Reals:
    """Finite numbers, from an array, a list, or a list of rows."""
    if isinstance(value, np.ndarray):
        if value.dtype.kind not in "biuf":
            raise InputError(f"expected real numbers, not the type {value.dtype}")
        if not np.isfinite(value).all():
            index = np.argwhere(~np.isfinite(value))[0].tolist()
            raise InputError(f"the entry at {index} is not finite")
        return value.astype(float)
    if not isinstance(value, list):
        return np.array(real(value))
    rows = [row for row in value if isinstance(row, list)]
    if not rows:
        return np.array([real(item) for item in value])
    if len(rows) < len(value) or len({len(row) for row in rows}) > 1:
        raise InputError("the rows differ in length")
    return np.array([[real(item) for item in row] for row in rows])
