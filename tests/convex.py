"""Convex problems whose minimum is known, and disguises that do not move it.

A draw chooses the minimum, its active constraints and their multipliers. The linear term of a
strictly convex f is then set so that the Karush-Kuhn-Tucker conditions hold there. Only NumPy is
used for that.
"""

from typing import NamedTuple

import numpy as np

from qhdcircuits import Problem, solve

NAMES = "wxyz"


class Draw(NamedTuple):
    objective: str
    bounds: list
    constraints: list
    minimizer: np.ndarray
    #: From a point, its largest violation of the constraints before their disguise.
    violation: object

    def outcome(self, **options):
        """`"right"`, `"failed"` if `solve` says so, or `"wrong"`."""
        names = NAMES[: len(self.bounds)]
        problem = Problem(
            self.objective, self.bounds, variables=names, constraints=self.constraints
        )
        solution = solve(problem, **options)
        x = np.array(list(solution.x.values()))
        if solution.feasible and self.violation(x) > 1e-7 * (1 + np.abs(x).max()):
            return "wrong"
        if not (solution.feasible and solution.converged):
            return "failed" if solution.warnings else "wrong"
        return "right" if np.abs(x - self.minimizer).max() < 1e-4 else "wrong"


def affine(row, constant):
    terms = [f"({float(a)!r})*{name}" for a, name in zip(row, NAMES, strict=False)]
    return f"({' + '.join(terms)} + ({float(constant)!r}))"


def curved_part(generator, x):
    """The text of a strictly convex function, and its gradient at x."""
    text, slope = [], np.zeros(len(x))
    rows = np.linalg.qr(generator.normal(size=(len(x), len(x))))[0]
    for row in rows * generator.uniform(0.5, 3, (len(x), 1)):
        shift = generator.normal()
        text.append(f"{affine(row, shift)}^2")
        slope += 2 * (row @ x + shift) * row
    row, kind = generator.normal(size=len(x)) / 2, generator.integers(4)
    t = row @ x
    extra = [
        ("0*{}", 0),
        ("{}^4", 4 * t**3),
        ("sqrt(1 + {}^2)", t / np.hypot(1, t)),
        ("exp({})", np.exp(t)),
    ]
    text.append(extra[kind][0].format(affine(row, 0)))
    return " + ".join(text), slope + extra[kind][1] * row


def inequality(generator, x):
    """A convex function that is zero at x: its text, the function, and its gradient there."""
    row, kind = generator.normal(size=len(x)), generator.integers(3)
    if kind == 0:
        return affine(row, -row @ x), lambda p: row @ (p - x), row
    if kind == 1:
        text = f"(exp({affine(row, -row @ x)}) - 1)"
        return text, lambda p: np.expm1(min(row @ (p - x), 50)), row
    squares = " + ".join(f"({v} - ({float(c)!r}))^2" for v, c in zip(NAMES, x - row, strict=False))
    radius = float(row @ row)
    return f"({squares} - {radius!r})", lambda p: np.sum((p - x + row) ** 2) - radius, 2 * row


def draw(seed):
    generator = np.random.default_rng(seed)

    def factor():
        return float(10 ** generator.uniform(-8, 8))

    size = generator.integers(2, 5)
    x = generator.uniform(-2, 2, size)
    text, slope = curved_part(generator, x)
    sides = generator.uniform(0.5, 3, (size, 2)) * 10 ** generator.uniform(0, 6)
    active = generator.integers(size + 1)
    if active and generator.random() < 0.25:
        # The minimum lies on the first variable's lower bound.
        sides[0, 0], active = 0, active - 1
        slope[0] -= generator.uniform(0.2, 3)
    rows = generator.normal(size=(generator.integers(min(active, size - 1) + 1), size))
    slope += generator.normal(size=len(rows)) @ rows
    inequalities = [inequality(generator, x) for _ in range(active - len(rows))]
    for _, _, normal in inequalities:
        slope += generator.choice([0, 1, 1, 1]) * generator.uniform(0.2, 3) * normal

    equalities, texts = list(rows), [each[0] for each in inequalities]
    for _ in range(generator.integers(4)):
        kind = generator.choice(["repeat", "combine", "idle"])
        if kind == "idle":
            texts.append(f"({inequality(generator, x)[0]} - {generator.uniform(0.5, 5)!r})")
        elif len(rows) and (not inequalities or generator.random() < 0.5):
            row = rows[0] if kind == "repeat" else generator.normal(size=len(rows)) @ rows
            if generator.random() < 0.7:
                equalities.append(row)
            else:
                texts.append(affine(row, -row @ x))
        elif inequalities:
            texts.append(texts[0] if kind == "repeat" else f"({texts[0]} + 2*{texts[-1]})")
    constraints = [f"{factor()!r}*{affine(row, -row @ x)} = 0" for row in equalities]
    constraints += [f"{factor()!r}*{each} <= 0" for each in texts]

    def violation(p):
        return max([0, *np.abs(rows @ (p - x)), *(each[1](p) for each in inequalities)])

    return Draw(
        f"{factor()!r}*({text} + {affine(-slope, 0)})",
        (x[:, None] + sides * [-1, 1]).tolist(),
        generator.permutation(constraints).tolist(),
        x,
        violation,
    )
