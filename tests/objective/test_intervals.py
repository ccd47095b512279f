"""Interval bounds hold for the exact values, and not only for the rounded ones."""

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qhdcircuits import Problem
from qhdcircuits.objective.graph import Variable, bounded

EXACT = {
    "x*y": lambda x, y: x * y,
    "x/4 + 3y - 7": lambda x, y: x / 4 + 3 * y - 7,
    "x^3/y": lambda x, y: x**3 / y,
    "sqrt(x)*y^2": lambda x, y: mpmath.sqrt(x) * y**2,
    "x^y": lambda x, y: x**y,
    "atan2(y, x)": lambda x, y: mpmath.atan2(y, x),
    "exp(x) - cosh(y)": lambda x, y: mpmath.exp(x) - mpmath.cosh(y),
    "sin(x) + tan(y/8) + log(y)": lambda x, y: mpmath.sin(x) + mpmath.tan(y / 8) + mpmath.log(y),
}


def bounds(text, *intervals):
    formula = Problem(text, (0.1, 9)).function.formula
    with np.errstate(all="ignore"):
        return bounded(formula, dict(zip(map(Variable, range(2)), intervals, strict=False)))


@pytest.mark.parametrize("text", EXACT)
@given(st.floats(0.1, 9), st.floats(0.1, 9))
def test_the_bounds_of_a_point_hold_its_exact_value(text, x, y):
    low, high = map(float, bounds(text, (x, x), (y, y)))
    with mpmath.workprec(400):
        assert low <= EXACT[text](mpmath.mpf(x), mpmath.mpf(y)) <= high
    assert high - low <= 1e-13 * (1 + abs(high) + np.exp(max(x, y)))


@pytest.mark.parametrize(
    ("text", "box"),
    [
        ("sqrt(1 - x^2)", (-1, 1)),
        ("sqrt(x - 0.3)", (0.3, 1)),
        ("sqrt(16 - x^4)", (-2, 2)),
        ("sqrt(2 - sqrt(x))", (0, 4)),
        ("asin(sin(x))", (0, 7)),
        ("sqrt(exp(x) - 1)", (0, 1)),
        ("1/(1 + exp(x))", (0, 1000)),
    ],
)
def test_an_exact_end_stays_in_the_domain(text, box):
    assert np.isfinite(bounds(text, box)).all()
