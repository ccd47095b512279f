import itertools
import math

import numpy as np
import pytest

from qhdcircuits import Gaussian, Problem, compile_problem, estimate
from qhdcircuits.costing import classical, guessing
from qhdcircuits.costing.classical import classical_baseline
from qhdcircuits.costing.guessing import blind_baselines, subset_simulation, successful_share
from qhdcircuits.costing.one_coordinate import quick_objective
from qhdcircuits.costing.scipy_methods import METHODS

WELLS = Problem("x^4 - 16x^2 + 5x + y^4 - 16y^2 + 5y", (-5, 4))


def program_for(problem, target, **settings):
    return compile_problem(problem, target=target, steps=1, method="gauge", goal="t", **settings)


def test_guessing_and_grover_follow_from_a_count_of_the_grid():
    problem = Problem("x*y + z", (-1, 1), constraints="x + z >= -0.4", maximize=True)
    program = program_for(problem, 1.2, qubits=3)
    points = itertools.product(np.arange(-1, 1, 0.25), repeat=3)
    share = np.mean([x * y + z >= 1.2 and x + z >= -0.4 for x, y, z in points])
    guess, grover = blind_baselines(program, 0.99)
    assert guess["probability"] == pytest.approx(share)
    assert guess["evaluations"] == math.ceil(math.log(0.01) / math.log(1 - share))
    miss = math.cos((2 * grover["rounds"] + 1) * math.asin(math.sqrt(share))) ** 2
    assert miss ** grover["shots"] <= 0.01
    assert grover["rounds"] * grover["shots"] <= math.pi / 4 / math.sqrt(share)
    parts = estimate(program.changed(amplify=1)).components
    each = parts["marking"]["gates"]["t"] + parts["reflection"]["gates"]["t"]
    assert grover["t"] == grover["rounds"] * grover["shots"] * each > 0


def test_subset_simulation_finds_a_binomial_tail():
    def score(indices):
        ones = (indices > 0).sum(axis=1)
        return np.where(ones <= 1, -np.inf, ones)

    exact = (1 + 12 * 3) / 4**12
    assert 0.5 < subset_simulation(score, np.full(12, 4), seed=0) / exact < 2


@pytest.mark.parametrize(
    ("name", "target", "qubits", "method"),
    [("ackley:3", 3, 6, "subset simulation"), ("rotated-wells:2", 0.08, 9, "one coordinate")],
)
def test_estimates_of_the_share_agree_with_a_count(name, target, qubits, method, monkeypatch):
    problem = Problem(name, (-4, 4))
    program = program_for(problem, target, qubits=qubits, initial_state=Gaussian(0, 0.39))
    exact, _ = successful_share(program)
    monkeypatch.setattr(guessing, "MOST_JUDGED_QUBITS", 0)
    assert successful_share(program) == (pytest.approx(exact, rel=0.3), method)


@pytest.mark.parametrize("method", METHODS)
def test_each_method_counts_every_call_and_stops_at_the_target(method, monkeypatch):
    values = []

    def f(x):
        values.append(float(WELLS.evaluate(np.transpose(x)).min()))
        return WELLS.evaluate(np.transpose(x))

    problem = Problem(f, [(-5, 4)] * 2)
    monkeypatch.setattr(classical, "METHODS", {method: METHODS[method]})
    monkeypatch.setattr(classical, "_RUNS", 1)
    monkeypatch.setattr(classical, "_FIRST_BUDGET", 5000)
    values.clear()
    found = classical_baseline(problem, -156)
    assert (found["method"], found["reached"], found["evaluations"]) == (method, 1, len(values))
    assert values[-1] == pytest.approx(found["best_f"])
    assert values[-1] <= -156 < min(values[:-1])


def test_the_race_keeps_to_constraints_and_to_the_users_sign():
    problem = Problem("x + y", (-2, 2), constraints="x^2 + y^2 = 2", maximize=True)
    first, again = (classical_baseline(problem, 1.999, seed=3) for _ in range(2))
    assert 1.999 <= first["best_f"] <= 2 + 1e-6
    assert first | {"seconds": 0} == again | {"seconds": 0}


def test_a_target_out_of_reach_names_no_method(monkeypatch):
    monkeypatch.setattr(classical, "_EVALUATIONS", 100)
    monkeypatch.setattr(classical, "_EVALUATIONS_PER_VARIABLE", 0)
    found = classical_baseline(WELLS, -157)
    assert (found["method"], found["reached"]) == (None, 0)
    assert found["best_f"] == pytest.approx(-156.6647, abs=1e-3)


def test_scipy_gets_the_same_rotated_wells():
    problem, (f, gradient) = Problem("rotated-wells:4"), quick_objective(4)
    x = np.random.default_rng(0).uniform(-4, 4, 4)
    assert f(x) == pytest.approx(problem.evaluate(x))
    assert gradient(x) == pytest.approx(problem.gradient(x))
