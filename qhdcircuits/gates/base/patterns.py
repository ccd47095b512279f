"""Runs of elementary gates that come back at every step with other angles.

Making a Qiskit gate takes ten times as long as copying an instruction. So the order of the gates
is worked out once, as a `Layout`, and each step brings only its angles. That short cut uses
members that are private to Qiskit, so it is tried once, and public calls take over if it fails.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import NamedTuple, Self

import numpy as np
from qiskit.circuit import CircuitInstruction, Gate, QuantumCircuit, Qubit
from qiskit.circuit.library import CXGate, RZGate

from qhdcircuits.support.arrays import Reals

Part = tuple[Gate, Sequence[int]]


class Layout(NamedTuple):
    """The `distinct` parts, apart from their angles, and the `order` in which they come."""

    distinct: list[Part]
    order: list[int]

    @classmethod
    def of(cls, parts: Iterable[Part]) -> Self:
        numbers: dict[tuple[object, ...], int] = {}
        layout = cls([], [])
        for gate, qubits in parts:
            number = numbers.setdefault((type(gate), *qubits), len(numbers))
            if number == len(layout.distinct):
                layout.distinct.append((gate, qubits))
            layout.order.append(number)
        return layout


class Pattern(NamedTuple):
    """A layout, and the angles of its rotations in time order."""

    layout: Layout
    angles: Reals

    def parts(self) -> Iterator[Part]:
        angles = iter(self.angles.tolist())
        distinct = [(gate, qubits, bool(gate.params)) for gate, qubits in self.layout.distinct]
        for number in self.layout.order:
            gate, qubits, rotates = distinct[number]
            yield type(gate)(next(angles)) if rotates else gate, qubits

    def append_to(self, circuit: QuantumCircuit, wires: Sequence[Qubit]) -> None:
        """Add the same gates to the circuit, on these wires."""
        if short_cut_works():
            self._append_directly(circuit, wires)
            return
        for gate, qubits in self.parts():
            circuit.append(gate, [wires[qubit] for qubit in qubits], copy=False)

    def _append_directly(self, circuit: QuantumCircuit, wires: Sequence[Qubit]) -> None:
        circuit._data.extend(self._instructions(wires))

    def _instructions(self, wires: Sequence[Qubit]) -> Iterator[CircuitInstruction]:
        angles, distinct = iter(self.angles.tolist()), []
        for gate, qubits in self.layout.distinct:
            own = tuple([wires[qubit] for qubit in qubits])
            fixed = None if gate.params else CircuitInstruction(gate, own)
            distinct.append((fixed, gate._standard_gate, own))
        # `CircuitInstruction.replace` would keep the old angle in its cached `operation`.
        rotation = CircuitInstruction.from_standard
        for number in self.layout.order:
            fixed, kind, own = distinct[number]
            yield rotation(kind, own, (next(angles),)) if fixed is None else fixed


@cache
def short_cut_works() -> bool:
    """Whether this Qiskit builds the same small circuit by its private members as in public."""
    expected, found = QuantumCircuit(2), QuantumCircuit(2)
    expected.cx(1, 0)
    expected.rz(0.5, 1)
    pattern = Pattern(Layout.of([(CXGate(), [1, 0]), (RZGate(0), [1])]), np.array([0.5]))
    try:
        pattern._append_directly(found, found.qubits)
    except (AttributeError, TypeError, ValueError):
        return False
    return found == expected
