"""`estimate`: what a program costs, read from its named gates."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from qhdcircuits.compiler import Program, require_program
from qhdcircuits.gates.base import NamedGate
from qhdcircuits.gates.cost import Cost
from qhdcircuits.gates.kinetic import KineticPhase
from qhdcircuits.gates.potential import Potential
from qhdcircuits.records import json_ready
from qhdcircuits.resources import formats
from qhdcircuits.resources.clifford_t import T_PER_TOFFOLI, t_per_rotation
from qhdcircuits.resources.physical import ERROR_RATE, physical_cost
from qhdcircuits.storage import PathLike

FORMAT, FORMAT_VERSION = "qhdcircuits estimate", 1
QUERIES = ("f", "grad", "block_encoding")
COUNTED_GATES = ("cx", "rzz", "one_qubit", "rotations", "toffoli", "uncompute")
MARKS: dict[str, Any] = {
    "qubits": "exact",
    "lambda": "exact",
    "degree": "exact",
    "queries": dict.fromkeys(QUERIES, "exact"),
    "gates": dict.fromkeys(COUNTED_GATES, "exact") | {"t": "estimate"},
    "depth": "bound",
    "error_budget": {
        **dict.fromkeys(("polynomial", "gradient_rounding", "potential", "fourier"), "bound"),
        "floating_point": "estimate",
    },
    "physical": {"error_rate": "exact"} | dict.fromkeys(("qubits", "seconds", "error"), "estimate"),
}


@dataclass(frozen=True, kw_only=True)
class Report:
    """The cost of a whole circuit. `as_dict()["marks"]` says which figures are exact.

    Attributes:
        qubits: Logical qubits.
        normalization: λ, summed over the block-encodings. It is 0 if there are none.
        degree: The degree of the polynomial for one exp(−ihH2), summed in the same way.
        groups: The `variables`, `lambda`, `tau` and `degree` of each block-encoding.
        queries: Calls of O_f (`f`), O_∇f (`grad`) and the `block_encoding`.
        gates: `cx`, `rzz` and `one_qubit` add up to the decomposed circuit. `rotations`,
            `toffoli` and `uncompute` count parts of it again, and `t` is its Clifford+T cost.
        depth: An upper bound on the depth of the decomposed circuit.
        components: The `qubits`, `queries`, `gates` and `depth` of each part of the algorithm.
        error_budget: The shares of epsilon.
        notes: What the reader should know before quoting the figures.
        inputs: The problem, the settings, the options and the package versions.
        physical: From `with_physical`: the physical `qubits`, the `seconds` of one shot and its
            logical `error`, at the physical `error_rate`.
    """

    qubits: int
    normalization: float
    degree: int
    queries: dict[str, int]
    gates: dict[str, int]
    depth: int
    groups: list[dict[str, Any]] = field(repr=False)
    components: dict[str, dict[str, Any]] = field(repr=False)
    error_budget: dict[str, float] = field(repr=False)
    notes: list[str] = field(repr=False)
    inputs: dict[str, Any] = field(repr=False)
    physical: dict[str, float] | None = None

    def with_physical(self, error_rate: float = ERROR_RATE) -> "Report":
        """This report with `physical` filled in by Microsoft's `qdk`, its telemetry off."""
        measurements = self.gates["uncompute"] + self.qubits
        physical = physical_cost(self.qubits, self.gates["t"], measurements, error_rate)
        return replace(self, physical=physical)

    def as_dict(self) -> dict[str, Any]:
        """The report as JSON values."""
        figures = {"lambda" if k == "normalization" else k: v for k, v in vars(self).items()}
        inputs = figures.pop("inputs")
        header = {"format": FORMAT, "version": FORMAT_VERSION}
        return json_ready(header | figures | {"marks": MARKS} | inputs)

    def save(self, path: PathLike) -> None:
        """Write a `.json`, `.csv` or `.md` file."""
        formats.save(self.as_dict(), path)

    def beside(self, *others: "Report") -> "Comparison":
        """This report and others, with their totals side by side."""
        return Comparison([self, *others])

    def _repr_markdown_(self) -> str:
        return formats.as_markdown(self.as_dict())


@dataclass(frozen=True)
class Comparison:
    """Several reports, from `Report.beside`."""

    reports: Sequence[Report]

    def as_dict(self) -> dict[str, Any]:
        """The reports as JSON values, in a list under `reports`."""
        header = {"format": "qhdcircuits comparison", "version": 1}
        return header | {"reports": [report.as_dict() for report in self.reports]}

    def save(self, path: PathLike) -> None:
        """Write a `.json`, `.csv` or `.md` file."""
        formats.save(self.as_dict(), path)

    def _repr_markdown_(self) -> str:
        return formats.as_markdown(self.as_dict())


def estimate(program: Program, *, measure: bool = True) -> Report:
    """Count a program without flattening it or solving its phase factors.

    Args:
        program: From `compile_problem`.
        measure: Count `program.circuit(measure=True)`, which leaves out a closing phase that
            no measurement can see. The measurements themselves are not counted.

    >>> from qhdcircuits import Problem, compile_problem
    >>> program = compile_problem(Problem("x^2", (-1, 1)), steps=1000, method="gauge")
    >>> estimate(program).queries
    {'f': 1000, 'grad': 0, 'block_encoding': 0}
    """
    require_program(program)
    cost = program.gate(measure).cost
    rotation_cost = t_per_rotation(cost["rotations"], program.settings.epsilon)
    widths, depths = _extents(program, measure)
    components = {}
    for name in cost.components:
        own = _share(cost, name)
        depth = min(depths[name], own.size, cost.depth)
        components[name] = {"qubits": widths[name], **_counts(own, rotation_cost), "depth": depth}
    groups = _groups(program)
    budget = program.budget
    return Report(
        qubits=program.num_qubits,
        normalization=float(sum(group["lambda"] for group in groups)),
        degree=sum(group["degree"] for group in groups),
        **_counts(cost, rotation_cost),
        depth=cost.depth,
        groups=groups,
        components=components,
        error_budget={share: getattr(budget, share) for share in MARKS["error_budget"]},
        notes=[budget.shortfall] if budget.shortfall else [],
        inputs=program.inputs() | {"options": {"measure": bool(measure)}},
    )


def _counts(cost: Cost, rotation_cost: int) -> dict[str, Any]:
    gates = {kind: int(cost[kind]) for kind in COUNTED_GATES}
    # A measurement takes the place of the T gates that uncompute an AND.
    written_out = int(cost["t"]) - T_PER_TOFFOLI * gates["uncompute"]
    gates["t"] = written_out + rotation_cost * gates["rotations"]
    return {"queries": {kind: int(cost[kind]) for kind in QUERIES}, "gates": gates}


def _share(cost: Cost, component: str) -> Cost:
    return Cost(Counter({key: n for key, n in cost.counts.items() if key[0] == component}))


def _extents(program: Program, measure: bool) -> tuple[Counter[str], Counter[str]]:
    """For each component, the qubits in use while it runs, and a bound on its depth alone."""
    widths: Counter[str] = Counter()
    depths: Counter[str] = Counter()
    for shapes, uses in _exponentials(program, measure):
        deepest: Counter[str] = Counter()
        for gate in shapes:
            for name in gate.cost.components:
                widths[name] = max(widths[name], gate.num_qubits)
                depth = min(gate.cost.depth, _share(gate.cost, name).size)
                deepest[name] = max(deepest[name], depth * int(uses))
        depths += deepest
    return widths, depths


def _exponentials(program: Program, measure: bool) -> Iterator[tuple[list[NamedGate], int]]:
    """For each kind of gate in the product formula, its largest shapes and its number of uses."""
    evolution, schedule = program.evolution, program.evolution.schedule
    closing = evolution.closing
    potentials = [g for g in evolution.samples if isinstance(g, Potential) and g is not closing]
    kinetic = next(g for g, _ in evolution.iteration(1).parts() if isinstance(g, KineticPhase))
    yield [program.preparation], 1
    yield list(potentials), len(schedule.potential)
    yield [kinetic], schedule.kinetic_phases.sum()
    if evolution.strongest is not None:
        yield [evolution.strongest], int(np.count_nonzero(schedule.anticommutator))
    if closing is not None and not measure:
        yield [closing], 1


def _groups(program: Program) -> list[dict[str, Any]]:
    """The block-encodings, at the largest weight that the anticommutator takes."""
    strongest, settings = program.evolution.strongest, program.settings
    if strongest is None:
        return []
    assert settings.step_size is not None
    step, names = settings.step_size / settings.substeps, program.landscape.grid.names
    degrees = {id(sequence.encoding): sequence.degree for sequence in strongest.sequences}
    return [
        {
            "variables": [names[j] for j in encoding.variables],
            "lambda": abs(strongest.weight) * encoding.normalization / step,
            "tau": abs(strongest.weight) * encoding.normalization,
            "degree": degrees.get(id(encoding), 0),
        }
        for encoding in program.evolution.encodings
    ]
