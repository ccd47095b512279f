"""The shapes in which a problem file may give its bounds."""

from collections.abc import Callable, Sequence

import numpy as np

from qhdcircuits.objective.text import Bounds, parse_bounds
from qhdcircuits.problem.formats.values import by_variable, expected, fold, real
from qhdcircuits.support.checks import THE_REST
from qhdcircuits.support.errors import InputError

_END_NAMES = (("lo", "hi"), ("low", "high"), ("lower", "upper"), ("min", "max"), ("lb", "ub"))


def read_bounds(value: object, order: Callable[[], Sequence[str]]) -> Bounds:
    """Bounds by name. `order` gives the variables, and is called only for bounds by position."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, str):
        return parse_bounds([value])
    if isinstance(value, dict):
        ends = _named_ends(value)
        if ends is None:
            return _by_name(value)
        low, high = ends
        if isinstance(low, list) and isinstance(high, list):
            if len(low) != len(high):
                raise InputError(f"there are {len(low)} lower bounds but {len(high)} upper ones")
            return _by_position([list(pair) for pair in zip(low, high, strict=True)], order())
    elif isinstance(value, list) and value:
        if all(isinstance(item, str) and ":" in item for item in value):
            return parse_bounds(value)
        if all(isinstance(item, list | dict) for item in value):
            return _by_position(value, order())
    return {None: _interval(value)}


def _named_ends(table: dict[str, object]) -> list[object] | None:
    folded = {fold(key): value for key, value in table.items()}
    for low, high in _END_NAMES:
        if len(table) == 2 and folded.keys() == {low, high}:
            return [folded[low], folded[high]]
    return None


def _interval(value: object) -> tuple[float, float]:
    ends = value
    if isinstance(value, str):
        ends = value.split(":")
    elif isinstance(value, dict):
        ends = _named_ends(value)
    if not isinstance(ends, list) or len(ends) != 2:
        raise expected('an interval, such as [0, 1] or "0:pi"', value)
    return real(ends[0]), real(ends[1])


def _by_name(table: dict[str, object]) -> Bounds:
    intervals = by_variable(table, _interval_of_variable)
    return {None if name == THE_REST else name: ends for name, ends in intervals.items()}


def _interval_of_variable(value: object) -> tuple[float, float]:
    if isinstance(value, int | float) or (isinstance(value, str) and ":" not in value):
        raise InputError(
            'expected an interval, such as [0, 1] or "0:pi". If this key is not a '
            "variable, move it out of the bounds (in TOML, above the line [bounds])"
        )
    return _interval(value)


def _by_position(intervals: Sequence[object], names: Sequence[str]) -> Bounds:
    if len(intervals) != len(names):
        raise InputError(
            f"expected one [low, high] for each variable, {len(names)} in all, "
            f"but found {len(intervals)}"
        )
    return _by_name(dict(zip(names, intervals, strict=True)))
