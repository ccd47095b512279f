"""Whole programs with `--oracle auto --goal t`."""

import numpy as np
import pytest
import sympy
from dense import Dense, assert_cost_is_exact, x, y, z
from qiskit import qasm2, qpy
from sparse import SparseState

from qhdcircuits import InputError, Problem, compile_problem, estimate, export, flatten, simulate

GOAL = {"oracle": "auto", "goal": "t"}
SCHEDULE = {"steps": 2, "step_size": 0.1, "t0": 1, "alpha": -0.05, "beta": 0.1, "gamma": 5}
CUBE_WAVE = Problem("cube-wave")


@pytest.mark.parametrize(
    ("text", "settings", "construction"),
    [
        ("cos(3x) + x^4 + y^3", {"qubits": [5, 2]}, "look-up"),
        ("cos(3x)", {"qubits": 4, "boundary": "hard", "order": 2}, "look-up"),
        ("cos(3x)", {"qubits": 5, "max_qubits": 42}, "look-up"),
        ("cos(5(x + y))", {"qubits": 4, "beta": 0}, "ridge"),
        ("x*y", {"qubits": 4, "epsilon": 1e-9}, "summed Z-strings"),
    ],
)
def test_gauge_meets_epsilon_gate_by_gate(text, settings, construction):
    given = SCHEDULE | GOAL | {"method": "gauge", "epsilon": 0.06} | settings
    program = compile_problem(Problem(text, (-1, 1)), **given)
    assert construction in [term["construction"] for term in estimate(program).terms]
    exact = simulate(program.changed(oracle="phase", max_qubits=None), "fast").amplitudes.ravel("F")
    found = SparseState(program.num_qubits).apply(program.gate()).on_first(program.grid.num_qubits)
    assert np.linalg.norm(found - exact) <= given["epsilon"]
    assert np.linalg.norm(found - simulate(program, "aer").amplitudes.ravel("F")) < 1e-9
    assert_cost_is_exact(program.gate())


@pytest.mark.parametrize("method", ["qsvt", "gqsp"])
def test_signal_processing_meets_epsilon_gate_by_gate(method):
    schedule = SCHEDULE | {"steps": 1, "alpha": -0.25}
    dense = Dense(sympy.cos(2 * x), {"x": (0, 2)}, 3)
    program = compile_problem(
        dense.problem, qubits=3, method=method, epsilon=0.05, **schedule, **GOAL
    )
    found = SparseState(program.num_qubits).apply(program.gate()).on_first(3)
    assert np.linalg.norm(found - dense.algorithm_1(**schedule)[-1]) <= 0.05
    # The sign of the anticommutator matters more than epsilon.
    assert np.linalg.norm(found - dense.algorithm_1(**schedule | {"alpha": 0.25})[-1]) > 0.1
    assert np.linalg.norm(found - simulate(program, "aer").amplitudes) < 1e-9
    assert_cost_is_exact(program.gate())


@pytest.mark.parametrize(
    ("expression", "qubits"),
    [(sympy.cos(3 * x) + x**3, [5]), (x * y + sympy.sin(y), [3, 2]), (x * y - z * y, [2, 2, 2])],
)
def test_a_fine_epsilon_is_met_on_aer(expression, qubits):
    dense = Dense(expression, dict.fromkeys("xyz"[: len(qubits)], (-1, 1.5)), qubits)
    program = compile_problem(
        dense.problem, qubits=qubits, method="gqsp", epsilon=1e-7, **SCHEDULE, **GOAL
    )
    found = simulate(program, "aer").amplitudes.ravel("F")
    assert np.linalg.norm(found - dense.algorithm_1(**SCHEDULE)[-1]) <= 1e-7


def test_the_register_is_made_once_and_an_iteration_stands_alone():
    program = compile_problem(CUBE_WAVE, qubits=3, steps=30, method="gauge", epsilon=0.5, **GOAL)
    bits = program.evolution.gradient_register.bits
    assert estimate(program).components["phase_gradient"]["gates"]["rotations"] == 2 * (bits - 3)
    assert_cost_is_exact(program.gate())
    after = SparseState(program.num_qubits).apply(program.iteration(9)).on_first(6)
    assert np.linalg.norm(after) == pytest.approx(1, abs=1e-10)


def test_files_hold_the_counted_circuit(tmp_path):
    program = compile_problem(CUBE_WAVE, qubits=4, steps=2, method="gauge", epsilon=0.1, **GOAL)
    expected = flatten(program.circuit(measure=True))
    for name in ("c.qasm2", "c.qpy"):
        export(program, tmp_path / name)
    with open(tmp_path / "c.qpy", "rb") as file:
        circuits = qasm2.load(tmp_path / "c.qasm2"), qpy.load(file)[0]
    for circuit in circuits:
        assert flatten(circuit).count_ops() == expected.count_ops()


@pytest.mark.parametrize("method", ["gauge", "gqsp"])
def test_a_cap_on_the_qubits_is_kept_and_costs_t_gates(method):
    def report(most):
        settings = {"qubits": 7, "steps": 20, "method": method, "max_qubits": most}
        return estimate(compile_problem(CUBE_WAVE, **settings, **GOAL))

    caps = [None, 120, 70, 30]
    reports = list(map(report, caps))
    assert all(each.qubits <= most for each, most in zip(reports[1:], caps[1:], strict=True))
    counts = [each.gates["t"] for each in reports]
    assert counts == sorted(counts)
    assert counts[-1] > 1.5 * counts[0]
    with pytest.raises(InputError, match=r"needs .* qubits, and max_qubits is 13"):
        report(13)


def test_a_cap_holds_for_every_oracle():
    with pytest.raises(InputError, match="--oracle auto may find a smaller one"):
        compile_problem(CUBE_WAVE, oracle="arithmetic", method="gauge", max_qubits=20)


def test_epsilon_goes_where_it_saves_most(monkeypatch):
    settings = {"qubits": 7, "steps": 500, "step_size": 0.02, "method": "gqsp"} | GOAL
    uneven = estimate(compile_problem(CUBE_WAVE, **settings))
    monkeypatch.setattr("qhdcircuits.compiler.budget.ErrorBudget.shared_by", lambda self, _: self)
    assert uneven.gates["t"] < estimate(compile_problem(CUBE_WAVE, **settings)).gates["t"]
    assert sum(uneven.error_budget.values()) == pytest.approx(1e-3, rel=1e-12)
