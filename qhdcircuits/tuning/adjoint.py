"""A cost of the final distribution, with its gradient by every weight from two passes.

The state runs forward once. Then it runs back together with its *adjoint*, the state times the
cost's derivative by each probability. Wherever exp(−iwH) was applied, the derivative by w is
2·Im⟨adjoint|H|state⟩.
"""

from functools import reduce

import numpy as np
import scipy.fft

from qhdcircuits.compiler.program import Program
from qhdcircuits.objective.model import Objective, Support
from qhdcircuits.schedules.survey import survey_of
from qhdcircuits.support.arrays import Complexes, Reals
from qhdcircuits.support.errors import TooLargeError
from qhdcircuits.tuning.costs import Cost, cvar

_MAX_QUBITS = 20


class _Group:
    """Variables that evolve together. A stack of their states has one more axis in front."""

    def __init__(
        self, program: Program, variables: Support, function: Objective, height: float
    ) -> None:
        grid, landscape = program.grid, program.landscape
        if (qubits := grid.qubits_of(variables)) > _MAX_QUBITS:
            raise TooLargeError(
                f"tuning simulates the problem many times, so it takes up to {_MAX_QUBITS} coupled "
                f"qubits, not {qubits}. Tune a smaller problem of the same kind, and transfer."
            )
        self.variables, self._axes = variables, [grid[j] for j in variables]
        self.values = grid.table(function, variables) / height
        own = (landscape.metric[j] * grid[j].energies() for j in variables)
        self.energies = reduce(np.add.outer, own)
        self.start = program.preparation.amplitudes(variables)

    def transformed(self, states: Complexes, inverse: bool = False) -> Complexes:
        for along, axis in enumerate(self._axes, -len(self._axes)):
            transform = getattr(scipy.fft, ("i" if inverse else "") + axis.ends.transform)
            states = transform(states, axis=along, norm="ortho")
        return states

    def final(self, weights: Reals) -> Complexes:
        state = self.start
        for potential, kinetic in weights:
            state = self.transformed(state * np.exp(-1j * potential * self.values))
            state = self.transformed(state * np.exp(-1j * kinetic * self.energies), inverse=True)
        return state

    def gradient(self, weights: Reals, state: Complexes, slope: Reals) -> Reals:
        pair, gradient = np.stack([state, slope * state]), np.empty(weights.shape)
        for k, (potential, kinetic) in reversed(list(enumerate(weights))):
            pair = self.transformed(pair)
            gradient[k, 1] = 2 * np.vdot(pair[1], self.energies * pair[0]).imag
            pair = self.transformed(pair * np.exp(1j * kinetic * self.energies), inverse=True)
            gradient[k, 0] = 2 * np.vdot(pair[1], self.values * pair[0]).imag
            pair = pair * np.exp(1j * potential * self.values)
        return gradient


class Response:
    """A program's cost as a function of its weights: a row for each step, of f/height and p²."""

    def __init__(self, program: Program, cost: Cost) -> None:
        landscape, self._cost = program.landscape, cost
        parts = list(zip(landscape.groups, landscape.values.split(landscape.group_of), strict=True))
        if cost is cvar or not program.preparation.is_product:
            parts = [(tuple(range(program.grid.dimension)), landscape.values)]
        height = survey_of(landscape).height or 1.0
        self.groups = [_Group(program, *part, height) for part in parts]

    def __call__(self, weights: Reals) -> tuple[float, Reals]:
        """The cost and its gradient."""
        states = [group.final(weights) for group in self.groups]
        value, slopes = self.judge([np.abs(state) ** 2 for state in states])
        own = zip(self.groups, states, slopes, strict=True)
        return value, np.sum(
            [each.gradient(weights, state, slope) for each, state, slope in own], axis=0
        )

    def judge(self, probabilities: list[Reals]) -> tuple[float, list[Reals]]:
        """The cost of a distribution for each group."""
        return self._cost(probabilities, [group.values for group in self.groups])
