"""The fast engine: an emulation of the named gates with FFTs and diagonal products."""

import math
from collections.abc import Collection, Iterator, Sequence
from functools import cached_property, reduce

import numpy as np
import scipy.fft

from qhdcircuits.arrays import Reals
from qhdcircuits.compiler import Program
from qhdcircuits.memory import available_bytes, require_memory
from qhdcircuits.simulation.kernels import Slab, Slabs, padded_state, unit_phases
from qhdcircuits.simulation.propagator import Propagator
from qhdcircuits.simulation.tables import Batch, Group, Snapshot, batches

_BYTES_PER_POINT = 64
_CHEBYSHEV_BYTES_PER_POINT = 112


class FastEngine:
    """Applies what each named gate stands for, without its ancillas or its approximations."""

    def __init__(self, program: Program, threads: int) -> None:
        self._program, self._threads = program, threads
        self.batches = batches(program.landscape, independent_groups(program))

    def run(self, watched: Collection[int], with_amplitudes: bool) -> Iterator[Snapshot | None]:
        """A snapshot for each of iterations 0 … K that is watched, and None for the others.

        A snapshot's arrays are overwritten once the next is asked for.
        """
        program, steps = self._program, self._program.settings.steps
        self._states = [_BatchState(batch, program, self._threads) for batch in self.batches]
        for k in range(steps + 1):
            if k:
                program.iteration(k).emulate(self)
            if k == steps and program.evolution.closing is not None:
                program.evolution.closing.emulate(self)
            if k in watched:
                probabilities = [state.probabilities() for state in self._states]
                yield Snapshot(probabilities, [state.amplitudes for state in self._states], 1.0)
            else:
                yield None

    def potential(self, objective_weight: float, gradient_weight: float) -> None:
        constant = self._constant
        for state in self._states:
            state.potential(objective_weight, gradient_weight, constant)
            constant = 0.0

    @cached_property
    def _constant(self) -> float:
        return self._program.landscape.objective.polynomial.constant

    def anticommutator(self, weight: float) -> None:
        for state in self._states:
            state.amplitudes = state.propagator(state.amplitudes, weight)

    def kinetic(self, weight: float) -> None:
        for state in self._states:
            state.kinetic(weight)


def independent_groups(program: Program) -> Sequence[Group]:
    """The groups of variables that stay unentangled, if their states fit in memory."""
    landscape, grid = program.landscape, program.landscape.grid
    groups = landscape.groups if program.preparation.is_product else [tuple(range(grid.dimension))]
    largest = max(map(len, groups))
    per_point = _BYTES_PER_POINT
    if program.evolution.strongest is not None:
        per_point += _CHEBYSHEV_BYTES_PER_POINT + 8 * largest
    count = sum(len(group) == largest for group in groups)
    qubits = int(math.log2(max(1, available_bytes() / (per_point * count)))) // largest
    advice = f"{qubits} qubits for each variable would fit" if qubits else "No grid would fit"
    require_memory(
        per_point * sum(grid.size ** len(group) for group in groups),
        f"simulating {largest} coupled variables of {grid.qubits} qubits each"
        if largest > 1
        else f"simulating {grid.qubits} qubits a variable",
        f"{advice}. `qhd compile` and `qhd estimate` need no simulation.",
    )
    return groups


class _BatchState:
    """The states of a batch of groups, with the group on axis 0."""

    def __init__(self, batch: Batch, program: Program, threads: int) -> None:
        self._batch = batch
        shape = batch.objective.shape
        self._slabs = Slabs(shape, threads)
        self._axes = tuple(range(1, len(shape)))
        self.amplitudes = padded_state(shape)
        for number, group in enumerate(batch.groups):
            self.amplitudes[number] = program.preparation.amplitudes(group)
        self._probabilities = np.empty(shape)
        landscape = program.landscape
        self._half_energies = np.multiply.outer(
            landscape.metric[batch.variables.T], landscape.grid.unit_momenta**2 / 2
        )

    @cached_property
    def propagator(self) -> Propagator:
        return Propagator(self._batch, self._slabs.threads)

    def potential(self, objective_weight: float, gradient_weight: float, constant: float) -> None:
        objective = self._batch.objective
        gradient_norm = self._batch.gradient_norm if gradient_weight else None
        # Each group takes an equal part of the constant, which is a global phase.
        offset = -objective_weight * constant % (2 * np.pi) / (2 * len(objective))

        def apply(slab: Slab) -> None:
            half_angles = objective[slab] * (-objective_weight / 2)
            if gradient_norm is not None:
                half_angles -= gradient_norm[slab] * (gradient_weight / 2)
            if offset:
                half_angles += offset
            self.amplitudes[slab] *= unit_phases(half_angles)

        self._slabs.each(apply)

    def kinetic(self, weight: float) -> None:
        phases = unit_phases(self._half_energies * -weight)
        first, *others = map(self._batch.along, phases, self._axes)
        rest = reduce(np.multiply, others) if others else None
        options = {"axes": self._axes, "overwrite_x": True, "workers": self._slabs.threads}
        spectrum = scipy.fft.fftn(self.amplitudes, **options)

        def apply(slab: Slab) -> None:
            spectrum[slab] *= first[slab] if rest is None else first[slab] * rest[slab[0]]

        self._slabs.each(apply)
        self.amplitudes = scipy.fft.ifftn(spectrum, **options)

    def probabilities(self) -> Reals:
        def apply(slab: Slab) -> None:
            amplitudes, probabilities = self.amplitudes[slab], self._probabilities[slab]
            np.square(amplitudes.real, out=probabilities)
            probabilities += np.square(amplitudes.imag)

        self._slabs.each(apply)
        return self._probabilities
