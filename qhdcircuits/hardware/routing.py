"""Fitting a program to a device, whose qubits have only a few neighbours each.

Several circuits for the same state are tried: with and without RZZ gates, routed by Qiskit with
swaps, and synthesised afresh along a line of qubits. The device's calibration picks among them.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from qiskit import QuantumCircuit
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.providers import BackendV2
from qiskit.transpiler import PassManager, Target, TranspilerError, generate_preset_pass_manager

from qhdcircuits.compiler.program import Program, require_program
from qhdcircuits.exports.definitions import Call, elementary_calls
from qhdcircuits.exports.files import export_routed
from qhdcircuits.gates.base.flatten import flatten
from qhdcircuits.hardware.devices import as_backend
from qhdcircuits.hardware.graphs import connected_groups
from qhdcircuits.hardware.lines import MAX_WIDTH, along_line
from qhdcircuits.hardware.peephole import MergePairs
from qhdcircuits.hardware.quality import broken_gates, forecast, good_lines, surviving_signal
from qhdcircuits.hardware.targets import (
    has_pair_rotation,
    unsupported,
    usable_qubits,
    working_targets,
)
from qhdcircuits.results.samples import RoutingRecord
from qhdcircuits.support.errors import InputError
from qhdcircuits.support.storage import PathLike

#: The elementary gates of a program, and their global phase.
CallsOf = Callable[[Program], tuple[list[Call], float]]

_FAINT_SIGNAL = 0.1
_MOST_GATES = 500_000
# Effort falls with the two-qubit count: these, divided by it, are the seeds and the beam tried.
_SEED_EFFORT, _BEAM_EFFORT = 8000, 100_000
_MOST_SEEDS, _WIDEST_BEAM, _NARROWEST_BEAM = 4, 256, 4


@dataclass(frozen=True, eq=False)
class Routed:
    """A program's circuit in a device's own gates, on its physical qubits.

    Attributes:
        circuit: Measures into the same bits as `Program.circuit`, wherever the qubits end.
        backend: The device's name.
        two_qubit_gates, depth: Those of `circuit`.
        duration: In seconds, for one shot. None if the device gives no durations.
        fidelity: The predicted chance that a shot meets no error. None without error rates.
        broken_gates: How many of its gates the calibration lists as certain to fail.
        loss: −log `fidelity`, which is about the number of errors in a shot.
    """

    program: Program = field(repr=False)
    circuit: QuantumCircuit = field(repr=False)
    backend: str
    two_qubit_gates: int
    depth: int
    duration: float | None
    fidelity: float | None
    broken_gates: int = 0
    loss: float | None = None

    @property
    def signal(self) -> float | None:
        """A rough share of the descent in E[f] that the noise leaves. `sample` measures it."""
        variables = self.program.grid.dimension
        return None if self.loss is None else surviving_signal(self.loss, variables)

    @property
    def layout(self) -> list[int]:
        """The physical qubit on which each of the program's qubits ends."""
        layout = self.circuit.layout
        return layout.final_index_layout() if layout else list(range(self.program.num_qubits))

    @property
    def warnings(self) -> list[str]:
        """What the user should know before running the circuit."""
        if self.broken_gates:
            return [
                f"{self.broken_gates:,} of the gates are out of service on {self.backend}, which "
                "lists their error as 1, and no way around them was found. Use another back end."
            ]
        if self.signal is None or self.signal >= _FAINT_SIGNAL:
            return []
        return [
            f"a shot on {self.backend} will meet about {self.loss:,.1f} errors, so the samples "
            f"will be mostly noise. {self.advice}"
        ]

    @property
    def advice(self) -> str:
        """How to meet less noise."""
        gauge = ", or the method gauge" if self.program.schedule.anticommutator.any() else ""
        return f"Use fewer steps or qubits{gauge}."

    def as_dict(self) -> RoutingRecord:
        """The figures and the layout as JSON values."""
        return RoutingRecord(
            backend=self.backend,
            two_qubit_gates=self.two_qubit_gates,
            depth=self.depth,
            duration=self.duration,
            fidelity=self.fidelity,
            layout=self.layout,
        )

    def export(self, path: PathLike, *, format: str | None = None, delta: float = 1.0) -> None:
        """Write the circuit and its decoder. `path`, `format` and `delta` are as in `export`."""
        export_routed(self.program, self.circuit, path, format, delta)


def route(
    program: Program,
    backend: BackendV2 | Target | str,
    *,
    measure: bool = True,
    progress: Callable[[int, int], None] | None = None,
) -> Routed:
    """Compile for a device in several exact ways, and keep the best. The outcome is repeatable.

    The best has the highest predicted fidelity, or without error rates the fewest two-qubit
    gates. It makes the program's state from |0…0⟩, small rotations and global phase included,
    and each of its instructions is one that the target allows.

    Args:
        program: From `compile_problem`.
        backend: A back end, a target, or a name such as `"fake_fez"` or `"ibm_fez"`.
        measure: Measure every qubit.
        progress: Called with the attempts made and their total.

    Returns:
        The circuit on the device's qubits, with its size, duration and predicted fidelity.

    Raises:
        InputError: If the back end is unknown, or has too few connected qubits.

    >>> from qiskit.providers.fake_provider import GenericBackendV2
    >>> from qhdcircuits import Problem, compile_problem
    >>> program = compile_problem(Problem("x^2", (-1, 1)), qubits=2, steps=2, method="gauge")
    >>> route(program, GenericBackendV2(3, seed=1)).fidelity > 0.9
    True
    """
    require_program(program)
    return best_routing(program, backend, measure, progress)


def best_routing(
    program: Program,
    backend: BackendV2 | Target | str,
    measure: bool,
    progress: Callable[[int, int], None] | None,
    calls_of: CallsOf | None = None,
) -> Routed:
    """As `route`, with the option of other calls in place of the program's own."""
    device = as_backend(backend)
    name, target = device.name, device.target
    size = _checked_size(program, measure, name, target)
    attempts = [
        (own, finish, *attempt)
        for own, finish in working_targets(target)
        for attempt in _attempts(program, measure, own, size, calls_of)
    ]
    best: tuple[tuple[float, int, int], Routed] | None = None
    for done, (own, finish, logical, layout, seed) in enumerate(attempts):
        if progress:
            progress(done, len(attempts))
        try:
            circuit = _transpiled(logical, own, finish, layout, seed)
        except TranspilerError as error:
            # The links of one kind may be too few for the circuit, and the other kind's may not.
            failure = error.message
            continue
        duration, loss = forecast(circuit, target)
        gates, depth = circuit.num_nonlocal_gates(), circuit.depth()
        rank = loss or 0, gates, depth
        if best is not None and rank >= best[0]:
            continue
        if fault := unsupported(circuit, target):
            failure = fault
            continue
        fidelity = None if loss is None else math.exp(-loss)
        figures = gates, depth, duration, fidelity, broken_gates(circuit, target), loss
        best = rank, Routed(program, circuit, name, *figures)
    if best is None:
        raise InputError(f"cannot compile for {name}: {failure}")
    return best[1]


def _checked_size(program: Program, measure: bool, name: str, target: Target) -> int:
    """The two-qubit gates before routing, or 1 if there are none."""
    if target.num_qubits and program.num_qubits > target.num_qubits:
        raise InputError(
            f"the circuit has {program.num_qubits} qubits, and {name} has {target.num_qubits}"
        )
    cost = program.gate(measure).cost
    if (size := cost["cx"] + cost["rzz"]) > _MOST_GATES:
        raise InputError(
            f"the circuit has {size:,} two-qubit gates, and routing takes up to {_MOST_GATES:,}. "
            "A device can run a few thousand. Use fewer steps or qubits, and the method gauge."
        )
    return max(size, 1)


def _attempts(
    program: Program, measure: bool, target: Target, size: int, calls_of: CallsOf | None
) -> Iterator[tuple[QuantumCircuit, list[int] | None, int]]:
    """Circuits for the same state, each with a layout (None for Qiskit's choice) and a seed."""
    is_sparse = target.build_coupling_map() is not None
    seeds = max(1, min(_MOST_SEEDS, _SEED_EFFORT // size)) if is_sparse else 1
    beam = min(_WIDEST_BEAM, _BEAM_EFFORT // size)
    searches = is_sparse and beam >= _NARROWEST_BEAM
    # The style with RZZ has plainer strings, so it often routes better on any device.
    for native_rzz in (False, True) if searches or has_pair_rotation(target) else (False,):
        style = _restyled(program, native_rzz)
        given = calls_of and calls_of(style)
        circuit = circuit_of(style, measure, *given) if given else flatten(style.circuit(measure))
        for seed in range(seeds):
            yield circuit, None, seed
        if len(usable_qubits(target)) < (target.num_qubits or 0):
            # Qiskit may put a qubit that has no neighbour to stay near on a faulty one.
            uses = [
                [circuit.find_bit(qubit).index for qubit in item.qubits] for item in circuit.data
            ]
            yield circuit, good_lines(target, connected_groups(uses, circuit.num_qubits), 1), 0
        if searches:
            calls, phase = given or elementary_calls(style.gate(measure))
            groups = connected_groups([qubits for _, _, qubits in calls], style.num_qubits)
            calls, added_phase = _along_lines(calls, groups, beam)
            circuit = circuit_of(style, measure, calls, phase + added_phase)
            yield circuit, good_lines(target, groups, size / program.num_qubits), 0


def _restyled(program: Program, native_rzz: bool) -> Program:
    if program.settings.native_rzz == native_rzz or program.settings.oracle == "arithmetic":
        return program
    return program.changed(native_rzz=native_rzz)


def _along_lines(calls: list[Call], groups: list[list[int]], beam: int) -> tuple[list[Call], float]:
    """Calls for the same state with each group of qubits on a line, and the phase that it adds."""
    in_lines: list[Call] = []
    added_phase = 0.0
    for group in groups:
        wire = {qubit: k for k, qubit in enumerate(group)}
        own: list[Call] = [
            (name, angle, tuple(wire[qubit] for qubit in qubits))
            for name, angle, qubits in calls
            if qubits[0] in wire
        ]
        if 1 < len(group) <= MAX_WIDTH:
            own, phase = along_line(own, len(group), beam)
            added_phase += phase
        in_lines += [(name, angle, tuple(group[k] for k in wires)) for name, angle, wires in own]
    return in_lines, added_phase


def circuit_of(program: Program, measure: bool, calls: list[Call], phase: float) -> QuantumCircuit:
    """These calls on the program's registers."""
    circuit, kinds = program.circuit(measure).copy_empty_like(), get_standard_gate_name_mapping()
    circuit.global_phase = phase
    for name, angle, qubits in calls:
        operation = kinds[name] if angle is None else kinds[name].base_class(angle)
        circuit.append(operation, qubits, copy=False)
    if measure:
        circuit.measure(circuit.qubits, circuit.clbits)
    return circuit


def _transpiled(
    circuit: QuantumCircuit,
    target: Target,
    finish: PassManager | None,
    layout: list[int] | None,
    seed: int,
) -> QuantumCircuit:
    # Level 1 is the highest that keeps small rotations.
    manager = generate_preset_pass_manager(
        1, target=target, initial_layout=layout, seed_transpiler=seed
    )
    manager.post_routing = PassManager([MergePairs(has_pair_rotation(target))])
    manager.post_optimization = finish
    return manager.run(circuit)
