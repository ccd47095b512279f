"""The cost to solution against the number of steps."""

from collections.abc import Mapping, Sequence

from qhdcircuits.plots.figures import GREY, Figure, new_figure, saved
from qhdcircuits.support.storage import PathLike

# Grover's search is drawn if it is within this factor of the dearest point, and otherwise named.
_NEAR = 1e3


def plot_costs(
    title: str,
    label: str,
    grids: Mapping[str, Sequence[tuple[int, float]]],
    grover: float | None,
    path: PathLike | None,
) -> Figure:
    """`grids` has pairs of steps and total gates, by the label of their grid."""
    figure = new_figure(7, 4.4)
    axes = figure.add_subplot()
    for name, pairs in grids.items():
        axes.plot(*zip(*sorted(pairs), strict=True), "o-", label=name, markersize=5, linewidth=1)
    points = [pair for pairs in grids.values() for pair in pairs]
    steps, least = min(points, key=lambda pair: pair[1])
    axes.plot(steps, least, "ko", markersize=13, fillstyle="none", label=f"cheapest: {least:.3g}")
    if grover and grover < _NEAR * max(total for _, total in points):
        axes.axhline(grover, color=GREY, linestyle="--", label=f"Grover search: {grover:.3g}")
    elif grover:
        axes.plot([], [], " ", label=f"Grover search, off the scale: {grover:.3g}")
    axes.set_xscale("log", base=2)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set(xlabel="steps in one run", ylabel=label, title=title)
    axes.set_yscale("log" if least else "linear")
    axes.grid(alpha=0.25, which="both")
    axes.legend(frameon=False)
    return saved(figure, path)
