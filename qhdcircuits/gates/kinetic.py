"""The kinetic phase."""

from collections.abc import Iterable
from math import pi

import numpy as np
from qiskit.circuit.library import RZGate

from qhdcircuits.arrays import Integers, Reals
from qhdcircuits.gates.base import CX, Emulator, NamedGate, Part
from qhdcircuits.gates.fourier import (
    fourier_ladder,
    least_reach,
    momentum_basis,
    wavenumber_strings,
)
from qhdcircuits.gates.parity_phase import ParityPhase
from qhdcircuits.problem.landscape import Landscape


class KineticPhase(NamedGate):
    """exp(−i·weight·p²) on all variables, in about 3n²/2 CX for each. No ancillas.

    Args:
        landscape: The problem on its grid, from `Problem.on_grid`.
        weight: For a step of Algorithm 1, h/(2t³).
        tolerance: The error in operator norm that approximate Fourier transforms may spend.
        native_rzz: Use RZZ gates, for a device that has them.
    """

    component = "kinetic"

    def __init__(
        self, landscape: Landscape, weight: float, tolerance: float = 0.0, native_rzz: bool = False
    ) -> None:
        super().__init__("kinetic_phase", landscape.num_qubits)
        self.landscape, self.weight = landscape, weight
        self.tolerance, self.native_rzz = tolerance, native_rzz

    def parts(self) -> Iterable[Part]:
        grid = self.landscape.grid
        reach = least_reach(grid.qubits, self.tolerance / (2 * grid.dimension))
        metrics = self.landscape.metric.tolist()
        gates = {
            metric: _AxisKinetic(grid.qubits, self.weight * metric, reach, self.native_rzz)
            for metric in set(metrics)
        }
        return [(gates[metric], grid.register([j])) for j, metric in enumerate(metrics)]

    def emulate(self, emulator: Emulator) -> None:
        emulator.kinetic(self.weight)


class _AxisKinetic(NamedGate):
    """exp(−i·weight·(2πk)²) on one register, where k is the signed wavenumber."""

    def __init__(self, qubits: int, weight: float, reach: int, native_rzz: bool) -> None:
        super().__init__("axis_kinetic", qubits)
        self._form = qubits, reach, native_rzz
        # With k = −1/2 + Σ c_j Z_j, k² = 1/4 + Σ c_j² − Σ c_j Z_j + 2 Σ_{i<j} c_i c_j Z_i Z_j.
        self._strings = wavenumber_strings(qubits)
        self._scale = -weight * 4 * pi**2

    @property
    def global_phase(self) -> float:
        return self._scale * (0.25 + float(self._strings @ self._strings))

    def parts(self) -> Iterable[Part]:
        ladder = fourier_ladder(*self._form)
        yield from ladder.parts((2 * self._scale * self._strings).tolist())
        if ladder.chained:
            yield from self._pairs_along_chain()
        else:
            pairs = ParityPhase(self.num_qubits, *self._pairs(), native_rzz=self._form[2])
            yield pairs, range(self.num_qubits)
        yield from ladder.inverse_parts

    def _pairs_along_chain(self) -> Iterable[Part]:
        """Wire j holds bits j and j − 1, and one CX takes it on to each lower bit in turn."""
        angles = (-4 * self._scale * np.outer(self._strings, self._strings)).tolist()
        downwards = range(self.num_qubits - 1, 0, -1)
        yield CX, [0, 1]
        for wire in downwards:
            yield RZGate(angles[wire][wire - 1]), [wire]
            for lower in range(wire - 1, 0, -1):
                yield CX, [lower, wire]
                yield RZGate(angles[wire][lower - 1]), [wire]
        for wire in downwards:
            yield CX, [wire - 1, wire]

    def _pairs(self) -> tuple[Integers, Reals]:
        first, second = np.triu_indices(self.num_qubits, 1)
        angles = 2 * self._scale * self._strings[first] * self._strings[second]
        return 1 << first | 1 << second, angles

    def blocks(self) -> Iterable[Part]:
        pair_masks, pair_angles = self._pairs()
        masks = [0, *(1 << np.arange(self.num_qubits)), *pair_masks]
        angles = [self.global_phase, *(-self._scale * self._strings), *pair_angles]
        transform, wires = momentum_basis(*self._form), range(self.num_qubits)
        yield transform, wires
        yield ParityPhase(self.num_qubits, masks, angles), wires
        yield transform.inverse(), wires
