"""Which grid the circuit searches: how fine it is, and where it lies in the user's box."""

from typing import Any

import numpy as np

from qhdcircuits.arrays import Reals
from qhdcircuits.problem.model import Problem
from qhdcircuits.settings import Settings

# By the number of coupled variables. Larger groups get one qubit a variable.
_QUBITS = {1: 7, 2: 6, 3: 5, 4: 4, 5: 3, 6: 3, 7: 2, 8: 2, 9: 2}
# Grid points × iterations: a few seconds of simulation.
_WORK = 2**24
_FEWEST_STEPS = 12
_ZOOM = 4


def fitted_settings(problem: Problem, given: dict[str, Any]) -> Settings:
    """The given settings, with the gauge method and a size that is quick to simulate."""
    sizes = [len(group) for group in problem.on_grid(1).groups]
    settings = Settings(method="gauge", qubits=_QUBITS.get(max(sizes), 1)).changed(**given)
    if "steps" in given or settings.step_size is not None:
        return settings
    points = sum(2 ** (settings.qubits * size) for size in sizes)
    return settings.changed(steps=min(settings.steps, max(_FEWEST_STEPS, _WORK // points)))


def uses_gradient(settings: Settings) -> bool:
    """Whether the circuit may query ∇f."""
    if settings.hamiltonian == "plain":
        return False
    return (settings.method, settings.hamiltonian, settings.beta) != ("gauge", "paper", 0)


def corners(problem: Problem) -> Reals:
    """The lower and the upper bounds, as two rows."""
    return np.array(list(problem.bounds.values())).T


def spanning(problem: Problem, box: Reals, settings: Settings) -> Problem:
    """The problem with bounds whose grid has its first and last points on the ends of `box`.

    Where f is singular on the boundary, as x·log x is, the grid takes the middles of its cells.
    """
    lower, upper = box
    size = 2**settings.qubits
    ends = np.random.default_rng(0).integers(2, size=(16, len(lower)))
    probes = np.vstack([box, np.where(ends, lower, upper), np.where(ends, upper, lower)])
    is_regular = np.isfinite(problem.evaluate(probes)).all()
    if is_regular and uses_gradient(settings):
        is_regular = np.isfinite(problem.gradient(probes)).all()
    if is_regular:
        upper = upper + (upper - lower) / (size - 1)
    else:
        lower, upper = box + (upper - lower) / (2 * size)
    return problem.with_bounds(np.column_stack([lower, upper]).tolist())


def zoomed(problem: Problem, centre: Reals, times: int) -> Reals:
    """The box shrunk this many times, as nearly around `centre` as the bounds allow."""
    lower, upper = corners(problem)
    width = (upper - lower) / _ZOOM**times
    start = np.maximum(np.minimum(centre - width / 2, upper - width), lower)
    return np.array([start, np.minimum(start + width, upper)])
