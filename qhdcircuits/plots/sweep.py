"""The figure of a sweep: one column against one setting, with a line for each value of the rest."""

from collections.abc import Mapping, Sequence
from typing import Any

from qhdcircuits.plots.figures import Figure, new_figure, plain, saved
from qhdcircuits.support.checks import is_number
from qhdcircuits.support.storage import PathLike

_MAX_LEGEND_ENTRIES = 16


def plot_sweep(
    title: str,
    setting: str,
    column: str,
    lines: Mapping[str, Sequence[tuple[Any, Any]]],
    path: PathLike | None,
) -> Figure:
    """`lines` has pairs of the setting's value and the column's, by the label of their line."""
    settings, figures = zip(*(pair for line in lines.values() for pair in line), strict=True)
    is_numeric = all(map(is_number, settings))
    figure = new_figure(7, 4.2)
    axes = figure.add_subplot()
    for label, line in lines.items():
        if is_numeric:
            pairs = sorted(line, key=lambda pair: pair[0])
        else:
            pairs = [(plain(str(value)), result) for value, result in line]
        axes.plot(*zip(*pairs, strict=True), "o-" if is_numeric else "o", label=plain(label))
    axes.set(xlabel=setting, ylabel=column, title=title)
    if _spans_decades(settings):
        axes.set_xscale("log")
    if _spans_decades(figures):
        axes.set_yscale("log")
    if any(lines) and len(lines) <= _MAX_LEGEND_ENTRIES:
        figure.legend(loc="outside right upper", frameon=False)
    return saved(figure, path)


def _spans_decades(values: Sequence[Any]) -> bool:
    return all(map(is_number, values)) and 0 < 30 * min(values) < max(values)
