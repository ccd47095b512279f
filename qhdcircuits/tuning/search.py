"""`tune`: the best weights for a few steps, from several starts of a local optimiser.

With a back end, each number of steps is tuned, and then weighed against the noise of its gates.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.optimize

from qhdcircuits.compiler.program import Program, compile_problem
from qhdcircuits.gates.initial_state import InitialState
from qhdcircuits.problem.model import Problem, require_problem
from qhdcircuits.schedules.settings import Settings
from qhdcircuits.schedules.survey import survey_of
from qhdcircuits.schedules.tuned import CARRIED, TunedSchedule
from qhdcircuits.support.arrays import Reals
from qhdcircuits.support.checks import require_choice, require_counts, whole_number
from qhdcircuits.support.errors import InputError
from qhdcircuits.tuning.adjoint import Response
from qhdcircuits.tuning.costs import COSTS
from qhdcircuits.tuning.noise import least_noisy

DEFAULTS = {"qubits": 3, "steps": 4, "method": "gauge"}
_MOST_STEPS, _ITERATIONS = 200, 60
# A random start is the automatic schedule with each weight off by about a factor of e to this.
_SCATTER = 0.7


def tune(
    problem: Problem,
    *,
    cost: str = "gibbs",
    backend: Any = None,
    starts: int = 12,
    seed: int = 0,
    initial_state: InitialState = None,
    progress: Callable[[int, int], None] | None = None,
    **settings: Any,
) -> TunedSchedule:
    """Optimise the weights of f and p² in each step, with adjoint gradients on the emulator.

    Tuning simulates the problem thousands of times. It makes the most of a device, and shows
    nothing about speed-up.

    Args:
        problem: The objective and its box.
        cost: What to minimise: `"gibbs"`, `"mean"` or `"cvar"`. None needs a known minimiser.
        backend: As in `route`. Its predicted noise then decides the number of steps, up to
            `steps`, and how many weak rotations to drop, unless `epsilon` is given.
        starts: How often the optimiser starts. The first start is the untuned schedule.
        seed: For the other starts.
        initial_state: As in `compile_problem`. Give the same one when you use the schedule.
        progress: Called with the starts done and their total.
        settings: Those of `Settings`, by default with 3 qubits, 4 steps and the method gauge.

    Returns:
        A value for the setting `schedule`.

    Raises:
        InputError: If the circuit would query ∇f, or the problem is too large to simulate often.

    >>> from qhdcircuits import simulate
    >>> problem = Problem("(x^2 - 1)^2 + x/2", (-2, 2))
    >>> simulate(compile_problem(problem, schedule=tune(problem))).best_x
    {'x': -1.0}
    """
    require_problem(problem)
    require_counts(seed=seed)
    whole_number("starts", starts, least=1)
    require_choice("cost", cost, COSTS)
    given = Settings().changed(**(settings if settings.get("schedule") else DEFAULTS | settings))
    program = compile_problem(problem, given, initial_state=initial_state)
    _require_tunable(program, given)

    response, generator = Response(program, COSTS[cost]), np.random.default_rng(seed)
    lengths = range(1, given.steps + 1) if backend is not None else [given.steps]
    schedules: list[TunedSchedule] = []
    for steps in lengths:
        attempts = []
        for start in _starts(program, steps, schedules, starts, generator):
            attempts.append(_descend(response, start))
            if progress:
                progress(len(schedules) * starts + len(attempts), len(lengths) * starts)
        weights = min(attempts, key=lambda attempt: attempt[0])[1]
        schedules.append(replace(_schedule(program, weights), cost=cost))
    if backend is None:
        return schedules[0]
    return least_noisy(program, schedules, response, backend, may_drop="epsilon" not in settings)


def _require_tunable(program: Program, given: Settings) -> None:
    settings, schedule = program.settings, program.schedule
    if schedule.anticommutator.any() or schedule.potential[:, 1].any():
        raise InputError("tuning weighs f and p² alone. Use the method gauge, with beta at 0.")
    if (
        (settings.order, settings.substeps) != (1, 1)
        or not settings.unit_box
        or given.objective_scale
    ):
        raise InputError(
            "tuning sets every weight itself. Give no step size, scale, order or substeps."
        )
    if settings.steps > _MOST_STEPS:
        raise InputError(f"tuning takes up to {_MOST_STEPS} steps, not {settings.steps:,}")


def _starts(
    program: Program,
    steps: int,
    shorter: list[TunedSchedule],
    count: int,
    generator: np.random.Generator,
) -> Iterator[Reals]:
    """Rows of weights, in the units of a `TunedSchedule`."""
    if steps != program.settings.steps:
        program = program.changed(steps=steps, step_size=None, schedule=None)
    schedule, height = program.schedule, survey_of(program.landscape).height or 1.0
    usual = np.column_stack([schedule.potential[:, 0] * height, schedule.kinetic])
    yield usual
    for k in range(1, count):
        if k == 1 and shorter:
            last = np.column_stack([shorter[-1].potential, shorter[-1].kinetic])
            yield np.vstack([last, last[-1] / 4])
        else:
            yield usual * np.exp(generator.normal(0, _SCATTER, usual.shape))


def _descend(response: Response, start: Reals) -> tuple[float, Reals]:
    """A local minimum of the cost, and its weights."""
    units = np.abs(start).mean(axis=0) + 1e-12

    def scaled(x: Reals) -> tuple[float, Reals]:
        value, gradient = response(x.reshape(-1, 2) * units)
        return value, (gradient * units).ravel()

    options = {"maxiter": _ITERATIONS, "ftol": 1e-6}
    found = scipy.optimize.minimize(
        scaled, (start / units).ravel(), jac=True, method="L-BFGS-B", options=options
    )
    return found.fun, found.x.reshape(-1, 2) * units


def _schedule(program: Program, weights: Reals) -> TunedSchedule:
    own = {name: getattr(program.settings, name) for name in CARRIED}
    # Values by the names of variables would not transfer.
    settings = {name: value for name, value in own.items() if not isinstance(value, dict)}
    potential, kinetic = weights.T.tolist()
    return TunedSchedule(potential, kinetic, settings, program.problem.description)
