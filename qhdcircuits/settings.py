"""Every choice that shapes a circuit, checked in one place."""

import difflib
import math
import numbers
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any, Self

from qhdcircuits.errors import InputError

if TYPE_CHECKING:
    from qhdcircuits.hamiltonian import Hamiltonian

CHOICES = {
    "method": ("qsvt", "gqsp", "gauge"),
    "oracle": ("phase", "arithmetic"),
    "hamiltonian": ("paper", "published", "plain"),
    "times": ("endpoint", "midpoint", "iteration-midpoint"),
}
ENGINES = ("auto", "aer", "aer-gates", "fast")
_INTEGER_RANGES = {"qubits": (1, 32), "steps": (1, 10**7), "substeps": (1, 10**7), "order": (1, 2)}
_REALS = ("step_size", "t0", "alpha", "beta", "gamma", "epsilon", "objective_scale")
_OPTIONAL = ("step_size", "t0", "times", "unit_box", "objective_scale")
_SMALLEST_EPSILON = 1e-12


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How a problem is compiled.

    Attributes:
        qubits: n. Each variable has N = 2^n grid points.
        steps: K, the number of iterations.
        step_size: h. Without it the schedule is automatic: h, t0, `unit_box` and
            `objective_scale` are chosen from the problem.
        t0: The start time. With a step size it defaults to 0.
        alpha, beta, gamma: The parameters of the Hamiltonian.
        epsilon: The bound on the 2-norm distance from the exact product formula's final state.
        method: `"qsvt"`, `"gqsp"` or `"gauge"`.
        oracle: `"phase"` for Z-strings and tables, `"arithmetic"` for reversible arithmetic.
        hamiltonian: `"paper"`, `"published"` (the authors' code), `"plain"` (QHD without α, β
            and γ), or a `Hamiltonian` with weights of your own.
        order: The order of the splitting, 1 or 2.
        substeps: Products in each iteration.
        times: Where the weights are taken: at each product's `"endpoint"` (the default at first
            order) or `"midpoint"` (at second), or held at the `"iteration-midpoint"`.
        unit_box: Treat every side of the box as of length 1. With a step size it defaults to off.
        objective_scale: The Hamiltonian uses f / `objective_scale`, and results keep the units
            of f. With a step size it defaults to 1.
        split_groups: Give each uncoupled group of variables its own block-encoding. Without
            this there is one for the whole of H2, as in the paper.
        native_rzz: Use RZZ gates where they save two-qubit gates.
    """

    qubits: int = 5
    steps: int = 200
    step_size: float | None = None
    t0: float | None = None
    alpha: float = -0.05
    beta: float = 0.0
    gamma: float = 5.0
    epsilon: float = 1e-3
    method: str = "qsvt"
    oracle: str = "phase"
    hamiltonian: "str | Hamiltonian" = "paper"
    order: int = 1
    substeps: int = 1
    times: str | None = None
    unit_box: bool | None = None
    objective_scale: float | None = None
    split_groups: bool = True
    native_rzz: bool = False

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if value is not None or field.name not in _OPTIONAL:
                object.__setattr__(self, field.name, _checked(field.name, value))
        if self.steps * self.substeps > _INTEGER_RANGES["steps"][1]:
            raise InputError(f"steps × substeps must be at most {_INTEGER_RANGES['steps'][1]:,}")
        for name in ("step_size", "objective_scale", "epsilon"):
            if (value := getattr(self, name)) is not None and value <= 0:
                raise InputError(f"{name} must be positive, not {value:g}")
        if self.t0 is not None and self.t0 < 0:
            raise InputError(f"t0 must not be negative, but it is {self.t0:g}")
        if self.epsilon >= 1:
            raise InputError(f"epsilon must be below 1, not {self.epsilon:g}")
        if self.epsilon < _SMALLEST_EPSILON:
            raise InputError(
                f"double precision cannot deliver epsilon = {self.epsilon:g}. "
                f"The least is {_SMALLEST_EPSILON:g}."
            )

    def changed(self, **changes: Any) -> Self:
        """A copy with some settings replaced."""
        names = [field.name for field in fields(self)]
        for name in changes.keys() - names:
            close = difflib.get_close_matches(name, names, 1)
            raise InputError(
                f"unknown setting {name!r}" + "".join(f". Did you mean {c}?" for c in close)
            )
        return replace(self, **changes)

    def as_dict(self) -> dict[str, Any]:
        """The settings as JSON values. Weights of your own appear as `"custom"`."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return values if isinstance(self.hamiltonian, str) else values | {"hamiltonian": "custom"}


def require_counts(**values: object) -> None:
    """Raise unless each value is None or a whole number that is not negative."""
    for name, value in values.items():
        if value is not None and not (isinstance(value, numbers.Integral) and int(value) >= 0):
            raise InputError(f"{name} must be a whole number that is not negative, not {value!r}")


def require_delta(delta: object) -> None:
    """Raise unless this can be the δ of a success probability."""
    if not (isinstance(delta, numbers.Real) and 0 <= float(delta) < math.inf):
        raise InputError(f"delta must be a finite number that is not negative, not {delta!r}")


def _checked(name: str, value: Any) -> Any:
    """The value as a plain Python one, if it is of the right kind."""
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if name in _INTEGER_RANGES:
        low, high = _INTEGER_RANGES[name]
        if not (is_number and low <= value <= high and value == int(value)):
            raise InputError(f"{name} must be a whole number from {low} to {high:,}, not {value!r}")
        return int(value)
    if name in _REALS:
        if not (is_number and math.isfinite(value)):
            raise InputError(f"{name} must be a finite number, not {value!r}")
        return float(value)
    if name in CHOICES:
        if value not in CHOICES[name] and not (name == "hamiltonian" and hasattr(value, "kinetic")):
            raise InputError(f"{name} must be one of {', '.join(CHOICES[name])}, not {value!r}")
        return value
    if value not in (True, False):
        raise InputError(f"{name} must be true or false, not {value!r}")
    return bool(value)
