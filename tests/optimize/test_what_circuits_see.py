"""A search says when its circuits could not see the minimum, and helps them where it can."""

import itertools
import json
import math

import numpy as np
import pytest

from qhdcircuits import InputError, Problem, solve

QUICK = {"engine": "fast", "seed": 1, "steps": 30, "qubits": 4}


def test_the_penalty_is_raised_until_the_samples_are_near_feasible():
    problem = Problem("-x", (0, 100), constraints="exp(x) <= 2")
    first, *_, last = solve(problem, seed=1, qubits=5, steps=100).rounds
    assert first.near_feasible < 0.06
    assert last.penalty > 1e30 * first.penalty
    # Of uniform samples, 6% are on the two points within a cell of log 2.
    assert last.near_feasible == np.mean(last.points < 4) > 0.3


def test_samples_that_are_far_from_feasible_get_no_credit():
    problem = Problem("-x", (0, 100), constraints="exp(x) <= 2")
    solution = solve(problem, seed=1, shots=5, time_limit=1e-9)
    assert (solution.origin, solution.fun) == ("infeasible sample", pytest.approx(-math.log(2)))
    assert "no sample was near feasible" in solution.warnings[-1]


@pytest.mark.parametrize(
    ("text", "bounds", "qubits", "words"),
    [
        (
            "100 + sum((x[i]-0.7)^2 - 10cos(2pi*(x[i]-0.7)), i=1..10)+ 0.1sum(x[i]*x[i+1], i=1..9)",
            (-5.12, 5.12),
            4,
            "along x1 it has 16 points for 10 wells",
        ),
        ("x^2/1e4 - cos(x)", (-1000, 1000), 7, "around the answer in x it has 4 points for 10"),
        ("-exp(-x^2 - y^2)", (-1000, 900), 3, "the answer's value almost everywhere"),
        ("x^2 - 10cos(2pi*x)", (-5.12, 5.12), 5, None),
        ("(x - y)^2 + x^2", (-1, 1), 1, None),
    ],
)
def test_a_grid_that_is_too_coarse_gets_a_warning(text, bounds, qubits, words):
    solution = solve(Problem(text, bounds), qubits=qubits, steps=2, seed=1, refine=False, shots=9)
    found = [each for each in solution.warnings if "too coarse" in each]
    assert [words in each for each in found] == [True] * bool(words)


def lennard_jones(atoms):
    pairs = itertools.combinations(range(atoms), 2)
    squares = ["+".join(f"({c}{i}-{c}{j})^2" for c in "xyz") for i, j in pairs]
    return " + ".join(f"4*(({each})^-6 - ({each})^-3)" for each in squares)


@pytest.mark.parametrize(
    ("objective", "bounds", "constraints", "minimum", "culprit"),
    [
        ("-x-sqrt(1-x^2-y^2)", (-1, 1), "x^2+y^2 <= 1", -math.sqrt(2), "f is"),
        ("x^2", (-1, 1), "sqrt(x) >= 0.5", 1 / 16, "the constraint 'sqrt(x) >= 0.5' is"),
        (lambda v: np.ma.log(v) ** 2, (-1, 2), (), 0, "f is"),
        ("1/(x-y)^2 + (x-y)^2", (-1, 1), (), 2, "f is"),
        ("cosh(x - 3)", (-1e3, 1e3), (), 1, "f is"),
    ],
)
def test_solve_chooses_a_ceiling(objective, bounds, constraints, minimum, culprit):
    solution = solve(Problem(objective, bounds, constraints=constraints), **QUICK)
    assert (solution.fun, solution.converged) == (pytest.approx(minimum, abs=1e-9), True)
    assert solution.doubts[0].startswith(culprit)
    assert f"--ceiling {solution.rounds[0].ceiling!r}" in solution.doubts[0]


def test_under_a_ceiling_the_samples_gather_at_the_minimum():
    problem = Problem("-x-sqrt(1-x^2-y^2)", (-1, 1), ceiling=0)
    solution = solve(problem, qubits=5, steps=100, seed=1, engine="fast", refine=False)
    # Of uniform samples, 7% do.
    assert np.mean(np.linalg.norm(solution.samples - [0.5**0.5, 0], axis=1) < 0.3) > 0.6
    np.testing.assert_allclose(solution.sample_values, problem.evaluate(solution.samples))


def test_atoms_that_coincide_on_the_grid():
    problem = Problem(lennard_jones(3), (-0.8, 0.8))
    solution = solve(problem, **QUICK | {"qubits": 1, "shots": 3, "safety_net": False})
    assert (solution.fun, solution.converged) == (pytest.approx(-3), True)


def test_a_ceiling_below_the_minimum_and_an_f_that_is_nowhere_defined():
    assert "on the ceiling" in solve(Problem("x^2", (1, 2), ceiling=0), **QUICK).warnings[-1]
    with pytest.raises(InputError, match="not a finite real number"):
        solve(Problem("sqrt(x)", (-2, -1)), **QUICK)


def test_a_fixed_variable_is_part_of_the_answer(qhd):
    record = json.loads(qhd("solve 2x^2+y --bounds x=10:13 --bounds y=3:3 --steps 5 --json").stdout)
    assert (record["x"], record["fun"], record["converged"]) == ({"x": 10, "y": 3}, 203, True)


def test_the_columns_of_a_matrix_are_renamed_with_those_of_q(qhd, tmp_path):
    table = {"Q": [[2, 0], [0, 2]], "b": [-2, 0], "A_eq": [[1, 2]], "b_eq": [1]}
    (tmp_path / "p.json").write_text(json.dumps(table))
    line = "solve p.json --variables x1,x0 --qubits 2 --steps 3 --seed 1 --json"
    assert json.loads(qhd(line).stdout)["fun"] == pytest.approx(-1)


def test_the_command_prints_every_variable(qhd):
    text = qhd(
        "solve sum((x[i]-i)^2,i=1..10) --bounds 0:11 --qubits 2 --steps 3 --engine fast"
    ).stdout
    answer = text[text.index("polished") :]
    assert all(f"x{j} = {j}" in answer for j in range(1, 11))


def test_too_many_qubits_are_not_sent_back_to_solve(qhd):
    outcome = qhd("solve x^2+x*y --bounds 0:1 --qubits 32")
    assert outcome.exit_code == 2
    assert "Use fewer --qubits" in outcome.stderr
    assert "qhd solve" not in outcome.stderr


def test_a_target_ends_the_search():
    problem = Problem("2 - x^2", (-1, 1), maximize=True)
    met, missed = (solve(problem, target=level, zoom=1, **QUICK) for level in (1.9, 2.1))
    assert (met.stopped_by, len(met.rounds), len(missed.rounds)) == ("target", 1, 2)
    assert "was not reached" in missed.warnings[-1]
    with pytest.raises(InputError, match="does not amplify"):
        solve(problem, target=1, amplify=1)
