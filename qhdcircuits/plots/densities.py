"""The final distribution of a result, drawn over its landscape."""

from typing import TYPE_CHECKING, Any

import numpy as np

from qhdcircuits.arrays import Reals, joint
from qhdcircuits.plots.figures import BLUE, GREY, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.image import AxesImage

    from qhdcircuits.simulation.result import Result

_MOST_CELLS = 256
_MOST_NAMES = 20
_LONGEST_NAME = 24
_CONTOURS: dict[str, Any] = {
    "colors": "white",
    "linestyles": "solid",
    "linewidths": 0.5,
    "alpha": 0.3,
}


def draw_line(axes: "Axes", result: "Result") -> None:
    """One variable: the probabilities as bars, and f on a second axis."""
    probabilities, values = _coarse(result)
    edges = _edges(result, 0)
    axes.stairs(probabilities, edges, fill=True, color=BLUE, alpha=0.8)
    axes.set(xlabel=_name(result, 0), xlim=edges[[0, -1]])
    axes.set_ylabel("probability", color=BLUE)
    landscape = axes.twinx()
    landscape.plot(_centres(result, 0), values, color=GREY)
    landscape.set_ylabel("f", color=GREY)


def draw_plane(axes: "Axes", result: "Result") -> "AxesImage":
    """Two variables: the probabilities in colour, under the contours of f."""
    probabilities, values = _coarse(result)
    (left, right), (bottom, top) = (_edges(result, j)[[0, -1]] for j in (0, 1))
    image = _heat_map(axes, probabilities.T, (left, right, bottom, top))
    levels = np.unique(np.quantile(values, [0.02, 0.1, 0.25, 0.45, 0.7]))
    if len(levels := levels[(values.min() < levels) & (levels < values.max())]):
        mesh = _centres(result, 0), _centres(result, 1)
        axes.contour(*mesh, values.T, levels, **_CONTOURS)
    axes.set(xlabel=_name(result, 0), ylabel=_name(result, 1))
    return image


def draw_marginals(axes: "Axes", result: "Result") -> "AxesImage":
    """Any number of variables: a row for the distribution of each."""
    grid = result.grid
    rows = np.array([_pooled(result.marginal(name)) for name in grid.names])
    edges, label = _edges(result, 0)[[0, -1]], "value"
    if np.ptp(grid.lower) or np.ptp(grid.upper):
        edges, label = (edges - grid.lower[0]) / grid.width[0], "position in the variable's range"
    image = _heat_map(axes, rows[::-1], (edges[0], edges[1], len(rows) - 0.5, -0.5))
    named = range(0, len(rows), -(-len(rows) // _MOST_NAMES))
    axes.set_yticks(named, [_name(result, j) for j in named])
    axes.set_xlabel(label)
    return image


def _heat_map(axes: "Axes", table: Reals, extent: tuple[float, float, float, float]) -> "AxesImage":
    from matplotlib.colors import PowerNorm

    # On a linear scale, one sharp peak would hide all the rest.
    norm = PowerNorm(0.5, 0, table.max())
    return axes.imshow(table, "magma", norm, aspect="auto", origin="lower", extent=extent)


def _name(result: "Result", variable: int) -> str:
    return plain(result.grid.names[variable], _LONGEST_NAME)


def _stride(size: int) -> int:
    """How many grid points make one cell of a picture."""
    return max(1, size // _MOST_CELLS)


def _pooled(table: Reals) -> Reals:
    stride = _stride(len(table))
    cells = table.reshape((len(table) // stride, stride) * table.ndim)
    return cells.sum(axis=tuple(range(1, cells.ndim, 2)))


def _coarse(result: "Result") -> tuple[Reals, Reals]:
    """The probability and the mean f of each cell, without an array over the whole fine grid."""
    factors, stride = result.factors, _stride(result.grid.size)
    axes = [factor.variables for factor in factors]
    means = [_pooled(factor.values) / stride**factor.values.ndim for factor in factors]
    masses = [_pooled(factor.probabilities) for factor in factors]
    return joint(np.multiply, masses, axes), joint(np.add, means, axes)


def _edges(result: "Result", variable: int) -> Reals:
    grid = result.grid
    steps = np.arange(0, grid.size + 1, _stride(grid.size)) - 0.5
    return grid.lower[variable] + steps * grid.width[variable] / grid.size


def _centres(result: "Result", variable: int) -> Reals:
    edges = _edges(result, variable)
    return (edges[:-1] + edges[1:]) / 2
