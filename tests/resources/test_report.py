import json
import math
from collections import Counter, defaultdict

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import synthesis
from qiskit.circuit.library import RZGate
from qiskit.quantum_info import Operator

from qhdcircuits import (
    Gaussian,
    Hamiltonian,
    InputError,
    Problem,
    QuadraticProgram,
    compile_problem,
    estimate,
    flatten,
)
from qhdcircuits.gates.base.clifford_t import SYNTHESES
from qhdcircuits.gates.base.named_gate import Adjoint, NamedGate
from qhdcircuits.gates.gradient import sequences

MODELLED = ("t", "plain_t", "synthesized")
ROTATIONS = ("rx", "ry", "rz", "rzz")
SHORT = {"qubits": 2, "steps": 2, "step_size": 0.05, "t0": 1, "epsilon": 1e-2}


def tally(gate, seen):
    """Queries and AND gates, from visiting every named gate and reading no cost."""
    if id(gate) not in seen:
        is_inverse = isinstance(gate, Adjoint)
        marks = (gate.gate if is_inverse else gate).marks
        total = Counter({"uncompute": 1} if is_inverse and "toffoli" in marks else marks)
        for part, _ in gate.parts():
            if isinstance(part, NamedGate):
                total += tally(part, seen)
        seen[id(gate)] = gate, total
    return seen[id(gate)][1]


def assert_counts_are_the_circuits(program, measure):
    report, circuit = estimate(program, measure=measure), program.circuit(measure)
    flat = flatten(circuit)
    names = Counter(flat.count_ops())
    del names["measure"]
    marked = tally(program.gate(measure), {})
    assert report.qubits == flat.num_qubits
    assert report.queries == {kind: marked[kind] for kind in ("f", "grad", "block_encoding")}
    assert {kind: count for kind, count in report.gates.items() if kind not in MODELLED} == {
        "cx": names["cx"],
        "rzz": names["rzz"],
        "one_qubit": names.total() - names["cx"] - names["rzz"],
        "rotations": sum(names[name] for name in ROTATIONS),
        "toffoli": marked["toffoli"],
        "uncompute": marked["uncompute"],
    }
    # The T estimate relies on there being no T gate outside the AND gates.
    assert names["t"] + names["tdg"] == 4 * (marked["toffoli"] + marked["uncompute"])
    assert flat.depth() - measure <= report.depth
    for kind, total in report.gates.items():
        assert sum(own["gates"][kind] for own in report.components.values()) == total
    assert sum(report.error_budget.values()) <= program.settings.epsilon * (1 + 1e-12)


@pytest.mark.parametrize("oracle", ["phase", "arithmetic"])
@pytest.mark.parametrize("method", ["qsvt", "gqsp", "gauge"])
@settings(max_examples=6)
@given(seed=st.integers(0, 2**32))
def test_exact_counts_equal_the_decomposed_circuit_and_bounds_hold(method, oracle, seed):
    generator = np.random.default_rng(seed)
    terms = ["x^2", "x*y", "cos(3*y)", "z", "y^3", "y*z", "sin(x*y)", "exp(z)"]
    chosen = generator.choice(terms, generator.integers(1, 4), replace=False)
    problem = Problem(" + ".join(f"{generator.uniform(0.2, 1):.3f}*{t}" for t in chosen), (-1, 1))
    options = {
        "qubits": (1, 2, 3) if oracle == "phase" else (1, 2),
        "steps": (1, 2),
        "order": (1, 2),
        "substeps": (1, 2) if oracle == "phase" else (1,),
        "beta": (0, 0.3),
        "epsilon": (1e-2, 1e-4) if oracle == "phase" else (1e-2,),
        "split_groups": (False, True),
        "native_rzz": (False, True),
        "initial_state": (None, Gaussian()),
    }
    drawn = {name: values[generator.integers(len(values))] for name, values in options.items()}
    program = compile_problem(problem, method=method, oracle=oracle, **SHORT | drawn)
    assert_counts_are_the_circuits(program, measure=bool(generator.integers(2)))


def test_an_anticommutator_that_varies_is_counted_step_by_step():
    hamiltonian = Hamiltonian(kinetic=0.5, objective=1, anticommutator=lambda t: 4 * (t - 1))
    options = SHORT | {"steps": 4, "hamiltonian": hamiltonian}
    assert_counts_are_the_circuits(compile_problem(Problem("x^2", (-1, 1)), **options), True)


def elementary_gates(gate, wires, component=""):
    component = (gate.gate if isinstance(gate, Adjoint) else gate).component or component
    for part, qubits in gate.parts():
        own = [wires[qubit] for qubit in qubits]
        if isinstance(part, NamedGate):
            yield from elementary_gates(part, own, component)
        else:
            yield component, own


@pytest.mark.parametrize(("method", "oracle"), [("gqsp", "phase"), ("gauge", "arithmetic")])
def test_each_component_keeps_to_its_gates_qubits_and_depth(method, oracle):
    problem = Problem("x*y + cos(z)", (-1, 1))
    program = compile_problem(problem, method=method, oracle=oracle, order=2, **SHORT)
    sizes, busy_until = Counter(), defaultdict(Counter)
    for component, wires in elementary_gates(program.gate(), range(program.num_qubits)):
        sizes[component] += 1
        finish = 1 + max(busy_until[component][wire] for wire in wires)
        dict.update(busy_until[component], dict.fromkeys(wires, finish))
    components = estimate(program, measure=False).components
    assert components.keys() == sizes.keys()
    for name, own in components.items():
        assert own["gates"]["cx"] + own["gates"]["one_qubit"] == sizes[name]
        assert max(busy_until[name].values()) <= own["depth"]
        assert max(busy_until[name]) < own["qubits"]


@pytest.mark.parametrize("changes", [{}, {"substeps": 3}, {"split_groups": False}])
def test_lambda_is_that_of_the_definition(changes):
    problem = Problem("cube-wave", {"x": (-2, 2), "y": (0, 1)})
    report = estimate(compile_problem(problem, **SHORT | {"qubits": 4} | changes))
    expected = 0
    for low, high in problem.bounds.values():
        x = np.linspace(low, high, 16, endpoint=False)
        expected += (
            0.05 * np.pi * 16 / (high - low) * abs(x**3 - np.pi * np.sin(2 * np.pi * x)).max()
        )
    assert report.normalization == pytest.approx(expected)
    assert len(report.groups) == (1 if "split_groups" in changes else 2)
    steps = 2 * changes.get("substeps", 1)
    assert sum(group["tau"] for group in report.groups) == pytest.approx(expected * 0.1 / steps)
    assert report.queries["block_encoding"] == 3 * report.degree * steps


@pytest.mark.skipif(not hasattr(synthesis, "gridsynth_rz"), reason="needs a newer Qiskit")
@pytest.mark.parametrize("epsilon", [1e-1, 1e-4, 1e-8])
def test_the_t_cost_of_rotations_is_that_of_real_synthesis(epsilon):
    counts = []
    for angle in np.random.default_rng(0).uniform(-np.pi, np.pi, 20):
        # Qiskit's tolerance is twice the error in operator norm, as the assertion confirms.
        circuit = synthesis.gridsynth_rz(angle, 2 * epsilon / 100)
        assert (
            np.linalg.norm((Operator(circuit) - Operator(RZGate(angle))).data, 2) <= epsilon / 100
        )
        counts.append(sum(circuit.count_ops().get(name, 0) for name in ("t", "tdg")))
    modelled = SYNTHESES["ross-selinger"].t_gates(epsilon / 100)
    assert np.mean(counts) == pytest.approx(modelled, abs=2)


def test_t_adds_four_for_a_toffoli_to_the_rotations():
    program = compile_problem(Problem("x*y", (0, 1)), oracle="arithmetic", **SHORT)
    gates = estimate(program).gates
    each = np.ceil(0.53 * np.log2(gates["synthesized"] / 1e-2) + 4.86)
    assert gates["t"] == 4 * gates["toffoli"] + gates["plain_t"] + each * gates["synthesized"]


@pytest.mark.parametrize("oracle", ["phase", "arithmetic"])
@pytest.mark.parametrize("method", ["qsvt", "gqsp", "gauge"])
def test_fifty_variables_need_no_phase_factors_and_no_decomposition(method, oracle, monkeypatch):
    for solver in ("qsvt_phases", "gqsp_angles"):
        monkeypatch.delattr(sequences, solver)
    monkeypatch.delattr(NamedGate, "_define")
    matrix = np.random.default_rng(0).uniform(-1, 1, (50, 50))
    program = compile_problem(
        Problem(QuadraticProgram(matrix)), qubits=8, steps=1000, method=method, oracle=oracle
    )
    record = json.loads(json.dumps(estimate(program).as_dict(), allow_nan=False))
    assert record["queries"]["f"] == (1000 if oracle == "phase" else 2000)
    assert (record["queries"]["grad"] == 0) == (record["lambda"] == 0) == (method == "gauge")
    assert record["qubits"] >= 400


@pytest.mark.parametrize("oracle", ["phase", "arithmetic"])
def test_counts_pass_64_bits_and_a_shortfall_of_precision_is_a_note(oracle):
    matrix = 1e2 * np.random.default_rng(0).uniform(-1, 1, (60, 60))
    options = {"qubits": 20, "steps": 10**6, "step_size": 0.01, "oracle": oracle}
    report = estimate(compile_problem(Problem(QuadraticProgram(matrix)), **options))
    per_query = report.gates["cx"] / report.queries["block_encoding"]
    assert report.gates["cx"] > 2**64
    assert 60**2 < per_query < 60**2 * 1e6
    assert "double precision" in report.notes[0]


def test_only_a_program_is_estimated():
    with pytest.raises(InputError, match="compile_problem"):
        estimate(Problem("convex"))


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("sum(x[i]*x[i+1], i=1..30)", {"steps": 12}),
        ("sum(cos(x[i] - 2x[i+1]), i=1..20)", {"steps": 12, "qubits": 2}),
        ("sum(sum(x[i]*x[j]/(i + j), j=1..i), i=1..12)", {"steps": 8}),
        ("x*y + sin(x)", {"oracle": "arithmetic", "steps": 1}),
        ("sin(x*y)", {"oracle": "auto", "goal": "t", "qubits": 5}),
        ("x*y + sin(x)", {"oracle": "auto", "goal": "t", "method": "gqsp"}),
    ],
)
def test_the_depth_is_within_twice_the_real_one(text, settings):
    given = {"method": "gauge", "qubits": 3, "steps": 2, "step_size": 0.01, "t0": 1} | settings
    program = compile_problem(Problem(text, (0, 1)), **given)
    real = flatten(program.circuit()).depth()
    assert real <= estimate(program, measure=False).depth <= 2 * real


@pytest.mark.parametrize("method", ["gauge", "qsvt", "gqsp"])
@pytest.mark.parametrize("settings", [{}, {"boundary": "hard"}, {"oracle": "auto", "goal": "t"}])
def test_exact_angles_are_not_charged_and_the_other_depths_are_bounds(method, settings):
    given = {
        "method": method,
        "qubits": [4, 2],
        "steps": 1,
        "step_size": 0.0137,
        "t0": 1,
    } | settings
    program = compile_problem(Problem("sin(x) + y^3*x", (0.1, 1.3)), **given)
    report, whole = estimate(program, measure=False), program.circuit()
    while any(
        item.name not in ("and_gate", "and_gate_dg") and not item.is_standard_gate()
        for item in whole.data
    ):
        names = {item.name for item in whole.data if not item.is_standard_gate()}
        whole = whole.decompose(sorted(names - {"and_gate", "and_gate_dg"}))

    def is_synthesized(item):
        return bool(item.params) and abs(math.remainder(item.params[0], math.pi / 4)) > 1e-14

    needed = sum(map(is_synthesized, whole.data))
    assert needed <= report.gates["synthesized"] <= needed * (1 if method == "gauge" else 1.1)
    toffolis = whole.depth(lambda item: item.name == "and_gate")
    assert toffolis <= report.toffoli_depth <= 2 * toffolis
    assert whole.depth(is_synthesized) <= report.rotation_depth


def test_each_report_names_its_model():
    program = compile_problem(Problem("cube-wave"), steps=100, method="gauge")
    for name, slope, offset in (("mixed-fallback", 0.53, 4.86), ("ross-selinger", 3, 0)):
        report = estimate(program.changed(synthesis=name))
        each = math.ceil(slope * math.log2(report.gates["synthesized"] / 1e-3) + offset)
        assert report.gates["t"] == each * report.gates["synthesized"] + report.gates["plain_t"]
        assert f"assume {name} synthesis" in report._repr_markdown_()
