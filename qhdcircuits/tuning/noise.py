"""Choosing how many steps and rotations a device can afford.

The longest circuit is routed once, which gives the loss of fidelity in a step. In a small problem,
a shot that meets an error is taken to be uniform, and dropped rotations are simulated. In a wide
one hardly a shot is free of errors, but each error spoils only the variables near it.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from qhdcircuits.compiler.program import Program
from qhdcircuits.hardware.survival import step_noise
from qhdcircuits.schedules.tuned import TunedSchedule
from qhdcircuits.simulation.run import simulate
from qhdcircuits.tuning.adjoint import Response

# Epsilon bounds the worst case, so a large one often does little harm.
_LOOSER = (0.3, 0.6, 0.95)


def least_noisy(
    program: Program,
    schedules: Sequence[TunedSchedule],
    response: Response,
    backend: Any,
    may_drop: bool,
) -> TunedSchedule:
    """The schedule, with its epsilon, whose cost is least under the back end's predicted noise."""
    longest = program.changed(schedule=schedules[-1])
    noise, gates_per_step = step_noise(longest, backend), _size(longest) / schedules[-1].steps
    candidates: dict[tuple[int, int], tuple[TunedSchedule, Program]] = {}
    for schedule in schedules:
        for epsilon in (program.settings.epsilon, *(_LOOSER if may_drop else ())):
            own = replace(schedule, settings={**schedule.settings, "epsilon": epsilon})
            candidate = program.changed(schedule=own)
            candidates.setdefault((schedule.steps, _size(candidate)), (own, candidate))

    def noisy_cost(candidate: Program) -> float:
        groups = [each.variables for each in response.subsystems]
        fidelity = noise.fidelity(_size(candidate) / gates_per_step) ** (1 / len(groups))
        is_exact = candidate.settings.epsilon < _LOOSER[0]
        final = simulate(candidate, "fast" if is_exact else "aer", history=False).distribution
        ideal = map(final.marginal, groups)
        return response.judge([fidelity * own + (1 - fidelity) / own.size for own in ideal])[0]

    best, _ = min(candidates.values(), key=lambda pair: noisy_cost(pair[1]))
    return replace(best, backend=noise.backend)


def least_noisy_by_signal(
    program: Program, schedules: Sequence[TunedSchedule], cones: Response, backend: Any
) -> TunedSchedule:
    """The schedule that keeps the largest descent in E[f], for a response of light cones."""
    noise = step_noise(program.changed(schedule=schedules[-1]), backend)

    def noisy_cost(schedule: TunedSchedule) -> float:
        weights = np.column_stack([schedule.potential, schedule.kinetic])
        return noise.signal(schedule.steps) * cones.judge(cones.probabilities(weights))[0]

    return replace(min(schedules, key=noisy_cost), backend=noise.backend)


def _size(program: Program) -> int:
    cost = program.gate(measure=True).cost
    return max(1, cost["cx"] + cost["rzz"])
