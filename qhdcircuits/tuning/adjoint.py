"""A cost of the final distribution, with its gradient by every weight from two passes.

The state runs forward once. Then it runs back together with its *adjoint*, the state times the
cost's derivative by each probability. Wherever exp(−iwH) was applied, the derivative by w is
2·Im⟨adjoint|H|state⟩.
"""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple, Self

import numpy as np

from qhdcircuits.compiler.program import Program
from qhdcircuits.gates.initial_state import independent_groups
from qhdcircuits.grid.axis import Axis
from qhdcircuits.objective.model import Support
from qhdcircuits.schedules.survey import survey_of
from qhdcircuits.support.arrays import Complexes, Reals
from qhdcircuits.tuning.costs import Cost, cvar
from qhdcircuits.tuning.emulator import Modes


class Subsystem(NamedTuple):
    """Variables that are simulated together, and apart from all others.

    Attributes:
        potential: The part of f/height that they evolve under, on their grid.
        observed: The values that the cost is taken of, on the same grid.
    """

    variables: Support
    potential: Reals
    observed: Reals


def exact_groups(program: Program, cost: Cost) -> list[Support]:
    """The smallest groups of variables that can be simulated apart with no approximation."""
    if cost is cvar:
        return [tuple(range(program.grid.dimension))]
    return independent_groups(program.landscape, program.preparation)


class _Stack:
    """Subsystems that have the same axes, with the subsystem on axis 0 of every array."""

    def __init__(self, program: Program, axes: Sequence[Axis], members: list[Subsystem]) -> None:
        self._modes = Modes(axes, np.complex128)
        self._values = np.array([member.potential for member in members])
        self._energies = reduce(np.add.outer, [axis.energies() for axis in axes])
        self._start = np.array([program.preparation.amplitudes(m.variables) for m in members])

    def final(self, weights: Reals) -> Complexes:
        states = self._start
        for potential, kinetic in weights:
            states = self._modes.of(states * np.exp(-1j * potential * self._values))
            states = self._modes.undone(states * np.exp(-1j * kinetic * self._energies))
        return states

    def gradient(self, weights: Reals, states: Complexes, slopes: Reals) -> Reals:
        adjoints, gradient = slopes * states, np.empty(weights.shape)
        for k, (potential, kinetic) in reversed(list(enumerate(weights))):
            states, adjoints = self._modes.of(states), self._modes.of(adjoints)
            gradient[k, 1] = 2 * np.vdot(adjoints, self._energies * states).imag
            phases = np.exp(1j * kinetic * self._energies)
            states, adjoints = (self._modes.undone(each * phases) for each in (states, adjoints))
            gradient[k, 0] = 2 * np.vdot(adjoints, self._values * states).imag
            phases = np.exp(1j * potential * self._values)
            states, adjoints = states * phases, adjoints * phases
        return gradient


class Response:
    """A program's cost as a function of its weights: a row for each step, of f/height and p²."""

    def __init__(self, program: Program, cost: Cost, subsystems: Sequence[Subsystem]) -> None:
        by_axes: dict[tuple[Axis, ...], list[Subsystem]] = {}
        for each in subsystems:
            axes = tuple(program.grid[j].on_unit_interval for j in each.variables)
            by_axes.setdefault(axes, []).append(each)
        self.subsystems = [each for members in by_axes.values() for each in members]
        self._stacks = [_Stack(program, axes, members) for axes, members in by_axes.items()]
        self._cost = cost

    @classmethod
    def exact(cls, program: Program, cost: Cost) -> Self:
        """From the whole state of each group of variables."""
        landscape, groups = program.landscape, exact_groups(program, cost)
        f, height = landscape.values, survey_of(landscape).height or 1.0
        functions = f.split(landscape.group_of) if len(groups) > 1 else [f]
        tables = [table / height for table in map(program.grid.table, functions, groups)]
        return cls(program, cost, list(map(Subsystem, groups, tables, tables)))

    def __call__(self, weights: Reals) -> tuple[float, Reals]:
        """The cost and its gradient."""
        finals = [stack.final(weights) for stack in self._stacks]
        value, slopes = self.judge([own for states in finals for own in np.abs(states) ** 2])
        gradient, remaining = np.zeros(weights.shape), iter(slopes)
        for stack, states in zip(self._stacks, finals, strict=True):
            own = np.array([next(remaining) for _ in range(len(states))])
            gradient += stack.gradient(weights, states, own)
        return value, gradient

    def probabilities(self, weights: Reals) -> list[Reals]:
        """The final distribution of each subsystem."""
        return [own for stack in self._stacks for own in np.abs(stack.final(weights)) ** 2]

    def judge(self, probabilities: list[Reals]) -> tuple[float, list[Reals]]:
        """The cost of a distribution for each subsystem."""
        return self._cost(probabilities, [each.observed for each in self.subsystems])
