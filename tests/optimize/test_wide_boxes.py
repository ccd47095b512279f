"""Values near a minimum keep their digits, however large f is elsewhere in the box."""

import math

import numpy as np
import pytest

from qhdcircuits import Problem, compile_problem, minimize, simulate, solve


@pytest.mark.parametrize(
    ("text", "bounds", "minimum"),
    [
        ("x^10 - x", (-100, 100), -0.9 * 0.1 ** (1 / 9)),
        ("x^6 - x", (-1000, 1000), -5 / 6 * 6**-0.2),
        ("x^4 - x", (0, 5000), -0.75 * 4 ** (-1 / 3)),
        ("100(y - x^2)^2 + (1 - x)^2", (-1000, 1000), 0),
        ("(x - 1e9 - 0.25)^2", (1e9, 1e9 + 1), 0),
    ],
)
def test_solve(text, bounds, minimum):
    solution = solve(Problem(text, bounds), engine="fast", seed=1)
    assert solution.fun == pytest.approx(minimum, abs=1e-9)


@pytest.mark.parametrize("engine", ["aer", "fast"])
def test_results(engine):
    program = compile_problem(Problem("x^10 - x", (0, 128)), qubits=7, steps=2, method="gauge")
    result, x = simulate(program, engine), np.arange(128.0)
    assert np.allclose(result.values, x**10 - x, rtol=1e-14, atol=0)
    assert result.grid_min == 0


def test_terms_that_cancel_still_give_results():
    problem = Problem("(x + y)^2 + (x - y)^2", (-1, 1))
    result = simulate(compile_problem(problem, qubits=2, steps=2), "fast")
    assert len(result.factors) == 2
    assert result.values[0, 1] == pytest.approx(2.5)


def test_pythons_own_arithmetic_may_be_singular_on_the_boundary():
    options = {"seed": 1, "engine": "fast"}
    entropy = minimize(lambda x: x[0] * math.log(x[0]), bounds=[(0, 1)], options=options)
    assert entropy.fun == pytest.approx(-1 / math.e)
    assert minimize(
        lambda x: 1 / float(x[0]) + x[0], bounds=[(0, 3)], options=options
    ).fun == pytest.approx(2)
