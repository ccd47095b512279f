"""Pasted text gets its right reading, a refusal or a warning, and never a wrong one in silence."""

import json
import math
import random
import warnings

import numpy as np
import pytest

from qhdcircuits import InputError, Problem, ReadingWarning, load_problem

BOX = (-2, 2)
QUICK = "--qubits 4 --steps 30 --seed 1"


def rosenbrock(a, b):
    return 100 * (b - a**2) ** 2 + (1 - a) ** 2


@pytest.mark.parametrize(
    ("text", "variables", "function"),
    [
        ("x_{1}^2 + x_{2}^2", "x_1 x_2", lambda a, b: a**2 + b**2),
        ("x_{10}x_{ 2 }^{3}", "x_2 x_10", lambda a, b: a**3 * b),
        ("f(x) = 100*(x(2)-x(1)^2)^2+(1-x(1))^2", "x1 x2", rosenbrock),
        ("100*(x(2)-x(1)^2)^2+(1-x(1))^2", "x1 x2", rosenbrock),
        ("f = @(x) 100*(x(2)-x(1).^2).^2 ...\n + (1-x(1)).^2;", "x1 x2", rosenbrock),
        ("sum(100*(x(i+1) - x(i)^2)^2 + (1 - x(i))^2, i = 1..1)", "x1 x2", rosenbrock),
        ("rosenbrock", "x1 x2", rosenbrock),
        ("@(y, x) x.^2 - y", "y x", lambda y, x: x**2 - y),
        ("lambda y, x: x**2 - y", "y x", lambda y, x: x**2 - y),
        ("minimize x^2 + y^2", "x y", lambda x, y: x**2 + y**2),
        ("Minimise: -x^2 + y", "x y", lambda x, y: y - x**2),
        ("minimize(x^2 + y)", "x y", lambda x, y: x**2 + y),
        ("min f(y, x) = x - y", "y x", lambda y, x: x - y),
        ("x^2 \\\n  + y", "x y", lambda x, y: x**2 + y),
        ("f(x, y) = x(1 - x) + y(x)", "x y", lambda x, y: x * (1 - x) + y * x),
        ("min(x, y) + 1", "x y", lambda x, y: y + 1),
    ],
)
def test_the_right_reading(text, variables, function):
    problem = Problem(text, BOX)
    assert problem.variables == tuple(variables.split())
    assert problem.evaluate([0.3, -1.1]) == pytest.approx(function(0.3, -1.1), abs=1e-12)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("rastrign", "Did you mean rastrigin"),
        ("Rosenbrok", "Did you mean rosenbrock"),
        ("maximize x^2", "add --maximize"),
        ("x_{i+1}^2", "a subscript is"),
        ("x_{1,2}", "a subscript is"),
        ("x^2_1", "a subscript is"),
        ("x^{2}_{1}", "a subscript is"),
        ("x^2_i", "a subscript is"),
        ("(x + 1)_2", "a subscript is"),
        ("f(1) + x", "unknown function 'f'"),
        ("gamma(3)*x", "unknown function 'gamma'"),
        ("a = 2; a*x", "give one expression"),
        ("x @ x", "quadratic program"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        Problem(text, BOX)


def test_the_goal_in_the_text_must_be_that_of_the_option():
    assert Problem("maximize x", BOX, maximize=True).evaluate([1]) == -1
    with pytest.raises(InputError, match="asks for a minimum"):
        Problem("minimize x", BOX, maximize=True)


@pytest.mark.parametrize(
    ("text", "name", "other"),
    [
        ("(1.5 − x + xy)^2 + (2.25 − x + xy^2)^2 + (2.625 − x + xy^3)^2", "xy", "x*y"),
        ("x_1^2 + x_1x_2", "x_1x_2", "x_1*x_2"),
        ("xe^(-x^2)", "xe", "x*e"),
        ("sinx + y", "sinx", "sin(x)"),
        ("sin(2pix)", "pix", "pi*x"),
        ("cost^2", "cost", "cos(t)"),
        ("xsin2x + 1", "xsin2x", "x*sin(2*x)"),
        ("ax^2 + 1", "ax", "a*x"),
        ("ab + 1", "ab", "a*b"),
        ("x1x2 + 1", "x1x2", "x1*x2"),
        ("αx + 1", "αx", "α*x"),
        ("alphax + 1", "alphax", "alpha*x"),
        ("2 times x", "times", "a word"),
        ("x cubed", "cubed", "a word"),
        ("return -x^2", "return", "a keyword"),
        ("E^x", "E", "the constant e"),
        ("exp(2j*x)", "j", "imaginary"),
        ("1d3*x", "d3", "the number 1d3"),
        ("x2 + 3*x", "x2", "x^2"),
        ("x(1)^2 + x", "x", "x[1]"),
        ("x + X^2", "X", "two different variables"),
        ("x1 + x_1^2", "x_1", "two different variables"),
        ("x + х^2", "х", "two different variables"),
        ("theta + θ^2", "θ", "two different variables"),
        ("schaffer", "schaffer", "no built-in problem"),
    ],
)
def test_a_doubtful_name_keeps_its_meaning_and_is_warned_of_unless_declared(text, name, other):
    with pytest.warns(ReadingWarning):
        problem = Problem(text, BOX)
    assert name in problem.variables
    assert any(name in warning and other in warning for warning in problem.warnings)
    assert not Problem(text, BOX, variables=problem.variables).warnings
    assert not Problem(text, dict.fromkeys(problem.variables, BOX)).warnings


@pytest.mark.parametrize(
    "text",
    [
        "price*(100 - 2*price) + rate^2 + size",
        "theta1^2 + phi*mu + lambda + 2beta",
        "x1*x2 + x3 + x_max + w_in",
        "3x^2y + 2πx + x y",
        "a + b + c + g + h + i + j + k",
        "x2^2 + x10",
        "x2 + x5",
        "x3*x12 + y2*y7",
    ],
)
def test_plain_names_get_no_warning(text):
    assert Problem(text, BOX).warnings == ()


def test_a_bound_on_a_vector_holds_for_its_elements():
    bounds = {None: BOX, "x": (-2, 0), "x1": (0, 1)}
    assert Problem("x[0] + x[1] + x[2]*y", bounds).bounds == {
        "x0": (-2, 0),
        "x1": (0, 1),
        "x2": (-2, 0),
        "y": BOX,
    }
    assert Problem("sphere:2", {"x": (0, 1)}).bounds == {"x1": (0, 1), "x2": (0, 1)}


@pytest.mark.parametrize(
    ("text", "stray", "meant"),
    [("x_1^2 + y", "x1", "x_1"), ("x1 + x2 + y", "x", "x1, x2"), ("x + y", "z", "x, y")],
)
def test_bounds_that_miss_are_warned_of(text, stray, meant):
    with pytest.warns(ReadingWarning, match=f"does not use {stray}.*meant for {meant}\\?"):
        assert stray in Problem(text, {None: BOX, stray: (0, 1)}).variables


def test_a_file_is_warned_of_too(tmp_path):
    (tmp_path / "p.toml").write_text('objective = "xy + 1"\nbounds = [0, 1]')
    with pytest.warns(ReadingWarning, match="not as x\\*y"):
        load_problem(tmp_path / "p.toml")


@pytest.mark.parametrize(
    "command",
    [
        "run",
        "solve",
        "compile",
        "estimate",
        "sweep --vary gamma=1 --jobs 1",
        "run --backend fake_manila",
    ],
)
def test_every_command_warns_once_above_the_answer_and_in_json(qhd, command):
    line = f"{command} xy+2x --bounds 0:1 --qubits 1 --steps 2 --method gauge"
    readable = qhd(line)
    assert readable.output.startswith("Warning: xy is read as one variable, not as x*y")
    assert readable.output.count("Warning: xy") == 1
    assert "f(x, xy) = 2*x + xy" in readable.stdout
    assert "not as x*y" in json.dumps(json.loads(qhd(f"{line} --json").stdout))


def test_decoded_counts_repeat_the_warning(qhd, tmp_path):
    qhd("compile xy --bounds 0:1 --qubits 1 --steps 2 --method gauge -o c.qasm")
    (tmp_path / "counts.json").write_text('{"0": 1}')
    assert "not as x*y" in qhd("decode c.qasm.decoder.json counts.json").stderr


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("x**2 + sin(3*y)/2", None),
        ("f(y, x) = x - y  ", None),
        ("sum(x[i]^2, i = 1..3)", None),
        ("3x^2y", "3*x^2*y"),
        ("x² − 1", "x^2 - 1"),
        ("x^1/2", "x/2"),
        ("x^2^3", "x^8"),
        ("x # + y", "x"),
        ("x(1) + x(2)", "x1 + x2"),
        ("sphere:2", "sum(x[i]^2, i=1..2)"),
    ],
)
def test_the_reading_is_shown_unless_it_is_plainly_the_text(text, shown):
    assert Problem(text, BOX).read_as == shown


def test_the_command_solves_what_was_meant(qhd):
    def solved(arguments):
        return json.loads(qhd(f"solve {arguments} {QUICK} --json").stdout)

    assert solved("x_{1}^2+x_{2}^2 --bounds -2:2")["fun"] == pytest.approx(0, abs=1e-12)
    held = solved("(x[0]-1)^2+(x[1]-1)^2 --bounds -2:2 --bounds x=-2:0")
    assert (held["x"], held["fun"]) == ({"x0": 0, "x1": 0}, 2)
    assert solved("x+y --bounds x=0:1,y=2:3")["x"] == {"x": 0, "y": 2}


class Style:
    """How people print a formula. Each method gives text that needs no brackets around it."""

    def __init__(self, name, generator):
        self.name, self.random = name, generator

    def variable(self, k):
        subscript = "₁₂₃"[k - 1]
        forms = {"python": f"x[{k}]", "matlab": f"x({k})", "unicode": f"x{subscript}"}
        return forms.get(self.name, self.random.choice([f"x_{{{k}}}", f"x_{k}"]))

    def join(self, operator, left, right):
        signs = {
            "matlab": {"*": ".*", "/": "./"},
            "unicode": {"*": self.random.choice(["·", "×", ""]), "-": "−"},
            "latex": {"*": self.random.choice(["", " "])},
        }
        return f"({left}{signs.get(self.name, {}).get(operator, operator)}{right})"

    def power(self, base, k):
        forms = {"python": f"**{k}", "matlab": f".^{k}", "unicode": "²³"[k - 2]}
        return f"({base}{forms.get(self.name, f'^{{{k}}}')})"

    def call(self, name, argument):
        if self.name == "latex" and argument[0] == "x" and self.random.random() < 0.3:
            return f"({name}{self.random.choice(['', ' '])}{argument})"
        return f"{'np.' if self.name == 'python' else ''}{name}({argument})"

    def framed(self, text):
        frames = {
            "python": ["{}", "lambda x: {}", "f = lambda x: {}"],
            "matlab": ["{};", "@(x) {}", "f = @(x) {};", "f(x) = {}"],
        }
        return self.random.choice(frames.get(self.name, ["{}", "minimize {}", "f = {}"])).format(
            text
        )


POINT = {1: 0.3, 2: -0.7, 3: 1.1}


def random_formula(style, depth):
    """Text and its value at `POINT`."""
    choose = style.random.choice
    kind = choose(["+", "-", "*", "*", "power", "call"] if depth else ["x", "x", "x", "number"])
    if kind == "x":
        return style.variable(k := choose([1, 2, 3])), POINT[k]
    if kind == "number":
        return str(number := choose([2, 3, 0.5, 10])), number
    text, value = random_formula(style, style.random.randrange(depth))
    if kind == "power":
        return style.power(text, k := choose([2, 3])), value**k
    if kind == "call":
        return style.call(name := choose(["sin", "cos", "tanh"]), text), getattr(math, name)(value)
    other, second = random_formula(style, depth - 1)
    if kind == "*" and other[0].isdigit():
        # People write a number first, and a digit that follows a name or a number would join it.
        text, other = other, f"({text})"
    results = {"+": value + second, "-": value - second, "*": value * second}
    return style.join(kind, text, other), results[kind]


@pytest.mark.parametrize("name", ["python", "matlab", "unicode", "latex"])
def test_pasted_formulas_have_their_values_or_get_a_message(name):
    style, silent = Style(name, random.Random(12)), 0
    for _ in range(150):
        text, value = random_formula(style, 4)
        text = style.framed(text)
        try:
            with warnings.catch_warnings(action="error"):
                problem = Problem(text, BOX)
        except (InputError, ReadingWarning):
            continue
        silent += 1
        point = [POINT.get(int(v[-1]) if v[-1].isdigit() else 0, np.nan) for v in problem.variables]
        assert problem.evaluate(point) == pytest.approx(value, rel=1e-9, abs=1e-9), text
    assert silent > (145 if name in ("python", "matlab") else 90)
