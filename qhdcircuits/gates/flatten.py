"""From named gates to a circuit of one- and two-qubit gates."""

from collections.abc import Sequence

from qiskit.circuit import CircuitInstruction, QuantumCircuit, Qubit

from qhdcircuits.gates.base import NamedGate
from qhdcircuits.memory import require_memory

_BYTES_PER_GATE = 120


def flatten(circuit: QuantumCircuit) -> QuantumCircuit:
    """The circuit with every named gate decomposed to one- and two-qubit gates.

    No transpiler is involved, so no small rotation is lost and the global phase is kept.
    """
    named = [item.operation for item in circuit.data if isinstance(item.operation, NamedGate)]
    count = sum(gate.cost.size for gate in named)
    require_memory(
        count * _BYTES_PER_GATE,
        f"a flat circuit of {count:,} gates",
        "Keep the named gates, or use fewer steps or qubits.",
    )
    flat = circuit.copy_empty_like()
    flattener = Flattener()
    for item in circuit.data:
        if isinstance(item.operation, NamedGate):
            flattener.append(flat, item.operation, item.qubits)
        else:
            flat.append(item)
    return flat


class Flattener:
    """Decomposes named gates. One that keeps coming back is decomposed once and then copied."""

    _REMEMBERED = 256

    def __init__(self) -> None:
        # The gate is kept with its circuit, so that no other gate can take over its id.
        self._recent: dict[int, tuple[NamedGate, QuantumCircuit | None]] = {}

    def append(self, target: QuantumCircuit, gate: NamedGate, wires: Sequence[Qubit]) -> None:
        """Add the gate's elementary gates to `target`."""
        seen, flat = self._recent.pop(id(gate), (None, None))
        if seen is not None and flat is None:
            flat = QuantumCircuit(gate.num_qubits)
            self._expand(flat, gate, flat.qubits)
        if flat is None:
            self._expand(target, gate, wires)
        else:
            target.compose(flat, wires, inplace=True, copy=False)
        self._recent[id(gate)] = gate, flat
        if len(self._recent) > self._REMEMBERED:
            del self._recent[next(iter(self._recent))]

    def _expand(self, target: QuantumCircuit, gate: NamedGate, wires: Sequence[Qubit]) -> None:
        target.global_phase += gate.global_phase
        for part, qubits in gate.parts():
            own = [wires[qubit] for qubit in qubits]
            if isinstance(part, NamedGate):
                self.append(target, part, own)
            else:
                target._append(CircuitInstruction(part, own))
