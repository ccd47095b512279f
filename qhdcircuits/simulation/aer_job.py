"""Building Aer's circuits cheaply, and running them in pieces of bounded size."""

from collections.abc import Mapping, Sequence
from typing import Any

from qiskit.circuit import CircuitInstruction, Gate, Instruction, QuantumCircuit
from qiskit_aer import AerError, AerSimulator
from qiskit_aer.library import SaveState

from qhdcircuits.errors import InputError
from qhdcircuits.simulation.lowering import Operation

# A job is sent once it holds this many numbers, so that memory does not grow with the steps.
_JOB_SIZE = 2**21
_NUMBERS_PER_INSTRUCTION = 40
_RESUME = {
    "statevector": "set_statevector",
    "density_matrix": "set_density_matrix",
    "matrix_product_state": "set_matrix_product_state",
}


def simulator(options: Mapping[str, Any]) -> AerSimulator:
    """Aer with the user's options, over defaults that keep it exact."""
    if "noise_model" in options:
        raise InputError("the Aer engines are exact. For noise, run on a back end.")
    # Aer's gate fusion can return a wrong state from 15 qubits on (qiskit-aer #2245).
    chosen = {"method": "automatic", "fusion_enable": False, **options}
    if chosen["method"] == "automatic":
        chosen["method"] = "statevector"
    if chosen["method"] not in _RESUME:
        methods = ", ".join(_RESUME)
        raise InputError(f"Aer's method must be one of {methods}, not {chosen['method']!r}")
    try:
        return AerSimulator(**chosen)
    except (AerError, AttributeError) as error:
        raise InputError(f"Aer refused its options: {error}") from error


class Job:
    """One circuit for each independent state. After `run`, the circuits go on from there."""

    def __init__(self, backend: AerSimulator, widths: Sequence[int]) -> None:
        self._backend, self._widths = backend, widths
        self._clear()

    def _clear(self) -> None:
        self.circuits = [QuantumCircuit(width) for width in self._widths]
        self._numbers = 0
        self._known: dict[Any, tuple[list[Operation], list[CircuitInstruction]]] = {}

    @property
    def is_full(self) -> bool:
        instructions = sum(map(len, self.circuits))
        return self._numbers + _NUMBERS_PER_INSTRUCTION * instructions >= _JOB_SIZE

    def add(self, state: int, operations: list[Operation], wires: Sequence[int]) -> None:
        """Append operations, whose qubit q is qubit `wires[q]` of that state."""
        circuit = self.circuits[state]
        key = id(operations), state, *wires
        if key not in self._known:
            qubits = circuit.qubits
            instructions = [
                CircuitInstruction(_NativeGate(each), [qubits[wires[q]] for q in each.qubits])
                for each in operations
            ]
            # Holding the operations keeps their id from being reused.
            self._known[key] = operations, instructions
        for instruction in self._known[key][1]:
            circuit._append(instruction)
        self._numbers += sum(each.array.size for each in operations)

    def save(self, state: int, instruction: Instruction, first_qubit: int = 0) -> None:
        """Append one of Aer's save instructions, on consecutive qubits."""
        circuit = self.circuits[state]
        qubits = circuit.qubits[first_qubit : first_qubit + instruction.num_qubits]
        circuit._append(CircuitInstruction(instruction, qubits))
        self._numbers += 1 << instruction.num_qubits

    def run(self, resume: bool) -> list[dict[str, Any]]:
        """What each circuit saved."""
        for state, width in enumerate(self._widths if resume else ()):
            self.save(state, SaveState(width, "resume"))
        try:
            result = self._backend.run(self.circuits, shots=1).result()
        except (AerError, RuntimeError, TypeError, ValueError) as error:
            raise InputError(f"Aer could not run the circuit: {error}") from error
        if not result.success:
            raise InputError(f"Aer could not run the circuit: {result.status}")
        saved = [result.data(state) for state in range(len(self._widths))]
        self._clear()
        for circuit, own in zip(self.circuits, saved, strict=True) if resume else ():
            getattr(circuit, _RESUME[self._backend.options.method])(own["resume"])
        return saved


class _NativeGate(Gate):
    """Aer's `diagonal` or `unitary`, without the checks that Qiskit's classes make of each."""

    def __init__(self, operation: Operation) -> None:
        name = "diagonal" if operation.is_diagonal else "unitary"
        super().__init__(name, len(operation.qubits), [])
        self._params = operation.array.tolist() if operation.is_diagonal else [operation.array]
