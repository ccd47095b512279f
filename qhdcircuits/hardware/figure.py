"""A figure of samples."""

from typing import TYPE_CHECKING

import numpy as np

from qhdcircuits.plots.figures import BLUE, RED, new_figure, plain, save_figure
from qhdcircuits.storage import PathLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from qhdcircuits.hardware.samples import Samples

_MOST_BINS = 128


def plot_samples(samples: "Samples", path: PathLike | None) -> "Figure":
    """Where the shots fell in the first two variables, and the values of f that they gave."""
    figure = new_figure(9, 3.8)
    figure.suptitle(plain(f"{samples.shots:,} shots from {samples.engine}"))
    where, values = figure.subplots(1, 2)
    grid, points, best = samples.grid, samples.samples, list(samples.best_x.values())
    bins = min(grid.size, _MOST_BINS)
    # The bins are centred on the grid points.
    edges = np.linspace(grid.lower, grid.upper, bins + 1).T - (grid.width / grid.size / 2)[:, None]
    weights = np.full(samples.shots, 1 / samples.shots)
    where.set_xlabel(plain(grid.names[0]))
    if grid.dimension == 1:
        where.hist(points[:, 0], edges[0].tolist(), weights=weights, color=BLUE)
        where.axvline(best[0], color=RED, label="best sample")
        where.set_ylabel("share of shots")
    else:
        image = where.hist2d(points[:, 0], points[:, 1], list(edges[:2]), weights=weights)[3]
        figure.colorbar(image, label="share of shots")
        where.plot(best[0], best[1], "*", color=RED, markersize=12, label="best sample")
        where.set_ylabel(plain(grid.names[1]))
    where.legend()

    known = np.isfinite(samples.sample_values)
    values.hist(samples.sample_values[known], 40, weights=weights[known], color=BLUE)
    values.set(xlabel="f", ylabel="share of shots")
    if np.isfinite(samples.grid_min):
        values.axvline(samples.grid_min, color=RED, label="grid minimum")
        values.legend()
    if path is not None:
        save_figure(figure, path)
    return figure
