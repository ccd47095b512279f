"""Seeded problems with coupled variables, from barely to strongly, that an exact engine holds."""

import numpy as np

from qhdcircuits import Problem, Program, compile_problem

# The variables of one coupled block, and their qubits.
SIZES = [(2, 6), (3, 5), (3, 5), (4, 4), (4, 4), (5, 3)]
WELLS = [
    "({x} - {c})^2",
    "2*(({x})^2 - 1)^2 + {c}*{x}",
    "({x} - {c})^2 - cos(4*({x} - {c}))",
    "abs({x} - {c})",
]
COUPLINGS = [
    "{x}*{y}",
    "({x} - {y})^2",
    "sin({x} + 2*{y})",
    "({y} - {x}^2)^2",
    "{x}*{y}*{z}",
    "({x} + {y} - {z} - {c})^2",
    "sqrt(1 + {x}^2 + {y}^2 + ({z} - {c})^2)",
    "cos({x}*{y} + {z})",
]
NAMED = ["ackley", "griewank", "rosenbrock", "zakharov", "dixon-price"]


def _block(generator: np.random.Generator, names: list[str], strength: float) -> str:
    def filled(form: str, x: str, y: str = "", z: str = "") -> str:
        return form.format(x=x, y=y, z=z, c=f"({generator.uniform(-1, 1):.2f})")

    terms = [filled(generator.choice(WELLS), name) for name in names]
    for k in range(len(names) - 1 + generator.integers(3)):
        chosen = np.roll(names, k) if k < len(names) - 1 else generator.permutation(names)
        coupling = filled(generator.choice(COUPLINGS), *np.resize(chosen, 3))
        terms.append(f"({strength * generator.uniform(-1, 2):.4f})*({coupling})")
    return " + ".join(terms)


def coupled_program(seed: int) -> Program:
    """A standard function on a shifted box, or up to six random blocks of coupled wells."""
    generator = np.random.default_rng(seed)
    size, qubits = SIZES[generator.integers(len(SIZES))]
    box = -generator.uniform(1.5, 3), generator.uniform(1.5, 3)
    if generator.random() < 0.25:
        objective = f"{generator.choice(NAMED)}:{size}"
    else:
        strength, blocks = 10 ** generator.uniform(-2, 0.3), generator.choice([1, 1, 2, 6])
        names = [[f"x{size * block + j}" for j in range(size)] for block in range(blocks)]
        objective = " + ".join(_block(generator, own, strength) for own in names)
    return compile_problem(
        Problem(objective, box),
        qubits=qubits,
        steps=int(generator.choice([30, 60, 100])),
        boundary=str(generator.choice(["periodic", "reflecting", "hard"])),
        method="gauge",
    )
