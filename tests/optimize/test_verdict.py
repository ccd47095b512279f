"""No wrong answer is called feasible or converged, and right answers are."""

import math

import numpy as np
import pytest
from convex import NAMES, draw

from qhdcircuits import Problem, solve
from qhdcircuits.optimize.restoration import restored
from qhdcircuits.optimize.verdict import Judge

QUICK = {"engine": "fast", "seed": 1, "steps": 20, "qubits": 3, "shots": 50, "safety_net": False}
CAN = 3 * (2 * math.pi * 330**2) ** (1 / 3)


@pytest.mark.parametrize(
    ("objective", "bounds", "constraints", "minimum"),
    [
        ("x+y", (0, 1e5), "x*y >= 1", 2),
        ("2*pi*r^2+2*pi*r*h", (0, 1e4), "pi*r^2*h = 330", CAN),
        ("-x", (0, 100), "exp(x) <= 2", -math.log(2)),
        ("exp(x)-2x+(y-1)^2", (-50, 50), "x+y <= 40", 2 - 2 * math.log(2)),
        ("x^4+y^4+x", (-1000, 1000), "x+y <= 50", -0.75 * 4 ** (-1 / 3)),
        ("a^2+2b^2+3c^2+4d^2", (0, 1), "a+b=0.7, c+d=0.3, a+c=0.4, b+d=0.6", 0.6),
        ("(x-1)^2+(y-.5)^2", (-2, 2), "x+y=1, 2x+2y=2", 0.125),
        ("(x-1)^2+(y-.5)^2", (-2, 2), "x+y=1, x+y <= 1, 3x+3y >= 3", 0.125),
        ("x^2+y^2", (-2, 2), "x+y=1, x-y=0, 3x+y=2", 0.5),
        ("-2x-y/2", (-2, 2), "abs(x)+abs(y) <= 1", -2),
        ("(x/1e6-2)^2+(1e6*y-2)^2", [(0, 5e6), (0, 5e-6)], "x/1e6+1e6*y <= 2", 2),
        ("(1e9x-1)^2+(y-1)^2", (0, 2), "1e9x+y <= 1", 0.5),
    ],
)
def test_wide_boxes_and_dependent_constraints(objective, bounds, constraints, minimum):
    solution = solve(Problem(objective, bounds, constraints=constraints), **QUICK)
    assert solution.fun == pytest.approx(minimum, rel=1e-9)
    assert (solution.feasible, solution.converged, solution.violation < 1e-10) == (True,) * 3


@pytest.mark.parametrize("constraints", ["x^2+y^2 <= -1", "x+y = 1, 2x+2y = 2.00001"])
def test_a_wide_box_makes_nothing_feasible(constraints):
    solution = solve(Problem("x+y", (0, 1e5), constraints=constraints), **QUICK)
    assert (solution.feasible, solution.converged) == (False, False)
    assert "no feasible point" in solution.warnings[-1]


@pytest.mark.parametrize(
    ("objective", "constraints", "place"),
    [("1/(x-0.4)", (), "x = 0.4"), ("1/(0.4-x)", (), "x = 0.4"), ("log(x)+y", "x+y <= 1", "x = 0")],
)
def test_a_pole_is_no_minimum(objective, constraints, place):
    solution = solve(Problem(objective, (0, 1), constraints=constraints), **QUICK)
    assert not solution.converged
    assert f"falls without bound towards {place}." in solution.warnings[-1]


@pytest.mark.parametrize(
    ("objective", "bounds", "constraints", "minimizer", "others"),
    [
        ("(x-1)^2 + 1e8(y-x)^2", (-1e6, 1e6), (), [1, 1], [[1.001, 1.001]]),
        ("1e9x + (y-1)^2", (0, 2), (), [0, 1], [[0, 1.001], [1e-5, 1]]),
        ("abs(x-y) + (x+y-1)^2", (0, 1), (), [0.5, 0.5], [[0.501, 0.501], [0.501, 0.499]]),
        ("sqrt(x) + y", (0, 1), (), [0, 0], [[0, 1], [1, 0]]),
        ("log(1 + x^2 + y^2)", (-1e12, 1e12), (), [0, 0], [[1e9, 0]]),
        ("log(x) + y^2", (0, 2), "x + y^2 >= 1, 2x >= 1 + y^2", [1, 0], [[2, 0]]),
        ("(1e9x-1)^2+(y-1)^2", (0, 2), "1e9x+y <= 1", [5e-10, 0.5], [[4e-10, 0.6], [0, 1]]),
        ("-y", {"x": (0, 2), "y": (0, 2)}, "1e9x+y <= 1", [0, 1], [[0, 0.5]]),
        ("x + y", (-2, 2), "x^2 + y^2 <= 2", [-1, -1], [[1, 1], [0, 0], [-0.2, -1.4]]),
        ("x^2 + y^2", (-2, 2), "x+y = 1, 0.1x+0.1y = 0.1", [0.5, 0.5], [[0.501, 0.499]]),
        ("x + y", (-2, 2), "x^2+y^2 <= 2, x^2+y^2 >= 2", [-1, -1], [[-0.2, -1.4]]),
    ],
)
def test_the_check_knows_a_minimum_from_other_points(
    objective, bounds, constraints, minimizer, others
):
    judge = Judge(Problem(objective, bounds, constraints=constraints))
    verdicts = [judge(np.array(point, dtype=float)) for point in (minimizer, *others)]
    assert [each.converged for each in verdicts] == [True] + [False] * len(others)
    assert not any(each.failing for each in verdicts)


def test_an_unpolished_sample_has_converged_only_if_it_is_a_minimum():
    assert not solve(Problem("(x-0.3)^2", (0, 1)), refine=False, **QUICK).converged
    assert solve(Problem("x", (0, 1)), refine=False, **QUICK).converged


@pytest.mark.parametrize("seed", range(30))
def test_a_disguise_does_not_move_the_minimum(seed):
    tiny = {"qubits": 2, "steps": 2, "shots": 2, "engine": "fast", "safety_net": False}
    problem = draw(seed)
    # Two shots may both lie where an exponential overflows. Then failing is allowed.
    may_fail = "exp" in "".join([problem.objective, *problem.constraints])
    assert problem.outcome(seed=seed, **tiny) in ["right", *["failed"] * may_fail]


@pytest.mark.parametrize("seed", range(30, 45))
def test_the_check_passes_a_disguised_minimum_and_no_feasible_point_beside_it(seed):
    objective, bounds, constraints, minimizer, _ = draw(seed)
    names = NAMES[: len(bounds)]
    judge = Judge(Problem(objective, bounds, variables=names, constraints=constraints))
    assert judge(minimizer).converged
    nudge = 1e-3 * np.random.default_rng(seed).normal(size=len(bounds))
    beside = restored(judge(np.clip(minimizer + nudge, *judge.box)))
    assert not beside.converged or np.abs(beside.point - minimizer).max() < 1e-4
