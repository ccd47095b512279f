"""The functions that the automatic schedule's constants are fitted on, and those that judge it."""

from functools import partial

import numpy as np
from standard_functions import HELD_OUT, TUNING, UNSEEN

from qhdcircuits import Problem

# fmt: off
_OTHERS = [
    ("abs(x*sin(x) + 0.1x) + abs(y*sin(y) + 0.1y) + (x^2 + y^2)/20", (-6, 8)),
    ("0.26(x^2 + y^2) - 0.48x*y", (-7, 10)),
    ("sin(3πx)^2 + (x - 1)^2*(1 + sin(3πy)^2) + (y - 1)^2*(1 + sin(2πy)^2)", (-2, 3)),
    ("x^2 + y^2 + 25(sin(x)^2 + sin(y)^2)", (-4, 5.5)),
    ("x^4/4 - x^2/2 + x/10 + y^2/2", (-3, 2.5)),
    ("(y - 2x^2 + 1)^2 + 0.3(x - 0.6)^2 + x^6", (-2, 2.6)),
    ("(x - 13 + ((5 - y)*y - 2)*y)^2 + (x - 29 + ((y + 1)*y - 14)*y)^2", (-3, 8)),
    ("1 - cos(2π*sqrt(x^2 + y^2)) + 0.5sqrt(x^2 + y^2)", (-1.6, 2.3)),
    ("cos(x)*sin(y) - x/(y^2 + 1)", (-1, 2)),
    ("3(1 - x)^2*exp(-x^2 - (y + 1)^2) - 10(x/5 - x^3 - y^5)*exp(-x^2 - y^2)", (-3, 3)),
    ("x^4 + y^4", (0, 1)),
    ("-(x - 0.4)^2 - (y - 0.45)^2 + 0.2x*y", (0, 1)),
    ("-(y + 47)*sin(sqrt(abs(x/2 + y + 47))) - x*sin(sqrt(abs(x - y - 47)))", (0, 512)),
    ("20 + e - 20exp(-0.2sqrt((x^2 + y^2)/2)) - exp((cos(2πx) + cos(2πy))/2)", (-25, 38)),
]
# fmt: on


def _random_waves(generator: np.random.Generator) -> str:
    reach = generator.choice([5, 9, 14, 20])
    waves = [
        "{:.3f}*cos({:.3f}*x + {:.3f}*y + {:.3f})".format(
            generator.normal(), *generator.uniform(-reach, reach, 2), generator.uniform(0, 6.3)
        )
        for _ in range(5)
    ]
    bowl = "{:.2f}*((x - {:.2f})^2 + (y - {:.2f})^2)"
    return " + ".join([*waves, bowl.format(generator.uniform(0, 12), *generator.random(2))])


def planar() -> list[Problem]:
    generator = np.random.default_rng(1)
    return [
        *(case.problem for case in TUNING if len(case.box) == 2),
        *(Problem(*each) for each in _OTHERS),
        *(Problem(_random_waves(generator), (0, 1)) for _ in range(10)),
    ]


def held_out() -> list[Problem]:
    """The standard functions of two variables that no constant is fitted on."""
    standard = [case.problem for case in HELD_OUT if len(case.box) == 2]
    return [*standard, *(Problem(*each) for each in UNSEEN.values())]


def _random_line(generator: np.random.Generator, name: str) -> str:
    """A bowl, a cone, a rippled bowl or two wells."""
    uniform = generator.uniform
    offset = f"({name} - {uniform(0.2, 0.8):.3f})"
    ripple = f"{uniform(0.1, 1):.2f}*cos({uniform(6, 20):.2f}*{name} + {uniform(0, 6.3):.2f})"
    wells = f"40(({name} - {uniform(0.42, 0.58):.3f})^2 - {uniform(0.04, 0.12):.3f})^2"
    shapes = [
        f"4{offset}^2",
        f"2abs{offset}",
        f"4{offset}^2 + {ripple}",
        f"{wells} + {generator.normal(0, 0.3):.3f}*{name}",
    ]
    return f"{uniform(0.6, 1.6):.2f}*({generator.choice(shapes)})"


def _random_dip(generator: np.random.Generator) -> str:
    return "-{:.2f}*exp(-{:.1f}*((x - {:.2f})^2 + (y - {:.2f})^2))".format(
        *generator.uniform([0.3, 5, 0.1, 0.1], [1, 30, 0.9, 0.9])
    )


def _random_gentle(generator: np.random.Generator) -> str:
    kind = generator.choice(["separate", "coupled", "dips"], p=[1 / 2, 1 / 3, 1 / 6])
    if kind == "dips":
        return " ".join(_random_dip(generator) for _ in range(3))
    terms = [_random_line(generator, name) for name in "xy"]
    if kind == "coupled":
        terms.append(f"{generator.normal(0, 2):.2f}*(x - 0.5)*(y - 0.5)")
    return " + ".join(terms)


def gentle(count: int, seed: int) -> list[Problem]:
    """Functions that eight points a side resolve, as a device would be given."""
    generator = np.random.default_rng(seed)
    return [Problem(_random_gentle(generator), (0, 1)) for _ in range(count)]


def _offsets(generator: np.random.Generator) -> list[str]:
    """x and y, measured from a random point in units of about a third of the box."""
    return [
        f"({generator.uniform(2, 5):.2f}*({name} - {generator.uniform(0.15, 0.85):.3f}))"
        for name in "xy"
    ]


def _random_valley(generator: np.random.Generator) -> str:
    """Least squares, with two curved residuals of unequal weight."""
    u, v = _offsets(generator)
    monomials = [u, v, f"{u}^2", f"{u}*{v}", f"{v}^2", f"{u}*{v}^2"]
    sizes = generator.normal(size=(2, 6)) * (generator.random((2, 6)) < [1, 1, 0.4, 0.4, 0.4, 0.2])
    first, second = (" + ".join(map("{:.3f}*{}".format, own, monomials)) for own in sizes)
    return f"({first})^2 + {10 ** generator.uniform(-1.5, 0):.3f}*({second})^2"


def _random_wells(generator: np.random.Generator, is_coupled: bool = True) -> str:
    """Tilted polynomial wells with steep sides."""
    u, v = _offsets(generator)
    terms = [
        f"{w}^{generator.choice([4, 4, 6])} + {generator.uniform(-2, 1):.2f}*{w}^2"
        f" + {generator.normal(0, 0.3):.2f}*{w}"
        for w in (u, v)
    ]
    return " + ".join(terms + is_coupled * [f"{generator.normal():.2f}*{u}*{v}"])


def _random_rippled_bowl(generator: np.random.Generator, is_coupled: bool = True) -> str:
    u, v = _offsets(generator)
    size, rate = 10 ** generator.uniform(-1.3, 0.5), generator.uniform(3, 12)
    if not is_coupled:
        return f"{u}^2 + {v}^2 - {size:.3f}*(cos({rate:.2f}*{u}) + cos({rate:.2f}*{v}))"
    bowl = f"({u}^2 + {v}^2)^{generator.choice([0.5, 1])}"
    return f"{bowl} - {size:.3f}*cos({rate:.2f}*{u})*cos({rate:.2f}*{v})"


def varied(count: int, seed: int, is_coupled: bool = True) -> list[Problem]:
    """Seeded functions of two variables, from each family in turn."""
    generator = np.random.default_rng(seed)
    families = [_random_valley, _random_wells, _random_rippled_bowl, _random_waves, _random_gentle]
    if not is_coupled:
        families = [partial(each, is_coupled=False) for each in families[1:3]]
    return [Problem(families[k % len(families)](generator), (0, 1)) for k in range(count)]


def cropped(problem: Problem, generator: np.random.Generator) -> Problem:
    """On a smaller box, which moves the minimum against the grid and sometimes onto an edge."""
    lower, upper = problem.corners
    cuts = generator.uniform(0, 0.25, (2, len(lower))) * (upper - lower)
    return Problem(problem.description, list(zip(lower + cuts[0], upper - cuts[1], strict=True)))
