"""Diagonal phase oracles for f and ‖∇f‖²."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from qhdcircuits.arrays import Integers, Reals
from qhdcircuits.gates.base import Emulator, NamedGate, Part, cost_in_series
from qhdcircuits.gates.cost import Cost
from qhdcircuits.gates.parity_phase import ParityPhase
from qhdcircuits.problem.landscape import Landscape
from qhdcircuits.synthesis.families import Family, essential_strings, string_families


class Potential(NamedGate):
    """exp(−i(objective_weight·f + gradient_weight·‖∇f‖²)), by whichever kind of oracle."""

    component = "potential"

    def __init__(
        self, name: str, num_qubits: int, objective_weight: float, gradient_weight: float
    ) -> None:
        super().__init__(name, num_qubits)
        self.objective_weight, self.gradient_weight = objective_weight, gradient_weight

    def emulate(self, emulator: Emulator) -> None:
        emulator.potential(self.objective_weight, self.gradient_weight)


@dataclass(frozen=True, eq=False)
class StringPlan:
    """The Z-strings that phase oracles keep, for all weights up to `ceiling` in magnitude."""

    #: Which of f and ‖∇f‖² take part.
    active: list[int]
    find_families: Callable[[], tuple[list[Family], Reals]]
    ceiling: Reals
    tolerance: float

    @cached_property
    def kept(self) -> list[tuple[Family, Integers]]:
        families, _ = self.find_families()
        strings = essential_strings(families, self.ceiling[self.active], self.tolerance)
        return [pair for pair in zip(families, strings, strict=True) if len(pair[1])]


class StringPlanner:
    """Plans for one landscape, which share the expansion of its terms into strings."""

    def __init__(self, landscape: Landscape) -> None:
        self._landscape = landscape
        self._families: dict[tuple[int, ...], tuple[list[Family], Reals]] = {}

    def plan(self, ceiling: Reals, tolerance: float) -> StringPlan:
        active = np.flatnonzero(ceiling).tolist()
        return StringPlan(active, partial(self._expand, tuple(active)), ceiling, tolerance)

    def _expand(self, active: tuple[int, ...]) -> tuple[list[Family], Reals]:
        if active not in self._families:
            landscape = self._landscape
            fields = [landscape.gradient_norm if k else landscape.objective for k in active]
            self._families[active] = (
                string_families(fields, landscape.groups) if fields else ([], np.zeros(0))
            )
        return self._families[active]


class PhaseOracle(Potential):
    """exp(−i(objective_weight·f + gradient_weight·‖∇f‖²)) from Z-strings. No ancillas.

    Each term is synthesised on only the qubits that it touches, and the two functions share
    their gates. The gate counts as one query to each oracle that it stands for.

    Args:
        landscape: The problem on its grid, from `Problem.on_grid`.
        objective_weight: For a step of Algorithm 1, h(t³ + γt²).
        gradient_weight: For a step of Algorithm 1, h(α² + β)t³/2.
        tolerance: The error in operator norm that dropping small rotations may spend.
        native_rzz: Use RZZ gates, for a device that has them.
    """

    def __init__(
        self,
        landscape: Landscape,
        objective_weight: float,
        gradient_weight: float = 0.0,
        tolerance: float = 0.0,
        native_rzz: bool = False,
        *,
        _plan: StringPlan | None = None,
    ) -> None:
        super().__init__("phase_oracle", landscape.num_qubits, objective_weight, gradient_weight)
        self.landscape, self.native_rzz = landscape, native_rzz
        weights = np.array([objective_weight, gradient_weight])
        self._plan = _plan or StringPlanner(landscape).plan(np.abs(weights), tolerance)
        self._weights = weights[self._plan.active]
        self.marks = {("f", "grad")[k]: 1 for k in self._plan.active}

    @property
    def global_phase(self) -> float:
        return -float(self._weights @ self._plan.find_families()[1])

    def _block(self, family: Family, strings: Integers, block: int) -> ParityPhase:
        angles = -self._weights @ family.amounts[:, block] @ family.basis[:, strings]
        return ParityPhase(family.num_qubits, family.masks[strings], angles, self.native_rzz)

    def parts(self) -> Iterable[Part]:
        for family, strings in self._plan.kept:
            for block, support in enumerate(family.supports.tolist()):
                yield self._block(family, strings, block), self.landscape.grid.register(support)

    def _cost_of_parts(self) -> Cost:
        samples = [(self._block(family, strings, 0), family) for family, strings in self._plan.kept]
        busy_until = np.zeros(self.landscape.grid.dimension, dtype=np.int64)
        for gate, family in samples:
            start = busy_until[family.supports].max()
            busy_until[family.supports] = start + family.layers * gate.cost.depth
        total = cost_in_series((gate, len(family.supports)) for gate, family in samples)
        return replace(total, depth=int(busy_until.max()))
