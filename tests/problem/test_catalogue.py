"""The standard test functions, against the minima that the literature gives."""

import json
from math import pi

import numpy as np
import pytest

from qhdcircuits import InputError, Problem, compile_problem, estimate, load_problem, simulate
from qhdcircuits.problem.rotated_wells import rotation
from qhdcircuits.problem.standard import STANDARD_FUNCTIONS

MINIMA = {
    "ackley:7": ([0] * 7, 0),
    "alpine:3": ([0] * 3, 0),
    "dixon-price:4": ([2 ** (2 ** (1 - i) - 1) for i in (1, 2, 3, 4)], 0),
    "griewank:5": ([0] * 5, 0),
    "levy:4": ([1] * 4, 0),
    "michalewicz:2": ([2.2029, pi / 2], -1.8013),
    "rastrigin:3": ([0] * 3, 0),
    "rosenbrock:4": ([1] * 4, 0),
    "rotated-wells:4": (rotation(4).T @ ([-0.722243] * 4), 0),
    "schwefel:3": ([420.9687] * 3, 0),
    "sphere:2": ([0, 0], 0),
    "styblinski-tang:3": ([-2.903534] * 3, -39.166166 * 3),
    "zakharov:3": ([0] * 3, 0),
    "beale": ([3, 0.5], 0),
    "bohachevsky": ([0, 0], 0),
    "booth": ([1, 3], 0),
    "branin": ([pi, 2.275], 0.397887),
    "drop-wave": ([0, 0], -1),
    "easom": ([pi, pi], -1),
    "goldstein-price": ([0, -1], 3),
    "himmelblau": ([-2.805118, 3.131312], 0),
    "holder-table": ([8.05502, 9.66459], -19.2085),
    "matyas": ([0, 0], 0),
    "mccormick": ([-0.54719, -1.54719], -1.91322),
    "shubert": ([-1.425128, -0.800321], -186.7309),
    "six-hump-camel": ([0.0898, -0.7126], -1.03163),
    "three-hump-camel": ([0, 0], 0),
}


def test_every_function_is_checked():
    assert {name.partition(":")[0] for name in MINIMA} == set(STANDARD_FUNCTIONS)


@pytest.mark.parametrize("name", MINIMA)
def test_the_known_minimum_is_the_least_value_in_the_box(name):
    problem, (point, value) = Problem(name), MINIMA[name]
    lower, upper = np.transpose(list(problem.bounds.values()))
    assert ((lower <= point) & (point <= upper)).all()
    assert problem.evaluate(point) == pytest.approx(value, abs=1e-4)
    others = np.random.default_rng(0).uniform(lower, upper, (2000, len(point)))
    assert problem.evaluate(others).min() > value - 1e-4


@pytest.mark.parametrize("name", [name for name in STANDARD_FUNCTIONS if name != "easom"])
def test_the_automatic_schedule_gathers_the_state_in_the_best_hundredth(name):
    problem, steps = Problem(f"{name}:2"), 3000 if name in ("drop-wave", "shubert") else 200
    program = compile_problem(problem, qubits=6, steps=steps, method="gauge")
    values = problem.evaluate(program.grid.points(np.array(list(np.ndindex(64, 64)))))
    probabilities = simulate(program, "fast", history=False).probabilities.ravel()
    assert probabilities[np.argsort(values)[:41]].sum() > 0.2


def test_a_needle_that_the_schedule_only_grazes_gets_a_sane_strength():
    report = estimate(compile_problem(Problem("easom"), qubits=6))
    assert report.groups[0]["tau"] < 1000


@pytest.mark.parametrize("name", [n for n, f in STANDARD_FUNCTIONS.items() if f.least_dimension])
def test_each_is_counted_in_more_variables_than_a_table_holds(name):
    program = compile_problem(Problem(f"{name}:6"), qubits=5, steps=5, method="gqsp")
    assert 0 < program.settings.step_size < np.inf
    assert estimate(program).qubits > 30


def test_rotated_wells_are_the_same_on_every_machine():
    matrix = rotation(50)
    np.testing.assert_allclose(matrix @ matrix.T, np.eye(50), rtol=0, atol=1e-11)
    first_column = np.random.RandomState(50).standard_normal((50, 50))[:, 0]
    np.testing.assert_allclose(
        matrix[:, 0], first_column / np.linalg.norm(first_column), atol=1e-12
    )


def test_the_papers_names_keep_their_meaning():
    assert Problem("rastrigin").bounds == {"x": (-3, 3), "y": (-3, 3)}
    assert Problem("Rastrigin:2").bounds == dict.fromkeys(["x1", "x2"], (-5.12, 5.12))


def test_given_bounds_replace_the_usual_ones(tmp_path):
    assert Problem("branin", {"y": (1, 2)}).bounds == {"x": (-5, 10), "y": (1, 2)}
    (path := tmp_path / "p.toml").write_text('objective = "levy:2"\nbounds = [[0, 1], [2, 3]]')
    assert load_problem(path)[0].bounds == {"x1": (0, 1), "x2": (2, 3)}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ackly:10", "Did you mean ackley"),
        ("ackley:0", "from 1 to 10,000"),
        ("rosenbrock:1", "from 2 to"),
        ("rotated-wells:101", "from 1 to 100,"),
        ("ackley:d", "as in ackley:10"),
        ("branin:3", "two variables"),
    ],
)
def test_mistakes_are_named(text, message):
    with pytest.raises(InputError, match=message):
        Problem(text, (0, 1))


def test_every_listed_name_is_a_problem(qhd):
    listed = json.loads(qhd("problems --json").stdout)["problems"]
    assert len(listed) == 5 + len(STANDARD_FUNCTIONS)
    for entry in listed:
        problem = Problem(entry["name"].replace(":d", ":3"))
        assert list(next(iter(problem.bounds.values()))) == entry["box"][0]
    assert "ackley:d" in qhd("problems").stdout


def test_any_white_space_may_surround_a_dimension():
    assert len(Problem("ackley:\x1e3").variables) == 3
