"""Choosing a schedule from the problem."""

import numpy as np

from qhdcircuits.problem.model import Problem
from qhdcircuits.settings import Settings


def automatic_settings(problem: Problem, settings: Settings) -> Settings:
    """The settings with a step size, a start time and the scales filled in."""
    lower, upper = np.array(list(problem.bounds.values())).T
    values = problem.evaluate(np.random.default_rng(0).uniform(lower, upper, (1024, len(lower))))
    low, median = np.nanquantile(values, [0.01, 0.5])
    t0 = 1.1 if settings.t0 is None else settings.t0
    scale = (median - low) / 3 or 1.0
    return settings.changed(
        t0=t0, step_size=3.7 / settings.steps, unit_box=True, objective_scale=scale
    )
