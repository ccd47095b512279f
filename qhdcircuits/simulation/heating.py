"""Noticing when splitting error has pumped energy into the state.

Steps that are too long act like periodic kicks, which spread a state that had gathered. That shows
in the history as an E[f] that falls and then rises for good.
"""

from collections.abc import Mapping

import numpy as np

from qhdcircuits.schedules.settings import Settings

# Rises of less than this share of the first gap are common in runs that have converged.
_REBOUND = 0.05
_LEAST_TAIL = 8
_PROBES = 16


def probed_iterations(steps: int) -> set[int]:
    """Where E[f] is needed, whatever the history: over the whole run, and closely in its tail."""
    spans = [np.linspace(start, steps, _PROBES) for start in (0, _start_of_tail(steps))]
    return set(np.concatenate(spans).round().astype(int).tolist())


def _start_of_tail(steps: int) -> int:
    return max(0, steps + 1 - max(_LEAST_TAIL, (steps + 1) // 10))


def heating_warning(
    expected_f: Mapping[int, float], grid_min: float, settings: Settings
) -> str | None:
    """A warning if E[f] − min fell, rose again, and stayed up through the end of the run.

    The damped dynamics may oscillate, but it does not gain energy for good. `expected_f` is by
    iteration, in rising order.
    """
    iterations, gaps = np.array(list(expected_f)), np.array(list(expected_f.values())) - grid_min
    tail = gaps[iterations >= _start_of_tail(settings.steps)]
    if tail.min() - gaps.min() <= _REBOUND * gaps[0] or gaps[0] <= 0 or not gaps.argmin():
        return None
    remedy = f"more substeps (--substeps {10 * settings.substeps})"
    if settings.method != "gauge":
        remedy = f"the gauge method (--method gauge) or {remedy}"
    return (
        f"the state has heated: E[f] − min fell to {gaps.min():.3g} at iteration "
        f"{iterations[gaps.argmin()]} and rose again to {gaps[-1]:.3g}. The steps are too long for "
        f"the splitting. Use {remedy}."
    )
