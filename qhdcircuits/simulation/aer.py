"""Running a program's gates on Qiskit Aer."""

import math
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np
from qiskit.circuit import CircuitInstruction, Gate, QuantumCircuit
from qiskit_aer import AerError, AerSimulator
from qiskit_aer.library import SaveProbabilities, SaveState, SaveStatevector

from qhdcircuits.arrays import Complexes
from qhdcircuits.compiler import Program
from qhdcircuits.errors import InputError
from qhdcircuits.gates.base import NamedGate
from qhdcircuits.gates.flatten import Flattener
from qhdcircuits.memory import available_bytes, require_memory
from qhdcircuits.simulation.lowering import Lowering, Operation
from qhdcircuits.simulation.tables import Snapshot, batches

# A job is sent once it holds this many numbers, so that memory does not grow with the steps.
_JOB_SIZE = 2**22
_NUMBERS_PER_INSTRUCTION = 40
_STATE_COPIES = 5
_RESUME = {
    "statevector": "set_statevector",
    "density_matrix": "set_density_matrix",
    "matrix_product_state": "set_matrix_product_state",
}


class AerEngine:
    """Every gate of the circuit on Aer, either fully decomposed or in blocks."""

    def __init__(self, program: Program, flat: bool, options: Mapping[str, Any]) -> None:
        program.require_precision()
        self._program, self._flat = program, flat
        self._simulator = _simulator(options)
        self._method = self._simulator.options.method
        self._lower, self._flattener = Lowering(), Flattener()
        self._width = program.num_qubits
        if not flat:
            self._require_memory(least_width(program))
            operations = [each for gate in program.evolution.samples for each in self._lower(gate)]
            self._width = max([least_width(program), *(1 + max(o.qubits) for o in operations)])
        self._require_memory(self._width)
        self.batches = batches(program.landscape, [tuple(range(program.landscape.grid.dimension))])

    def _require_memory(self, width: int) -> None:
        grid = self._program.landscape.grid
        if self._method == "matrix_product_state":
            width = self._program.landscape.num_qubits
        power = 2 if self._method == "density_matrix" else 1
        room = int(math.log2(available_bytes() / (16 * _STATE_COPIES))) // power
        qubits = grid.qubits - math.ceil((width - room) / grid.dimension)
        advice = f"About {room} qubits fit"
        if qubits > 0:
            advice += f", which is {qubits} for each variable"
        require_memory(
            16 * _STATE_COPIES << power * width,
            f"simulating {width} qubits on Aer",
            advice + ". The fast engine needs no ancillas and takes uncoupled variables apart.",
        )

    def run(self, watched: Collection[int], with_amplitudes: bool) -> Iterator[Snapshot | None]:
        """A snapshot for each of iterations 0 … K that is watched, and None for the others."""
        program, steps = self._program, self._program.settings.steps
        if with_amplitudes and self._method != "statevector":
            raise InputError("observables need amplitudes, and so Aer's statevector method")
        self._start_job(None)
        self._phase = 0.0
        pending: list[tuple[int, float]] = []
        for k in range(steps + 1):
            self._add(program.iteration(k) if k else program.preparation)
            if k == steps and program.evolution.closing is not None:
                self._add(program.evolution.closing)
            if k in watched:
                self._save(k, with_amplitudes or (k == steps and self._method == "statevector"))
            pending.append((k, self._phase))
            if self._size >= _JOB_SIZE or k == steps:
                saved = self._submit(resume=k < steps)
                for done, phase in pending:
                    yield self._snapshot(saved, done, phase) if done in watched else None
                pending = []

    def _start_job(self, state: object) -> None:
        self._circuit, self._size = QuantumCircuit(self._width), 0
        self._instructions: dict[tuple[int, tuple[int, ...]], CircuitInstruction] = {}
        if state is not None:
            getattr(self._circuit, _RESUME[self._method])(state)

    def _add(self, gate: NamedGate) -> None:
        circuit = self._circuit
        if self._flat:
            self._flattener.append(circuit, gate, circuit.qubits)
            # Aer applies a global phase to the zero state, so a resumed job would lose it.
            self._phase += circuit.global_phase
            circuit.global_phase = 0
            self._size = max(self._size, len(circuit) * _NUMBERS_PER_INSTRUCTION)
            return
        for operation in self._lower(gate):
            key = id(operation.array), operation.qubits
            if key not in self._instructions:
                wires = [circuit.qubits[qubit] for qubit in operation.qubits]
                self._instructions[key] = CircuitInstruction(_NativeGate(operation), wires)
            circuit._append(self._instructions[key])
            self._size += operation.array.size + _NUMBERS_PER_INSTRUCTION

    def _save(self, k: int, amplitudes: bool) -> None:
        data = self._program.landscape.num_qubits
        self._circuit.append(SaveProbabilities(data, f"points {k}"), range(data))
        self._size += 1 << data
        if k == self._program.settings.steps and self._width > data:
            ancillas = range(data, self._width)
            self._circuit.append(SaveProbabilities(len(ancillas), f"ancillas {k}"), ancillas)
        if amplitudes:
            self._circuit.append(SaveStatevector(self._width, f"state {k}"), range(self._width))
            self._size += 1 << self._width

    def _submit(self, resume: bool) -> dict[str, Any]:
        if resume:
            self._circuit.append(SaveState(self._width, "resume"), range(self._width))
        try:
            result = self._simulator.run(self._circuit, shots=1).result()
        except (AerError, RuntimeError, TypeError, ValueError) as error:
            raise InputError(f"Aer could not run the circuit: {error}") from error
        if not result.success:
            raise InputError(f"Aer could not run the circuit: {result.status}")
        saved = result.data(0)
        self._start_job(saved.get("resume"))
        return saved

    def _snapshot(self, saved: Mapping[str, Any], k: int, phase: float) -> Snapshot:
        grid = self._program.landscape.grid
        shape = (1, *[grid.size] * grid.dimension)
        probabilities = np.asarray(saved[f"points {k}"], dtype=float).reshape(shape, order="F")
        amplitudes = None
        if f"state {k}" in saved:
            kept = saved[f"state {k}"].data[: probabilities.size]
            amplitudes = [np.exp(1j * phase) * kept.reshape(shape, order="F")]
        ancilla_zero = float(saved.get(f"ancillas {k}", [1.0])[0])
        return Snapshot([probabilities], amplitudes, ancilla_zero)


class _NativeGate(Gate):
    """Aer's `diagonal` or `unitary`, without the checks that Qiskit's classes make on each copy."""

    def __init__(self, operation: Operation) -> None:
        name = "diagonal" if operation.is_diagonal else "unitary"
        super().__init__(name, len(operation.qubits), [])
        # Holding the array also keeps its id from being reused while the job is being built.
        self._array: Complexes = operation.array
        self._params = self._array.tolist() if operation.is_diagonal else [self._array]


def least_width(program: Program) -> int:
    """The qubits that are simulated even when work qubits are folded into diagonals."""
    strongest = program.evolution.strongest
    sequences = strongest.sequences if strongest is not None else []
    ancillas = max((sequence.encoding.flags + 2 for sequence in sequences), default=0)
    return program.landscape.num_qubits + ancillas


def _simulator(options: Mapping[str, Any]) -> AerSimulator:
    if "noise_model" in options:
        raise InputError("the Aer engines are exact. For noise, run on a back end.")
    # Aer's gate fusion can return a wrong state from 15 qubits on (qiskit-aer #2245).
    chosen = {"method": "statevector", "fusion_enable": False, **options}
    if chosen["method"] == "automatic":
        chosen["method"] = "statevector"
    if chosen["method"] not in _RESUME:
        raise InputError(
            f"Aer's method must be one of {', '.join(_RESUME)}, not {chosen['method']!r}"
        )
    try:
        return AerSimulator(**chosen)
    except (AerError, AttributeError) as error:
        raise InputError(f"Aer refused its options: {error}") from error
