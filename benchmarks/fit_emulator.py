"""Runs one problem under many automatic schedules at once, in single precision.

A schedule is given by its three `EndWeights`. The method is `gauge` with the default α and γ, and
`require_faithful` holds these runs to the package's own.
"""

from functools import cached_property, reduce

import numpy as np
import scipy.fft
from harness import require_agreement

from qhdcircuits import Settings, compile_problem, simulate
from qhdcircuits.schedules.automatic import times_for
from qhdcircuits.schedules.end_weights import end_weights
from qhdcircuits.schedules.survey import survey_of

BEST_SHARE = 0.01
# A batch of states with this many amplitudes in all stays in the processor's cache.
BATCH_AMPLITUDES = 2**15


def step_weights(ends, steps):
    """The weights of f/height and of p², with a row for each step."""
    first_kinetic, last_kinetic, last_potential = ends
    t0, h = times_for(first_kinetic, last_kinetic, steps)
    t, alpha, gamma = t0 + h * np.arange(1, steps + 1), Settings.alpha, Settings.gamma
    potential = h * (t**3 + (gamma - 3 * alpha) * t**2)
    potential[0] -= alpha * t0**3
    scale = h * (t[-1] ** 3 + gamma * t[-1] ** 2) / last_potential
    return np.column_stack([potential / scale, h / 2 / t**3])


def real_modes(axis):
    """The eigenvectors of p², as rows. On a periodic axis they are Hartley's, which are real."""
    modes = getattr(scipy.fft, axis.ends.transform)(np.eye(axis.size), axis=0, norm="ortho")
    return (modes.real - modes.imag).astype(np.float32)


def unit_phases(angles):
    phases = np.empty(angles.shape, np.complex64)
    phases.real, phases.imag = np.cos(angles), np.sin(angles)
    return phases


def transformed(modes, states):
    """With the matrix applied along every axis but the last, which numbers the schedules."""
    numbers = states.view(np.float32)
    for along in range(states.ndim - 1):
        numbers = modes @ numbers.reshape(len(modes) ** along, len(modes), -1)
    return numbers.view(np.complex64).reshape(states.shape)


def final_probabilities(values, axis, weights):
    """For coupled variables that share one kind of axis. The last index numbers the schedules."""
    modes, energies = real_modes(axis), axis.energies().astype(np.float32)
    start = reduce(np.multiply.outer, [axis.ground_state()] * values.ndim)
    states = np.repeat(start[..., None], weights.shape[-1], -1).astype(np.complex64)
    values = (values - values.min()).astype(np.float32)[..., None]
    for potential, kinetic in -weights.astype(np.float32):
        states = transformed(modes, states * unit_phases(values * potential))
        phases = unit_phases(energies[:, None] * kinetic)
        for along in range(values.ndim - 1):
            states *= phases.reshape(axis.size, *[1] * along, -1)
        states = transformed(modes.T, states)
    return np.abs(states) ** 2


class Trial:
    """A problem with a grid and a number of steps."""

    def __init__(self, problem, qubits, steps, boundary):
        self.problem, self.qubits, self.steps, self.boundary = problem, qubits, steps, boundary
        self.landscape = problem.on_grid(qubits, unit_box=True, boundary=boundary)
        self.survey = survey_of(self.landscape)

    @cached_property
    def tables(self):
        """f/height on the grid of each uncoupled group of variables."""
        landscape = self.landscape
        groups = zip(landscape.groups, landscape.values.split(landscape.group_of), strict=True)
        return [landscape.grid.table(f, group) / self.survey.height for group, f in groups]

    def outcomes(self, all_ends):
        """A row for each schedule: the probability on the best 1% of the grid, and the gap left.

        The gap left is E[f] − min, as a share of its value for uniform samples.
        """
        weights = np.stack([step_weights(ends, self.steps) for ends in all_ends], axis=-1)
        batches = -(-len(all_ends) * max(table.size for table in self.tables) // BATCH_AMPLITUDES)
        values = reduce(np.add.outer, [np.ravel(own - own.min()) for own in self.tables]).ravel()
        is_best = values <= np.quantile(values, BEST_SHARE) + 1e-12
        measures, rows = np.array([is_best, values / values.mean()], np.float32), []
        for batch in np.array_split(weights, min(batches, len(all_ends)), axis=-1):
            joint = np.ones((1, batch.shape[-1]), np.float32)
            for table in self.tables:
                own = final_probabilities(table, self.landscape.grid[0], batch)
                joint = (joint[:, None] * own.reshape(table.size, -1)).reshape(-1, own.shape[-1])
            rows.append((measures @ joint).T)
        return np.vstack(rows)


def require_faithful(trial):
    """Stop unless the trial agrees with `simulate` under the automatic schedule."""
    size = {"qubits": trial.qubits, "steps": trial.steps, "boundary": trial.boundary}
    result = simulate(compile_problem(trial.problem, method="gauge", **size), "fast")
    is_best = result.values <= np.quantile(result.values, BEST_SHARE)
    ends = end_weights(trial.survey, 2**trial.qubits, trial.steps, trial.boundary == "periodic")
    distance = abs(trial.outcomes([ends])[0, 0] - result.probabilities[is_best].sum())
    require_agreement(distance, 1e-3, "the fit's emulator")
