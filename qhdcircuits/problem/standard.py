"""The standard test functions of global optimisation, on their usual boxes.

The formulas and boxes are those that Surjanovic and Bingham collect in their Virtual Library of
Simulation Experiments, and for Himmelblau and Alpine those of Jamil and Yang (arXiv:1308.4008).
"""

from collections.abc import Callable
from math import pi
from typing import NamedTuple

from qhdcircuits.problem import rotated_wells


class StandardFunction(NamedTuple):
    """A formula in x and y, or in x[1] to x[d] for any d from `least_dimension` up.

    `box` has one interval for all variables, or one for each. If the formula holds data, `written`
    gives its text for a dimension, and `formula` only describes it.
    """

    formula: str
    box: tuple[tuple[float, float], ...]
    least_dimension: int | None = None
    most_dimension: int = 10_000
    written: Callable[[int], str] | None = None


def _scalable(formula: str, lower: float, upper: float, least: int = 1) -> StandardFunction:
    return StandardFunction(formula, ((lower, upper),), least)


def _planar(formula: str, *box: tuple[float, float]) -> StandardFunction:
    return StandardFunction(formula, box)


STANDARD_FUNCTIONS = {
    "ackley": _scalable(
        "20 + exp(1) - 20*exp(-0.2*sqrt(sum(x[i]^2, i=1..d)/d))"
        " - exp(sum(cos(2*pi*x[i]), i=1..d)/d)",
        -32.768,
        32.768,
    ),
    "alpine": _scalable("sum(abs(x[i]*sin(x[i]) + 0.1*x[i]), i=1..d)", -10, 10),
    "dixon-price": _scalable("(x[1] - 1)^2 + sum(i*(2*x[i]^2 - x[i-1])^2, i=2..d)", -10, 10),
    "griewank": _scalable(
        "1 + sum(x[i]^2, i=1..d)/4000 - prod(cos(x[i]/sqrt(i)), i=1..d)", -600, 600
    ),
    "levy": _scalable(
        "sin(pi*(x[1] + 3)/4)^2"
        " + sum(((x[i] - 1)/4)^2*(1 + 10*sin(pi*(x[i] + 3)/4 + 1)^2), i=1..d-1)"
        " + ((x[d] - 1)/4)^2*(1 + sin(pi*(x[d] + 3)/2)^2)",
        -10,
        10,
    ),
    "michalewicz": _scalable("-sum(sin(x[i])*sin(i*x[i]^2/pi)^20, i=1..d)", 0, pi),
    "rastrigin": _scalable("10*d + sum(x[i]^2 - 10*cos(2*pi*x[i]), i=1..d)", -5.12, 5.12),
    "rosenbrock": _scalable(
        "sum(100*(x[i+1] - x[i]^2)^2 + (x[i] - 1)^2, i=1..d-1)", -5, 10, least=2
    ),
    "rotated-wells": StandardFunction(
        f"sum({rotated_wells.WELL.format(y='y[i]')}, i=1..d) for y = Ux, with a seeded rotation U",
        ((-4, 4),),
        least_dimension=1,
        most_dimension=rotated_wells.MAX_DIMENSION,
        written=rotated_wells.formula,
    ),
    "schwefel": _scalable("418.9829*d - sum(x[i]*sin(sqrt(abs(x[i]))), i=1..d)", -500, 500),
    "sphere": _scalable("sum(x[i]^2, i=1..d)", -5.12, 5.12),
    "styblinski-tang": _scalable("sum(x[i]^4 - 16*x[i]^2 + 5*x[i], i=1..d)/2", -5, 5),
    "zakharov": _scalable(
        "sum(x[i]^2, i=1..d) + sum(i*x[i]/2, i=1..d)^2 + sum(i*x[i]/2, i=1..d)^4", -5, 10
    ),
    "beale": _planar(
        "(1.5 - x + x*y)^2 + (2.25 - x + x*y^2)^2 + (2.625 - x + x*y^3)^2", (-4.5, 4.5)
    ),
    "bohachevsky": _planar("x^2 + 2*y^2 - 0.3*cos(3*pi*x) - 0.4*cos(4*pi*y) + 0.7", (-100, 100)),
    "booth": _planar("(x + 2*y - 7)^2 + (2*x + y - 5)^2", (-10, 10)),
    "branin": _planar(
        "(y - 5.1*x^2/(4*pi^2) + 5*x/pi - 6)^2 + 10*(1 - 1/(8*pi))*cos(x) + 10", (-5, 10), (0, 15)
    ),
    "drop-wave": _planar("-(1 + cos(12*sqrt(x^2 + y^2)))/((x^2 + y^2)/2 + 2)", (-5.12, 5.12)),
    "easom": _planar("-cos(x)*cos(y)*exp(-(x - pi)^2 - (y - pi)^2)", (-100, 100)),
    "goldstein-price": _planar(
        "(1 + (x + y + 1)^2*(19 - 14*x + 3*x^2 - 14*y + 6*x*y + 3*y^2))"
        "*(30 + (2*x - 3*y)^2*(18 - 32*x + 12*x^2 + 48*y - 36*x*y + 27*y^2))",
        (-2, 2),
    ),
    "himmelblau": _planar("(x^2 + y - 11)^2 + (x + y^2 - 7)^2", (-5, 5)),
    "holder-table": _planar("-abs(sin(x)*cos(y)*exp(abs(1 - sqrt(x^2 + y^2)/pi)))", (-10, 10)),
    "matyas": _planar("0.26*(x^2 + y^2) - 0.48*x*y", (-10, 10)),
    "mccormick": _planar("sin(x + y) + (x - y)^2 - 1.5*x + 2.5*y + 1", (-1.5, 4), (-3, 4)),
    "shubert": _planar(
        "sum(i*cos((i + 1)*x + i), i=1..5)*sum(i*cos((i + 1)*y + i), i=1..5)", (-10, 10)
    ),
    "six-hump-camel": _planar(
        "(4 - 2.1*x^2 + x^4/3)*x^2 + x*y + (4*y^2 - 4)*y^2", (-3, 3), (-2, 2)
    ),
    "three-hump-camel": _planar("2*x^2 - 1.05*x^4 + x^6/6 + x*y + y^2", (-5, 5)),
}
