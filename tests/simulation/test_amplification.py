import json
from collections import Counter

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm3
from qiskit.quantum_info import Statevector, random_statevector

from qhdcircuits import (
    CustomOracles,
    Gaussian,
    InputError,
    Problem,
    Result,
    compile_problem,
    estimate,
    export,
    flatten,
    simulate,
    splitting_error,
)
from qhdcircuits.gates.amplification import Reflection
from qhdcircuits.gates.primitives.classical import index_bits_of
from qhdcircuits.simulation import amplified

SHORT = {"steps": 2, "step_size": 0.1, "t0": 0.8, "alpha": -0.1}
PLANE = Problem("x*y + x^2 - y/2", (-1, 2))


def on_grid(program):
    return program.grid.points(np.moveaxis(np.indices(program.grid.shape), 0, -1))


def by_reflections(program, is_met):
    """Two reflections a round, on the amplitudes of a single run."""
    first = state = simulate(program.changed(amplify=0), "fast").amplitudes
    for _ in range(program.settings.amplify):
        state = np.where(is_met, -state, state)
        state = 2 * np.vdot(first, state) * first - state
    assert np.linalg.norm(state - first) > 0.3
    return state


@pytest.mark.parametrize("oracle", ["phase", "arithmetic", "auto"])
@pytest.mark.parametrize("method", ["qsvt", "gqsp", "gauge"])
def test_every_method_and_oracle_meets_epsilon_and_is_counted_exactly(method, oracle):
    program = compile_problem(
        Problem("x^2 - x", (-1, 3)),
        qubits=2,
        method=method,
        oracle=oracle,
        goal="t" if oracle == "auto" else "cx",
        epsilon=0.02,
        target=1,
        amplify=2,
        initial_state=Gaussian(2, 1),
        **SHORT | {"steps": 1},
    )
    assert method == "gauge" or estimate(program).queries["block_encoding"]
    expected = by_reflections(program, np.array([False, True, True, False]))
    assert np.linalg.norm(simulate(program, "aer").amplitudes - expected) <= 0.02
    counts, gates = (
        Counter(flatten(program.circuit()).count_ops()),
        estimate(program, measure=False).gates,
    )
    assert (counts["cx"], counts.total()) == (gates["cx"], gates["cx"] + gates["one_qubit"])


@pytest.mark.parametrize("engine", ["aer-gates", "aer", "fast", "mps"])
@pytest.mark.parametrize(("rounds", "boundary"), [(1, "hard"), (3, "periodic")])
def test_engines_agree_with_two_reflections_a_round(engine, rounds, boundary):
    problem = Problem("x*y + x^2 - y/2", (-1, 2), constraints="x + y <= 0.6")
    settings = {"method": "gauge", "epsilon": 1e-7, "boundary": boundary, "order": 2}
    program = compile_problem(problem, qubits=2, target=0.3, amplify=rounds, **SHORT | settings)
    points = on_grid(program)
    is_met = (problem.evaluate(points) <= 0.3) & (points.sum(axis=-1) <= 0.6)
    result, expected = simulate(program, engine), by_reflections(program, is_met)
    assert np.linalg.norm(result.amplitudes - expected) <= 1e-7
    assert result.success_probability == pytest.approx(np.sum(np.abs(expected[is_met]) ** 2))
    assert result.history["iteration"].tolist() == [0, 1, 2, 2 * (2 * rounds + 1)]


@pytest.mark.parametrize(
    ("settings", "marking"),
    [({}, "Z-strings"), ({"goal": "t"}, "look-up"), ({"oracle": "arithmetic"}, "comparison")],
)
def test_the_exported_circuit_amplifies(settings, marking, tmp_path):
    problem = Problem("x + y", (0, 4), maximize=True)
    weak = {"steps": 1, "step_size": 0.1, "method": "gauge", "epsilon": 0.3}
    program = compile_problem(problem, qubits=[2, 1], target=4, amplify=1, **weak | settings)
    assert program.plan.round.marking.name == marking
    export(program, tmp_path / "c.qasm", measure=False)
    circuit = qasm3.load(tmp_path / "c.qasm")
    state = Statevector(flatten(circuit)).data[:8].reshape(4, 2, order="F")
    assert (
        np.linalg.norm(state - by_reflections(program, on_grid(program).sum(axis=-1) >= 4)) <= 0.3
    )


@pytest.mark.parametrize(("qubits", "block"), [(1, 1), (2, 1), (4, 4), (5, 2)])
def test_the_reflection_gate_by_gate(qubits, block):
    gate, start = Reflection(qubits, block), random_statevector(2**qubits, seed=0)
    work = Statevector.from_int(0, 2 ** (gate.num_qubits - qubits))
    expected = Statevector(start.data * np.where(np.arange(2**qubits), -1, 1)).expand(work)
    np.testing.assert_allclose(start.expand(work).evolve(gate).data, expected.data, atol=1e-12)


def test_the_runs_share_epsilon():
    program = compile_problem(PLANE, qubits=3, epsilon=0.05, target=0, amplify=3, **SHORT)
    single = estimate(program.changed(amplify=0, epsilon=0.05 / 7))
    whole = estimate(program)
    assert whole.degree >= single.degree > estimate(program.changed(amplify=0)).degree
    assert whole.queries["f"] == 7 * single.queries["f"] + 3
    assert sum(whole.error_budget.values()) == pytest.approx(0.05)


@pytest.mark.parametrize(
    ("problem", "target", "feasible"),
    [
        (Problem("styblinski-tang:12"), -150, lambda x: True),
        (Problem("ackley:6", (-4, 5)), 9, lambda x: True),
        (
            Problem(
                "sum(x[i], i=1..6)",
                (0, 16),
                maximize=True,
                constraints=[
                    "x[1] + x[2] - x[3] = 7.2",
                    "x[4]*x[5] + x[6]^2 <= 150",
                    "x[1]^2 + x[6] >= 9",
                ],
            ),
            45,
            lambda x: (
                (abs(x[0] + x[1] - x[2] - 7.2) <= 1.5)
                & (x[3] * x[4] + x[5] ** 2 <= 150)
                & (x[0] ** 2 + x[5] >= 9)
            ),
        ),
    ],
    ids=["tables", "formula", "ties and constraints"],
)
def test_a_large_marking_compares_by_arithmetic(problem, target, feasible):
    settings = {"method": "gauge", "goal": "t", "epsilon": 0.03, "steps": 3}
    program = compile_problem(problem, qubits=4, target=target, amplify=2, **settings)
    indices = program.grid.scattered_indices(4000)
    points = program.grid.points(indices)
    is_met = feasible(points.T) & (problem.evaluate(points) <= (-1) ** problem.maximize * target)
    marked = program.amplification.marking.is_marked(index_bits_of(indices, program.grid.lengths))
    assert is_met.sum() > 50
    assert np.array_equal(marked, is_met)
    report = estimate(program)
    assert any("may also take points that miss the target" in note for note in report.notes)
    assert report.components["reflection"]["gates"]["toffoli"] >= 2 * (program.grid.num_qubits - 2)
    assert report.components["marking"]["queries"]["f"] >= 4


@pytest.mark.parametrize("target", [-9, -1, 0.5, 1, 9])
def test_a_users_oracle_marks(target):
    shifted = QuantumCircuit(4)
    shifted.cx([0, 1], [2, 3])
    shifted.x(3)
    program = compile_problem(
        Problem("x", (-2, 2)),
        qubits=2,
        method="gauge",
        oracles=CustomOracles(shifted, bits=2),
        target=target,
        amplify=1,
        **SHORT,
    )
    marked = program.amplification.marking.is_marked(index_bits_of(np.arange(4)[:, None], [2]))
    assert program.plan.round.marking.name == "your own oracle"
    assert np.array_equal(marked, np.arange(-2, 2) <= target)


def test_a_large_state_is_drawn_from_both_sides_of_the_target(qhd, monkeypatch):
    line = "run rastrigin:4 --qubits 3 --steps 5 --method gauge --target 15 --amplify 1 --json"
    listed = json.loads(qhd(f"{line} --engine fast").stdout)
    monkeypatch.setattr(amplified, "_MAX_LISTED_QUBITS", 0)
    drawn = json.loads(qhd(f"{line} --engine mean-field --shots 2000 --seed 1 --save r.npz").stdout)
    before, after = drawn["history"]["success_probability"][-2:]
    assert after == pytest.approx(before * (3 - 4 * before) ** 2)
    assert after == pytest.approx(listed["success_probability"])
    assert abs(after - before) > 0.2
    values = Result.load("r.npz").sample_values
    assert abs(drawn["expected_f"] - listed["expected_f"]) < 4 * values.std() / np.sqrt(4096)
    assert np.mean(values <= 15) == pytest.approx(after, abs=0.03)


def test_the_range_of_an_amplified_probability():
    for lower, upper in np.sort(np.random.default_rng(0).random((20, 2)) ** 3):
        values = np.sin(5 * np.arcsin(np.sqrt(np.linspace(lower, upper, 2000)))) ** 2
        assert amplified.amplified_range(lower, upper, 2) == pytest.approx(
            (values.min(), values.max()), abs=1e-4
        )


def test_the_splitting_error_is_that_of_one_run():
    program = compile_problem(PLANE, qubits=2, method="gauge", target=0, amplify=1, **SHORT)
    assert splitting_error(program) == splitting_error(program.changed(amplify=0))


@pytest.mark.parametrize(
    ("problem", "settings", "message"),
    [
        (PLANE, {"target": None}, "amplify needs a target"),
        (Problem("sphere:8"), {"max_qubits": 43}, "amplifying needs"),
        (Problem("sphere:4", constraints="x1*x2*x3*x4 = 1"), {}, "two inequalities"),
    ],
)
def test_refusals(problem, settings, message):
    with pytest.raises(InputError, match=message):
        compile_problem(
            problem, **{"method": "gauge", "target": 1, "amplify": 1} | SHORT | settings
        )
