"""Loading non-negative amplitudes with a tree of multiplexed rotations."""

from collections.abc import Callable, Iterable

import numpy as np
from qiskit.circuit.library import RYGate, SdgGate

from qhdcircuits.arrays import Reals
from qhdcircuits.gates.base import CX, H, NamedGate, Part, Phases, undone
from qhdcircuits.gates.cost import Cost
from qhdcircuits.synthesis.walsh import walsh_transform


class AmplitudeTree(NamedGate):
    """|0⟩ → Σ_i √(w_i / Σw) |i⟩, in 2^n − n − 1 CX.

    The weights w come from a function, so that counting the gates does not compute them.
    """

    def __init__(self, num_qubits: int, weights: Callable[[], Reals]) -> None:
        super().__init__("amplitude_tree", num_qubits)
        self._weights = weights

    def _levels(self) -> Iterable[tuple[int, Reals]]:
        """For each qubit, from the lowest, its RY angle for every value of those below it."""
        weights = self._weights()
        for qubit in range(self.num_qubits):
            zero, one = np.sqrt(weights.reshape(-1, 2, 1 << qubit).sum(axis=0))
            angles = 2 * np.arctan2(one, zero)
            if qubit:
                # The CX that would close the Gray code is left out, and the angles allow for it.
                angles[len(angles) // 2 :] = np.pi - angles[len(angles) // 2 :]
            yield qubit, angles

    def parts(self) -> Iterable[Part]:
        for qubit, angles in self._levels():
            rotations = (walsh_transform(angles) / len(angles)).tolist()
            for step in range(len(rotations)):
                if step:
                    yield CX, [(step & -step).bit_length() - 1, qubit]
                yield RYGate(rotations[step ^ step >> 1]), [qubit]

    def blocks(self) -> Iterable[Part]:
        for qubit, angles in self._levels():
            y_to_z: list[Part] = [(SdgGate(), [qubit]), (H, [qubit])]
            yield from y_to_z
            yield Phases(np.outer(angles, [-0.5, 0.5])), range(qubit + 1)
            yield from undone(y_to_z)
            if qubit:
                yield CX, [qubit - 1, qubit]

    def _cost_of_parts(self) -> Cost:
        rotations = (1 << self.num_qubits) - 1
        cx = rotations - self.num_qubits
        return Cost.of(rotations + cx, cx=cx, one_qubit=rotations, rotations=rotations)
