"""Parts of a formula that are constant on the box, or that only one branch of a choice has."""

import numpy as np
import pytest

from qhdcircuits import ArithmeticOracles, Problem


def errors(problem, tolerance, qubits, **grid):
    landscape = problem.on_grid(qubits, **grid)
    indices, oracles = landscape.grid.scattered_indices(200), ArithmeticOracles(landscape)
    points = landscape.grid.points(indices)
    values = oracles.objective_oracle(tolerance).evaluate(indices)[:, 0]
    return np.abs(values - problem.evaluate(points)), oracles, indices, points


@pytest.mark.parametrize(
    "text",
    [
        "exp(max(x + y - 10, 0))",
        "x*exp(max(-x - y - 2, 0))",
        "sin(min(x*y + 20, 3)*x)*y",
        "log(2 + where(x + y > 7, x*y, 0))*x",
    ],
)
def test_a_constant_part_needs_no_bits(text):
    problem = Problem(text, (-1, 3))
    found, oracles, indices, points = errors(problem, 1e-4, 7)
    assert found.max() <= 1e-4
    slopes = oracles.gradient_oracle(1e-3).evaluate(indices)
    assert np.abs(slopes - problem.gradient(points)).max() <= 1e-3


def test_a_choice_between_steep_branches_is_approximated():
    text = "where(min(x,x*x)<0, (sin(x/4096)^2+7.34e-14)^(0.315x), 16*abs(x*x))"
    found, *_ = errors(Problem(text, (-1.03, 3.51)), 2e-7, 12, boundary="reflecting")
    assert found.max() <= 2e-7
