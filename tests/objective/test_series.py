"""Sums, products and choices in the text of an objective."""

from unittest.mock import Mock

import numpy as np
import pytest

from qhdcircuits import InputError, Problem, compile_problem, estimate
from qhdcircuits.objective.text import parse_objective, series


@pytest.mark.parametrize(
    ("text", "written_out"),
    [
        ("sum(x[i]^2, i=1..3)", "x1^2 + x2^2 + x3^2"),
        ("Sum(x[i]^2, (i, 1, 3))", "x1^2 + x2^2 + x3^2"),
        ("sum(x[i]^2, i, 1, 3)", "x1^2 + x2^2 + x3^2"),
        ("np.sum(x[i]**2 for i in range(3))", "x0^2 + x1^2 + x2^2"),
        ("f(x) = prod(x[k] - k for k in range(1, 3))", "(x1 - 1)*(x2 - 2)"),
        ("-y sum(2i x[2i + 1], i = 0..2)^2", "-y*(2*x3 + 4*x5)^2"),
        ("1/prod(x + i, i = -1..1)", "1/((x - 1)*x*(x + 1))"),
        ("sum(sum(x[i]*x[j], j = i+1..3), i = 1..3)", "x1*x2 + x1*x3 + x2*x3"),
        ("sum(x^i*pi, i=1..2) + prod(x, i=1..0) + i", "pi*x + pi*x^2 + 1 + i"),
        ("sum(where(i < 2, x[i], max(x[i], 0)), i=1..2)", "x1 + max(x2, 0)"),
        ("sum + sum(x) + where*or", "sum + sum*x + or*where"),
        ("2..^x", "2^x"),
    ],
)
def test_a_series_is_its_terms(text, written_out):
    found, expected = (parse_objective(each).expression for each in (text, written_out))
    names = sorted(expected.used_names)
    assert found.over(names) == expected.over(names)


@pytest.mark.parametrize(
    ("text", "function"),
    [
        ("cos(where(x < y, 2, 2)) + y", lambda x, y: np.cos(2) + y),
        ("where(x < y, x^2, y)", lambda x, y: np.where(x < y, x**2, y)),
        (
            "np.where((x >= 0) & (y ≤ x), 1, x*y)",
            lambda x, y: np.where((x >= 0) & (y <= x), 1, x * y),
        ),
        (
            "where(-0.5 < x <= 0.5 or (y + 1)^2 > 2, x, y)",
            lambda x, y: np.where((x > -0.5) & (x <= 0.5) | (y > 0.42), x, y),
        ),
        (
            "where((x < 0 or y < 0) and |x| < 1, 2, y)",
            lambda x, y: np.where(((x < 0) | (y < 0)) & (abs(x) < 1), 2, y),
        ),
        (
            "piecewise(x < 0, y, x < 0.5, 2y, 3y)",
            lambda x, y: np.select([x < 0, x < 0.5], [y, 2 * y], 3 * y),
        ),
        (
            "where(x > 0, y*log(x), where(y > 0, 1, 0))",
            lambda x, y: np.where(x > 0, y * np.log(abs(x) + (x == 0)), y > 0),
        ),
    ],
)
def test_a_choice_is_numpys_also_on_its_edges(text, function):
    points = np.stack(np.meshgrid(*[np.linspace(-1, 1, 9)] * 2), axis=-1)
    expected = function(points[..., 0], points[..., 1])
    assert np.allclose(Problem(text, (-1, 1)).evaluate(points), expected)


def test_a_choice_has_the_gradient_of_its_piece():
    huber = Problem("where(|x| < 1, x^2/2, |x| - 1/2)", (-3, 3))
    assert huber.gradient([[-2], [-1], [0.5], [2]]).ravel().tolist() == [-1, -1, 0.5, 1]


def test_a_condition_may_join_hundreds_of_comparisons():
    faces = " and ".join(f"x > {k}" for k in range(300))
    problem = Problem(f"where({faces}, x, 0)", (0, 400))
    assert problem.evaluate([[298.5], [299.5]]).tolist() == [0, 299.5]


def test_many_pieces_with_two_conditions_each_stay_small():
    pieces = ", ".join(f"{k} <= x < {k + 1}, {k}*x" for k in range(30))
    problem = Problem(f"piecewise({pieces}, 0)", (0, 32))
    assert problem.gradient([[7.5], [29.5], [31]]).ravel().tolist() == [7, 29, 0]
    program = compile_problem(problem, oracle="auto", qubits=6, steps=2, method="gauge")
    assert estimate(program).terms[0]["term"].startswith("where(")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sum(x)", "give it an index"),
        ("sum(x, y)", r"write sum\(x\[i\]\^2, i = 1..10\)"),
        ("prod(x[i] for i in [1, 2])", "write prod"),
        ("sum(x[i], i=1..n)", "whole numbers"),
        ("sum(x[i/2], i=1..2)", "whole numbers"),
        ("sum(x[i], i=..2)", "whole numbers"),
        ("sum(x[i - 1], i=0..2)", "reaches -1"),
        ("sum(x_i^2, i=1..2)", r"write x\[i\]"),
        ("sum(x_{i}^2, i=1..2)", r"write x\[i\]"),
        ("sum(xi^2, i=1..2)", r"write x\[i\]"),
        ("sum(sum(x[i], i=1..2), i=1..2)", "already in use"),
        ("sum(x[i], i=1..2", "no closing"),
        ("sum(, i=1..2)", "missing"),
        ("sum(x, i=1..999999999)", "limit of 1,000,000"),
        ("sum(" * 40 + "x" + "".join(f", k{k}=1..1)" for k in range(40)), "nesting"),
        ("1..3", "belongs in a sum"),
        ("x < 1", "a condition in where"),
        ("sin(x > 1)", "a condition in where"),
        ("where(x, 1, 2)", r"write where\(x < 0, a, b\)"),
        ("where(x < 1, 2)", "write where"),
        ("where(x < 1", "write where"),
        ("where(x < 1, 2, 3, 4)", "write where"),
        ("where(x < 1 and y, 2, 3)", "a condition compares"),
        ("Piecewise((x, x > 0), (0, True))", "comma|write where"),
    ],
)
def test_mistakes_are_named(text, message):
    with pytest.raises(InputError, match=message):
        parse_objective(text)


@pytest.mark.parametrize("text", ["sum(x[i + 1], i=1..1000001)", "sum(x[i + 1]^2, i=1..200000)"])
def test_a_series_that_is_too_long_is_refused_after_its_first_term(text, monkeypatch):
    parsers = Mock(wraps=series.Parser)
    monkeypatch.setattr(series, "Parser", parsers)
    with pytest.raises(InputError, match="limit of 1,000,000"):
        parse_objective(text)
    assert parsers.call_count == 3  # the two ends of the range, and one index


def test_a_series_may_reach_the_limit(monkeypatch):
    monkeypatch.setattr(series, "MAX_CHARACTERS", 2 + 4 * 10)
    assert len(parse_objective("sum(x[i], i=1..10)").expression.root.operands) == 10
    with pytest.raises(InputError, match="limit"):
        parse_objective("sum(x[i], i=1..11)")
