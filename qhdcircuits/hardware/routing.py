"""Fitting a program to a device, whose qubits have only a few neighbours each.

Several circuits for the same state are made, and the device's calibration picks among them. None
may use what is out of service, and none is picked that has more gates than Qiskit's swaps give.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

from qiskit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.transpiler import PassManager, Target, TranspilerError

from qhdcircuits.compiler.plan import Choice
from qhdcircuits.compiler.program import Program, require_program
from qhdcircuits.exports.files import export_routed
from qhdcircuits.hardware.attempts import QISKIT, Attempt, Source, gate_attempts, network_attempts
from qhdcircuits.hardware.chip import Chip
from qhdcircuits.hardware.devices import as_backend
from qhdcircuits.hardware.networks.steps import NoNetworkError, calls_of, steps_of
from qhdcircuits.hardware.quality import broken_gates, forecast, surviving_signal
from qhdcircuits.hardware.targets import in_service, unsupported, working_targets
from qhdcircuits.results.samples import RoutingRecord
from qhdcircuits.support.errors import InputError
from qhdcircuits.support.storage import PathLike

_FAINT_SIGNAL = 0.1
_MOST_GATES = 500_000
# Qiskit's swaps get more trials if the first comes within this factor of the fewest gates. Their
# number is the effort over the two-qubit count.
_WITHIN_REACH, _SEED_EFFORT, _MOST_SEEDS = 1.35, 16_000, 8


@dataclass(frozen=True, eq=False)
class Routed:
    """A program's circuit in a device's own gates, on its physical qubits.

    Attributes:
        circuit: Measures into the same bits as `Program.circuit`, wherever the qubits end. If it
            does without the program's ancillas, it has no register `leak`.
        backend: The device's name.
        two_qubit_gates, depth: Those of `circuit`.
        duration: In seconds, for one shot. None if the device gives no durations.
        fidelity: The predicted chance that a shot meets no error. None without error rates.
        broken_gates: How many of its gates the calibration lists as certain to fail.
        loss: −log `fidelity`, which is about the number of errors in a shot.
        choice: The construction that was chosen for the device, why, and the runner-up.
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
    choice: Choice | None = None

    @property
    def signal(self) -> float | None:
        """A rough share of the descent in E[f] that the noise leaves. `sample` measures it."""
        variables = self.program.grid.dimension
        return None if self.loss is None else surviving_signal(self.loss, variables)

    @property
    def layout(self) -> list[int]:
        """The physical qubit on which each qubit of the variables ends, and each ancilla used."""
        if not (layout := self.circuit.layout):
            return list(range(self.circuit.num_qubits))
        registers = layout.initial_layout.get_registers()
        spare = sum(register.size for register in registers if register.name == "spare")
        return layout.final_index_layout()[: -spare or None]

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
    but its kinetic phases may be exact where the program's spend some of ε. Each instruction is
    one that the target allows. `Routed.choice` names any other plan that it was built from.

    Args:
        program: From `compile_problem`.
        backend: A back end, a target, or a name such as `"fake_fez"`, `"ibm_fez"`,
            `"line:20:0.003"`, `"grid:4x5:0.003"` or `"all-to-all:20:0.001"`.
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
    calls, steps = partial(calls_of, measure=measure), partial(steps_of, program, measure)
    return best_routing(Source(program, measure, calls, steps), backend, progress)


class _Trial(NamedTuple):
    """An attempt in the device's gates, with the target and the last passes that it was given."""

    attempt: Attempt
    working: tuple[Target, PassManager | None]
    circuit: QuantumCircuit
    gates: int
    duration: float | None
    loss: float | None

    @property
    def rank(self) -> tuple[float, int, int]:
        return round(self.loss or 0, 9), self.gates, len(self.circuit)


def best_routing(
    source: Source, backend: BackendV2 | Target | str, progress: Callable[[int, int], None] | None
) -> Routed:
    """As `route`, for a program whose weights may be left open."""
    device, program = as_backend(backend), source.program
    name, target = device.name, in_service(device.target)
    program.require_precision()
    if source.size > _MOST_GATES:
        raise InputError(
            f"the circuit has {source.size:,} two-qubit gates, and routing takes up to "
            f"{_MOST_GATES:,}. A device can run a few thousand. Use fewer steps or qubits, and the "
            "method gauge."
        )
    trials: list[_Trial] = []
    failures: list[str] = []

    def make(queue: list[tuple[Attempt, tuple[Target, PassManager | None]]]) -> None:
        total = len(trials) + len(failures) + len(queue)
        for attempt, working in queue:
            if progress:
                progress(len(trials) + len(failures), total)
            try:
                circuit = attempt.transpiled(*working)
            except TranspilerError as error:
                # The links of one kind may be too few for the circuit, and another's enough.
                failures.append(error.message)
                continue
            if fault := unsupported(circuit, target):
                failures.append(fault)
                continue
            gates = circuit.num_nonlocal_gates()
            trials.append(_Trial(attempt, working, circuit, gates, *forecast(circuit, target)))

    refusals: list[str] = []
    make(
        [
            (own, pair)
            for pair in working_targets(target)
            for own in _attempts(source, name, pair[0], refusals)
        ]
    )
    if not trials:
        cause = " It has too few qubits that are in service and connected." * (
            target is not device.target
        )
        raise InputError(f"cannot compile for {name}: {failures[-1].rstrip('.')}.{cause}")
    fewest = min(trial.gates for trial in trials)
    # Where the first trial needed no swap, more trials could save none.
    near = [
        t
        for t in trials
        if t.attempt.layout is None and t.gates < _WITHIN_REACH * fewest and _has_swaps(t.circuit)
    ]
    for trial in sorted(near, key=lambda trial: trial.gates)[:1]:
        seeds = range(min(_MOST_SEEDS, _SEED_EFFORT // source.size))
        make([(replace(trial.attempt, seed=s, is_thorough=True), trial.working) for s in seeds])

    by_qiskit = [t.gates for t in trials if t.attempt.construction.startswith(QISKIT)]
    allowed = [trial for trial in trials if trial.gates <= min(by_qiskit, default=trial.gates)]
    best = min(allowed, key=lambda trial: trial.rank)
    fidelity = None if best.loss is None else math.exp(-best.loss)
    figures = best.gates, best.circuit.depth(), best.duration, fidelity
    broken, choice = broken_gates(best.circuit, target), _choice(name, best, trials, refusals)
    return Routed(program, best.circuit, name, *figures, broken, best.loss, choice)


def _attempts(source: Source, name: str, target: Target, refusals: list[str]) -> Iterator[Attempt]:
    """Any reason why there is no circuit of networks among them is added to `refusals`."""
    program = source.program
    needed, chip = (
        program.num_qubits,
        Chip.of(target, source.size / program.num_qubits, program.num_qubits),
    )
    try:
        for attempt in network_attempts(source, chip):
            needed = program.grid.num_qubits
            yield attempt
    except NoNetworkError as error:
        refusals.append(str(error))
    if target.num_qubits and needed > target.num_qubits:
        raise InputError(f"the circuit has {needed} qubits, and {name} has {target.num_qubits}")
    if program.num_qubits <= (target.num_qubits or program.num_qubits):
        yield from gate_attempts(source, chip, target)


def _has_swaps(circuit: QuantumCircuit) -> bool:
    layout = circuit.layout
    return bool(layout) and layout.final_index_layout() != layout.initial_index_layout(True)


def _choice(name: str, best: _Trial, trials: list[_Trial], refusals: list[str]) -> Choice:
    def described(trial: _Trial) -> str:
        errors = f" and about {trial.loss:,.3g} errors a shot" if trial.loss else ""
        return f"{trial.gates:,} two-qubit gates{errors}"

    others = [trial for trial in trials if trial.attempt.construction != best.attempt.construction]
    second = min(others, key=lambda trial: trial.rank, default=None)
    reason = f"{described(best)}, the best of {len(trials)} tried"
    reason += "".join(f". {note[0].upper()}{note[1:-1]}" for note in best.attempt.notes)
    if refusals:
        reason += f". Networks of registers do not apply, as {refusals[0]}"
    runner_up = second and f"{second.attempt.construction}: {described(second)}"
    return Choice(f"circuit for {name}", best.attempt.construction, reason, runner_up)
