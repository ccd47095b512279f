"""The figure of a simulation."""

from typing import TYPE_CHECKING

import numpy as np

from qhdcircuits.plots.densities import draw_line, draw_marginals, draw_plane
from qhdcircuits.plots.figures import (
    BLUE,
    new_figure,
    plain,
    require_figure_path,
    save_figure,
    split,
)
from qhdcircuits.storage import PathLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from qhdcircuits.simulation.result import Result

_FEW_POINTS = 30
_LONGEST_TITLE = 90


def plot_result(result: "Result", path: PathLike | None = None) -> "Figure":
    """The history beside the final distribution, also saved if a path is given."""
    if path is not None:
        require_figure_path(path)
    figure = new_figure(10.5, 5.4)
    problem, settings = result.inputs["problem"], result.inputs["settings"]
    objective = plain(problem["objective"], _LONGEST_TITLE)
    engine = "emulated" if result.is_emulation else f"gate level on {result.engine}"
    figure.suptitle(
        f"{f'f = −({objective})' if problem['maximize'] else objective}\n"
        f"{settings['method']}, {result.grid.size:,} points a variable, {engine}"
    )
    left, right = split(figure, 1, 2, width_ratios=[1, 1.3])
    _history(left.subplots(3, sharex=True), result)
    _distribution(right.subplots(), result)
    if path is not None:
        save_figure(figure, path)
    return figure


def _history(panels: "list[Axes]", result: "Result") -> None:
    history = result.history
    success = f"P[f − min ≤ {result.inputs['options']['delta']:g}]"
    curves = {
        "E[f] − min": history["expected_f"] - result.grid_min,
        "E‖∇f‖²": history["expected_gradient_norm"],
        success + ("" if result.success_is_exact else "\nestimated"): history[
            "success_probability"
        ],
    }
    marker = "o" if len(history["iteration"]) <= _FEW_POINTS else ""
    for axes, (label, values) in zip(panels, curves.items(), strict=True):
        axes.plot(history["iteration"], values, color=BLUE, marker=marker, markersize=3)
        axes.set_ylabel(label)
        axes.grid(alpha=0.25)
        if axes is not panels[-1] and 0 < 100 * values.min() < values.max():
            axes.set_yscale("log")
            axes.minorticks_off()
        if not np.isfinite(values).any():
            axes.text(0.5, 0.5, "not finite on the grid", ha="center", transform=axes.transAxes)
            axes.set_yticks([])
    panels[-1].set(xlabel="iteration", ylim=(-0.03, 1.03))
    panels[-1].locator_params("x", integer=True)


def _distribution(axes: "Axes", result: "Result") -> None:
    dimension = result.grid.dimension
    if dimension == 1:
        draw_line(axes, result)
        axes.set_title("Final distribution")
        return
    if dimension == 2:
        image = draw_plane(axes, result)
        axes.set_title("Final distribution, and contours of f")
    else:
        image = draw_marginals(axes, result)
        axes.set_title("Final distribution of each variable")
    axes.figure.colorbar(image, ax=axes, label="probability")
