"""What a caller gives beside a file changes only what it names."""

import json

import numpy as np
import pytest

from qhdcircuits import Gaussian, InputError, compile_problem, load_problem

MATRICES = {"Q": [[2, 0], [0, 4]], "b": [-2, 0], "A_ub": [[1, 2]], "b_ub": [1]}
BY_POSITION = {"bounds": [[0, 3], [-5, 1]], "qubits": [2, 3], "gaussian": {"mean": [1, -2]}}


@pytest.fixture
def load(tmp_path):
    def write_and_load(entries, *arguments, **options):
        (tmp_path / "p.json").write_text(json.dumps(entries))
        return load_problem(tmp_path / "p.json", *arguments, **options)

    return write_and_load


@pytest.mark.parametrize(
    "bounds", [(-4, 5), [(-4, 5)] * 4, np.array([[-4, 5]] * 4), {None: (-4, 5)}]
)
def test_bounds_take_every_form_that_a_problem_takes(load, bounds):
    expected = {f"x{j}": (-4, 5) for j in range(1, 5)}
    assert load_problem("ackley:4", bounds)[0].bounds == expected
    assert load({"objective": "ackley:4", "bounds": [0, 1]}, bounds)[0].bounds == expected


def test_a_source_that_is_no_name_is_refused():
    with pytest.raises(InputError, match="a file's name or text"):
        load_problem(np.sum)


def test_one_constraint_needs_no_list_and_no_plural(load):
    entries = {"objective": "x*y", "bounds": [0, 2], "constraint": "x + y <= 3"}
    problem, _ = load(entries, constraints="x*y >= 1")
    assert [each.text for each in problem.constraints] == ["x + y <= 3", "x*y >= 1"]


@pytest.mark.parametrize(
    ("entries", "variables", "first", "second"),
    [
        (MATRICES, ["x1", "x0"], "x1", "x0"),
        (MATRICES, ["u", "v"], "u", "v"),
        (MATRICES | {"variables": ["u", "v"]}, ["v", "u"], "u", "v"),
        (MATRICES | {"variables": ["u", "v"]}, ["a", "b"], "a", "b"),
        (
            {"objective": "u^2 + 2v^2 - 2u", "variables": ["u", "v"], "A_ub": [[1, 2]], "b_ub": 1},
            ["v", "u"],
            "u",
            "v",
        ),
    ],
)
def test_other_variables_leave_the_problem_as_it_was(load, entries, variables, first, second):
    problem, settings = load(entries | BY_POSITION, variables=variables)
    assert list(problem.variables) == variables
    assert problem.bounds == {first: (0, 3), second: (-5, 1)}
    point = np.array([[{first: 3.0, second: -0.5}[name] for name in variables]])
    assert problem.evaluate(point) == pytest.approx([9 + 0.5 - 6])
    assert problem.constraints[0].excess.at(point) == pytest.approx([3 - 1 - 1])
    assert settings["qubits"] == {first: 2, second: 3}
    assert settings["initial_state"] == Gaussian({first: 1, second: -2})


def test_a_files_gaussian_is_the_first_state_unless_a_flag_gives_another(qhd, load):
    gaussian = {"mean": {"x": "1/2"}, "deviation": 0.25}
    entries = {"objective": "x", "bounds": [0, 2], "steps": 1, "method": "gauge"}
    problem, settings = load(entries | {"gaussian": gaussian})
    expected = {"mean": [0.5], "deviation": [0.25]}
    assert compile_problem(problem, **settings).inputs()["problem"]["initial_state"] == expected
    for flags, state in (("", expected), ("--gaussian 1:2", {"mean": [1], "deviation": [2]})):
        record = json.loads(qhd(f"estimate p.json --json {flags}").stdout)
        assert record["problem"]["initial_state"] == state
    with pytest.raises(InputError, match="gaussian: unknown key 'std'"):
        load(entries | {"gaussian": {"std": 1}})
