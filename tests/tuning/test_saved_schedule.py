"""A schedule keeps what it was tuned with, knows its problem, and names what it overrides."""

import json
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit

from qhdcircuits import (
    Gaussian,
    InputError,
    Problem,
    QuadraticProgram,
    TunedSchedule,
    compile_problem,
    simulate,
    solve,
    tune,
)

QUICK = {"steps": 2, "starts": 1}
PLANE = Problem("x*y + x^2", (-2, 1))
BY_HAND = TunedSchedule([1.0, 2.5], [0.012, 0.005])


def saved(problem, **options):
    return json.loads(json.dumps(tune(problem, **QUICK | options).as_dict()))


def label(problem, schedule, **settings):
    return compile_problem(problem, schedule=schedule, **settings).notes[-1]


@pytest.mark.parametrize(
    "flags",
    [
        "--penalty 3",
        "--gaussian 0:0.3",
        "--gaussian x=-1:0.4 --gaussian y=0.5:0.2",
        "--amplitudes start.npy",
        "--qubits y=2 --boundary x=hard",
        "--kinetic finite-difference --gamma 2 --alpha -0.1",
    ],
)
def test_a_run_needs_no_flag_that_tuning_had(qhd, flags):
    np.save("start.npy", np.random.default_rng(0).normal(size=(8, 8, 2)) @ [1, 1j])
    problem = "x*y+x^2 --bounds=-2:1 --constraint x+y>=0"
    tuned = json.loads(qhd(f"tune {problem} {flags} --starts 1 -o s.json --json").stdout)
    run = json.loads(qhd(f"run {problem} --schedule s.json --engine fast --json").stdout)
    assert run["expected_f"] == pytest.approx(tuned["expected_f"], abs=1e-9)
    assert "transfer" not in run["warnings"][0]


def test_solve_starts_from_the_schedules_state():
    schedule = saved(PLANE, initial_state=Gaussian(-1, 0.2))
    program = solve(PLANE, schedule=schedule, seed=1, refine=False).rounds[0].program
    assert program.preparation.description["deviation"] == pytest.approx([0.2, 0.2])


def test_a_state_that_is_not_kept_must_be_given_again():
    circuit = QuantumCircuit(6)
    circuit.h(range(5))
    schedule = saved(PLANE, initial_state=circuit)
    with pytest.raises(InputError, match="Give the initial state too"):
        compile_problem(PLANE, schedule=schedule)
    assert "speed-up" in label(PLANE, schedule, initial_state=circuit)


def test_a_transfer_moves_the_state_with_the_box_and_forgets_absent_variables():
    schedule = saved(PLANE, qubits={"y": 2}, initial_state=Gaussian(-1, 0.3))
    program = compile_problem(Problem("u*v*w", (0, 30)), schedule=schedule)
    assert program.grid.shape == (8, 8, 8)
    assert program.preparation.description["mean"] == pytest.approx([10] * 3)
    with pytest.raises(InputError, match="not a variable"):
        compile_problem(Problem("u*v*w", (0, 30)), schedule=schedule, qubits={"z": 2})


def test_the_usual_penalty_follows_a_transfer_to_other_units():
    small, large = (Problem(f"{k}*x*y", (-2, 1), constraints="x + y >= 0") for k in (1, 1000))
    schedule = saved(small)
    here, there = (simulate(compile_problem(p, schedule=schedule), "fast") for p in (small, large))
    np.testing.assert_allclose(there.probabilities, here.probabilities, atol=1e-9)


def quadratic(coupling):
    return Problem(QuadraticProgram([[2, coupling], [coupling, 1]], [-1, 0]))


@pytest.mark.parametrize(
    ("own", "other"),
    [
        (quadratic(1), quadratic(1.001)),
        (PLANE, Problem("x*y + x^2", (-2, 2))),
        (PLANE, Problem("x*y + x^2", (-2, 1), maximize=True)),
        (PLANE, Problem("x*y + x^2", (-2, 1), constraints="x + y >= 0")),
        (Problem(lambda x, y: x * y, (0, 1)), Problem(lambda x, y: x * y**2, (0, 1))),
    ],
)
def test_another_content_or_box_is_a_transfer(own, other):
    schedule = saved(own)
    assert ("transfer" in label(own, schedule), "transfer" in label(other, schedule)) == (0, 1)


def test_another_spelling_or_order_is_no_transfer_and_another_grid_is_named():
    schedule, same = saved(PLANE), Problem("x*(x + y)", (-2, 1), variables=["y", "x"])
    assert label(same, schedule).endswith("speed-up.")
    assert label(same, schedule, qubits={"x": 4}).endswith("another setting of qubits.")


def test_a_file_is_in_the_oldest_version_that_holds_it():
    stored = Path(__file__).parents[1] / "data" / "schedule_v1.json"
    old = TunedSchedule.load(stored)
    assert old.as_dict() == json.loads(stored.read_text("utf-8"))
    assert "does not record its box" in label(Problem(old.problem, (0, 1)), old)
    assert (BY_HAND.as_dict()["version"], saved(PLANE)["version"]) == (1, 2)


def test_a_stored_file_of_version_2_knows_its_problem():
    stored = Path(__file__).parents[1] / "data" / "schedule_v2.json"
    program = compile_problem(PLANE, schedule=stored)
    assert (program.grid.shape, program.notes[-1].endswith("speed-up.")) == ((8, 4), True)
    assert program.preparation.description["mean"] == pytest.approx([-1, -1])


@pytest.mark.parametrize(
    "given",
    [{"order": 2}, {"substeps": 2}, {"times": "midpoint"}, {"alpha": 0}, {"beta": 1}, {"gamma": 1}],
)
def test_a_setting_that_a_schedule_ignores_or_was_not_tuned_for_is_named(given):
    usual, own = (
        simulate(compile_problem(PLANE, schedule=BY_HAND, qubits=3, **each), "fast")
        for each in ({}, given)
    )
    (warning,) = set(own.warnings) - set(usual.warnings)
    is_same = np.allclose(own.probabilities, usual.probabilities)
    assert (f"so {min(given)} = " in warning, "no effect" in warning) == (True, is_same)


def test_the_splitting_error_of_a_schedule_can_be_measured(qhd):
    BY_HAND.save("s.json")
    outcome = qhd("run x^2 --bounds=-2:1 --schedule s.json --splitting-error --json")
    assert "changes what was tuned" not in str(json.loads(outcome.stdout)["warnings"])


@pytest.mark.parametrize(
    "change",
    [
        {"initial_state": "gaussian"},
        {"initial_state": {"mean": 0.5}},
        {"initial_state": {"mean": [0.5], "deviation": 0.1}},
        {"initial_state": {"real": ["1"], "imag": ["0"]}},
        {"initial_state": {"real": [1], "imag": [0]}},
        {"initial_state": {"mean": 0.5, "deviation": -1}},
        {"initial_state": {"mean": 7, "deviation": 1}},
        {"fingerprint": "abc"},
        {"settings": {"penalty": -1}},
    ],
)
def test_damaged_entries_are_refused(change):
    with pytest.raises(InputError):
        compile_problem(PLANE, schedule=BY_HAND.as_dict() | {"version": 2} | change)
