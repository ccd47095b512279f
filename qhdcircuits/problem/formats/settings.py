"""The settings that a problem file may hold, each with the function that reads its value."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from qhdcircuits.grid.gaussian import Gaussian
from qhdcircuits.problem.formats.values import (
    boolean,
    by_variable,
    choice,
    expected,
    integer,
    known_entries,
    real,
    text,
)
from qhdcircuits.schedules.settings import RULES, RUN_OPTIONS
from qhdcircuits.support.errors import about

Reader = Callable[[object], object]

# A schedule is checked where its file is read.
_READERS: dict[type, Reader] = {int: integer, float: real, bool: boolean, str: choice}
_READERS[Path] = lambda value: value if isinstance(value, dict) else text(value)


def _per_variable(read: Reader, value: object) -> object:
    """One value, a list in the order of the variables, or a table by their names."""
    if isinstance(value, list | np.ndarray):
        return [read(item) for item in np.asarray(value, dtype=object).tolist()]
    return by_variable(value, read) if isinstance(value, dict) else read(value)


def _gaussian(value: object) -> Gaussian:
    if not isinstance(value, dict):
        raise expected("a table, such as {mean = 0, deviation = 0.5}", value)
    entries = known_entries(value, ("mean", "deviation"))
    for key, own in entries.items():
        with about(key):
            entries[key] = _per_variable(real, own)
    return Gaussian(**entries)  # type: ignore[arg-type]


SETTINGS: dict[str, Reader] = {
    name: partial(_per_variable, _READERS[rule.type]) if rule.per_variable else _READERS[rule.type]
    for name, rule in RULES.items()
} | {name: _READERS[kind] for name, kind in RUN_OPTIONS.items()}
SETTINGS["gaussian"] = _gaussian
