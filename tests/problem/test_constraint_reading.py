"""Constraints mean what was written, and hold only where they do."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

from qhdcircuits import InputError, Problem, ReadingWarning, compile_problem, simulate

VECTOR = "sum((x[i]-1)^2, i=1..3)"


@pytest.mark.parametrize(
    ("objective", "constraint", "message"),
    [
        ("x^2+y^2", "X + y >= 1", "Did you mean x"),
        ("x1^2+x2^2", "x_1 + x_2 >= 1", "Did you mean x1"),
        ("rastrigin:2", "x + y >= 1", "vector x"),
        ("rastrigin:2", "a + b >= 1", "would not constrain x1, x2"),
        ("x^2+y^2", "z >= 1", "would not constrain x, y"),
        (VECTOR, "x[0] <= 0.5", "would not constrain"),
        (VECTOR, "x^2 <= 0.5", "vector x"),
        ("x^2+y^2", "x >= 1 or y >= 1", "min"),
        ("x^2+y^2", "x + y <= 0,5", "decimal"),
        ("x^2+y^2", "x, y >= 0", "compare two sides"),
    ],
)
def test_a_constraint_is_never_voided_in_silence(objective, constraint, message):
    with pytest.raises(InputError, match=message):
        Problem(objective, (-2, 2), constraints=constraint)


def test_a_slack_variable_gets_a_warning_until_it_is_declared():
    with pytest.warns(ReadingWarning, match="uses s, which the objective does not"):
        assert Problem("x", (0, 2), constraints="x - s^2 = 1").variables == ("s", "x")
    for name in ("s", "X"):
        assert not Problem("x", {None: (0, 2), name: (0, 1)}, constraints=f"x = {name}").warnings


def test_a_constraint_raises_no_doubt_about_a_variable_of_the_objective():
    assert not Problem("x0 + x1 + x2 + x3", (0, 1), constraints="2x2 = 1").warnings


def test_a_bound_on_a_vector_bounds_each_element():
    problem = Problem(VECTOR, (-2, 2), constraints="x <= 0.5")
    assert problem.bounds == dict.fromkeys(["x1", "x2", "x3"], (-2, 0.5))


@pytest.mark.parametrize("word", [" and ", " AND ", ", ", ",", "; ", " & ", " && "])
def test_joined_constraints(word):
    problem = Problem("x^2+y^2", (-5, 5), constraints=f"x+y >= 3{word}x-max(y, 0) >= 1")
    assert problem.variables == ("x", "y")
    assert [each.violation(np.array([[0.5, 1]]))[0] for each in problem.constraints] == [1.5, 1.5]


def test_a_matrix_is_read_as_rows_and_its_record_reads_back():
    generator = np.random.default_rng(0)
    matrix, points = generator.normal(size=(3, 4)), generator.normal(size=(5, 4))
    rows = LinearConstraint([*matrix, [0, -2, 0, 0]], [1, -1, -np.inf, -1], [1, np.inf, 2, 4])
    problem = Problem("a*b*c*d", (-3, 3), constraints=rows)
    assert problem.bounds["b"] == (-2, 0.5)
    for each in (problem, Problem.from_record(problem.as_dict())):
        found = np.transpose([constraint.excess.at(points) for constraint in each.constraints])
        np.testing.assert_allclose(found, (points @ matrix.T - [1, -1, 2]) * [1, -1, 1])
    with pytest.raises(InputError, match="4 columns for 2 variables"):
        Problem("a*b", (-3, 3), constraints=rows)


@pytest.mark.parametrize(
    ("constraint", "bounds", "met", "missed"),
    [
        ("x*y >= 1", (0, 1e5), [3, 1 / 3], [0, 0]),
        ("x + y >= 1", (0, 1e20), [0.7, 0.3], [0, 0]),
        ("exp(x) <= 2 + y", (0, 100), [np.log(2), 0], [0.6932, 0]),
        ("x - y >= 0.5", (1e9, 1e9 + 1), [1e9 + 0.7, 1e9 + 0.2], [1e9 + 0.699, 1e9 + 0.2]),
        ("1e-20*x = 1e-20*y", (-1, 1), [1e-17, 0], [1e-9, 0]),
        ("sin(x) = y", (0, 4), [np.pi, 0], [3.1416, 0]),
        ("sqrt(x) >= 0.5 + y", (-1, 1), [0.25, 0], [1e-300, 0]),
    ],
)
def test_a_constraint_holds_to_the_digits_of_its_terms(constraint, bounds, met, missed):
    (own,) = Problem("x + y", bounds, constraints=constraint).constraints
    assert own.holds(np.array([met, missed])).tolist() == [True, False]


@pytest.mark.parametrize("sign", ["<=", "="])
def test_a_run_counts_only_the_feasible_points(sign):
    problem = Problem("-x", (0, 100), constraints=f"exp(x) {sign} 2")
    result = simulate(compile_problem(problem, qubits=5, steps=5, method="gauge"), "fast")
    # The points are 3.125 apart, so only the first is feasible or has log 2 in its cell.
    assert result.feasibility["feasible_probability"] == pytest.approx(result.probabilities[0])
    assert not result.feasibility["feasible"]


def test_a_constraint_that_is_not_defined_gets_the_blame():
    with pytest.raises(InputError, match=r"constraint 'sqrt\(x\) >= 0.5' is not .* x = -1"):
        compile_problem(Problem("x^2", (-1, 1), constraints="sqrt(x) >= 0.5"))
