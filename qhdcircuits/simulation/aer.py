"""Running a program's gates on Qiskit Aer."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from qiskit.circuit import Gate
from qiskit_aer.library import SaveProbabilities, SaveStatevector

from qhdcircuits.compiler import Program
from qhdcircuits.errors import InputError
from qhdcircuits.gates.base import NamedGate
from qhdcircuits.gates.flatten import Flattener
from qhdcircuits.gates.sequences import SignalSequence
from qhdcircuits.memory import available_bytes, require_memory
from qhdcircuits.simulation.aer_job import Job, simulator
from qhdcircuits.simulation.lowering import Lowering, Operation
from qhdcircuits.simulation.tables import Group, Snapshot, batches

_BYTES_PER_AMPLITUDE = 80
# Up to this width, one state of all variables is as quick as one for each group.
_MAX_JOINT_QUBITS = 10
_QUICK_SECONDS = 4.0


class AerEngine:
    """Every gate of the circuit on Aer, either fully decomposed or in blocks.

    In blocks, uncoupled groups of variables are separate states, each with its own copy of the
    ancillas. That leaves out only what one group's leak does to the next, which epsilon covers.
    """

    def __init__(self, program: Program, flat: bool, options: Mapping[str, Any]) -> None:
        program.require_precision()
        self._program, self._flat = program, flat
        self._backend = simulator(options)
        self._lower, self._flattener = Lowering(), Flattener()
        grid = program.landscape.grid
        self._groups = [tuple(range(grid.dimension))] if flat else _separate_groups(program)
        self._data = [len(group) * grid.qubits for group in self._groups]
        self._place = {
            qubit: (state, own)
            for state, group in enumerate(self._groups)
            for own, qubit in enumerate(grid.register(group))
        }
        self._widths = [program.num_qubits] if flat else _least_widths(program, self._groups)
        self._require_memory()
        for gate in () if flat else program.evolution.samples:
            for state, operations, wires in self._pieces(gate, range(gate.num_qubits)):
                used = (wires[qubit] + 1 for each in operations for qubit in each.qubits)
                self._widths[state] = max(self._widths[state], max(used, default=0))
        self._require_memory()
        self.batches = batches(program.landscape, self._groups)

    def _require_memory(self) -> None:
        method, grid = self._backend.options.method, self._program.landscape.grid
        widths = self._data if method == "matrix_product_state" else self._widths
        power = 2 if method == "density_matrix" else 1
        room = int(math.log2(available_bytes() / (_BYTES_PER_AMPLITUDE * len(widths)))) // power
        qubits = grid.qubits - math.ceil((max(widths) - room) / max(map(len, self._groups)))
        advice = f"About {room} qubits fit" + f", which is {qubits} a variable" * (qubits > 0)
        require_memory(
            sum(_BYTES_PER_AMPLITUDE << power * width for width in widths),
            f"simulating {max(widths)} qubits on Aer",
            advice + ". The fast engine needs no ancillas.",
        )

    def run(self, watched: Collection[int], with_amplitudes: bool) -> Iterator[Snapshot | None]:
        """A snapshot for each of iterations 0 … K that is watched, and None for the others."""
        program, steps = self._program, self._program.settings.steps
        has_amplitudes = self._backend.options.method == "statevector"
        if with_amplitudes and not has_amplitudes:
            raise InputError("observables need amplitudes, and so Aer's statevector method")
        job, phase = Job(self._backend, self._widths), 0.0
        pending: list[tuple[int, float]] = []
        for k in range(steps + 1):
            phase += self._add(job, program.iteration(k) if k else program.preparation)
            if k == steps and program.evolution.closing is not None:
                phase += self._add(job, program.evolution.closing)
            if k in watched:
                self._save(job, k, with_amplitudes or (k == steps and has_amplitudes))
            pending.append((k, phase))
            if job.is_full or k == steps:
                saved = job.run(resume=k < steps)
                for done, own_phase in pending:
                    yield self._snapshot(saved, done, own_phase) if done in watched else None
                pending = []

    def _add(self, job: Job, gate: NamedGate) -> float:
        """Returns a global phase, which Aer would lose in a job that resumes from a state."""
        if not self._flat:
            for piece in self._pieces(gate, range(gate.num_qubits)):
                job.add(*piece)
            return 0.0
        (circuit,) = job.circuits
        self._flattener.append(circuit, gate, circuit.qubits)
        phase, circuit.global_phase = circuit.global_phase, 0
        return float(phase)

    def _pieces(
        self, gate: Gate, qubits: Sequence[int]
    ) -> Iterator[tuple[int, list[Operation], list[int]]]:
        """The gate in pieces that each act on one state: its number, operations and wires."""
        places = [self._place.get(qubit) for qubit in qubits]
        state, *others = {place[0] for place in places if place}
        if others or gate.name == "iteration":
            for part, wires in gate.blocks():
                yield from self._pieces(part, [qubits[wire] for wire in wires])
            return
        shift = self._data[state] - len(self._place)
        wires = [place[1] if place else q + shift for place, q in zip(places, qubits, strict=True)]
        yield state, self._lower(gate), wires

    def _save(self, job: Job, k: int, amplitudes: bool) -> None:
        for state, (data, width) in enumerate(zip(self._data, self._widths, strict=True)):
            job.save(state, SaveProbabilities(data, f"points {k}"))
            if k == self._program.settings.steps and width > data:
                job.save(state, SaveProbabilities(width - data, f"ancillas {k}"), data)
            if amplitudes:
                job.save(state, SaveStatevector(width, f"state {k}"))

    def _snapshot(self, saved: Sequence[Mapping[str, Any]], k: int, phase: float) -> Snapshot:
        by_group = dict(zip(self._groups, saved, strict=True))

        def gathered(label: str) -> list[np.ndarray]:
            arrays = []
            for batch in self.batches:
                table = batch.objective[0]
                rows = [np.asarray(by_group[group][label])[: table.size] for group in batch.groups]
                arrays.append(np.stack([row.reshape(table.shape, order="F") for row in rows]))
            return arrays

        amplitudes = gathered(f"state {k}") if f"state {k}" in saved[0] else None
        if amplitudes:
            amplitudes[0][0] *= np.exp(1j * phase)
        ancilla_zero = math.prod(float(own.get(f"ancillas {k}", [1])[0]) for own in saved)
        return Snapshot(gathered(f"points {k}"), amplitudes, ancilla_zero)


def _separate_groups(program: Program) -> list[Group]:
    """The groups of variables that are worth a state of their own, and that no gate joins."""
    settings, everything = program.settings, [tuple(range(program.landscape.grid.dimension))]
    if settings.oracle != "phase" or not (settings.split_groups and program.preparation.is_product):
        return everything
    is_small = _least_widths(program, everything)[0] <= _MAX_JOINT_QUBITS
    return everything if is_small else program.landscape.groups


def _sequences(program: Program) -> list[SignalSequence]:
    strongest = program.evolution.strongest
    return [] if strongest is None else strongest.sequences


def _least_widths(program: Program, groups: Sequence[Group]) -> list[int]:
    """The qubits of each state, when work qubits are folded into diagonals."""
    ancillas = {each.encoding.variables[0]: each.encoding.flags + 2 for each in _sequences(program)}
    qubits = program.settings.qubits
    return [len(group) * qubits + max(ancillas.get(j, 0) for j in group) for group in groups]


def is_quick(program: Program) -> bool:
    """Whether `aer` takes seconds, by a model with a time for each block and each amplitude."""
    width = max(_least_widths(program, _separate_groups(program)))
    if width > 20 or program.settings.oracle != "phase" or program.budget.shortfall:
        return False
    grid = program.landscape.grid
    transforms = 2 if grid.qubits <= 5 else 4 * grid.qubits
    blocks = grid.dimension * (20 + transforms)
    for sequence in _sequences(program):
        per_query = (8 + transforms) * len(sequence.encoding.variables)
        blocks += sequence.cost["block_encoding"] * per_query
    return (
        blocks * len(program.evolution.schedule.kinetic) * (3e-5 + 1e-8 * 2**width) < _QUICK_SECONDS
    )
