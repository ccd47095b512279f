"""The product formula as gates, built one iteration at a time."""

from collections.abc import Iterable
from functools import lru_cache
from itertools import chain
from math import pi

import numpy as np

from qhdcircuits.arrays import Integers, Reals
from qhdcircuits.budget import ErrorBudget, potential_sizes
from qhdcircuits.gates.anticommutator import AnticommutatorEvolution
from qhdcircuits.gates.base import Block, NamedGate, Part, cost_in_series
from qhdcircuits.gates.block_encoding import AnticommutatorEncoding
from qhdcircuits.gates.cost import Cost
from qhdcircuits.gates.kinetic import KineticPhase
from qhdcircuits.gates.oracles import Oracles
from qhdcircuits.gates.potential import Potential
from qhdcircuits.problem.landscape import Landscape
from qhdcircuits.schedule import Schedule
from qhdcircuits.settings import Settings


class Evolution(NamedGate):
    """All K iterations, but for the closing phase. Its size in memory is that of the schedule."""

    def __init__(
        self,
        landscape: Landscape,
        schedule: Schedule,
        settings: Settings,
        budget: ErrorBudget,
        oracles: Oracles,
    ) -> None:
        self.landscape, self.schedule, self.settings = landscape, schedule, settings
        self._budget = budget
        self._fourier_tolerance = budget.fourier / schedule.kinetic_phases.sum()

        closing = schedule.owed[-1]
        tolerance = budget.potential / (len(schedule.potential) + closing.any())
        self._stage_of, ceilings = _stages(landscape, schedule)
        self._potentials = [oracles.potentials(ceiling, tolerance) for ceiling in ceilings]
        self._stage_samples = [
            make(*ceiling) for make, ceiling in zip(self._potentials, ceilings, strict=True)
        ]
        #: The diagonal phase that turns the final state into the true amplitudes, if any.
        self.closing: Potential | None = None
        if closing.any():
            self.closing = oracles.potentials(np.abs(closing), tolerance)(*closing)

        weights = schedule.anticommutator[schedule.anticommutator != 0]
        self._anticommutator_uses = len(weights)
        self._weights, self._weight_counts = np.unique(weights, return_counts=True)
        #: The block-encodings that together make up the anticommutator.
        self.encodings = self._encodings(oracles, float(np.abs(weights).sum()))
        self._anticommutator = lru_cache(maxsize=8)(self._build_anticommutator)
        #: The evolution under the anticommutator with the largest weight, if there is any.
        self.strongest = self._anticommutator(max(self._weights, key=abs)) if len(weights) else None

        gates = [*self._stage_samples, self.closing, self.strongest]
        #: One gate of each shape that may have ancillas.
        self.samples = [gate for gate in gates if gate is not None]
        super().__init__("evolution", max(gate.num_qubits for gate in self.samples))

    def _encodings(self, oracles: Oracles, total_weight: float) -> list[AnticommutatorEncoding]:
        if not total_weight:
            return []
        landscape, grid = self.landscape, self.landscape.grid
        groups = landscape.groups if self.settings.split_groups else [tuple(range(grid.dimension))]
        groups = [group for group in groups if any(landscape.gradient[j] for j in group)]
        per_variable = self._budget.gradient_rounding / (
            total_weight * pi * grid.size * grid.dimension
        )
        return [
            AnticommutatorEncoding(
                landscape, group, oracles.gradient(group, per_variable * len(group))
            )
            for group in groups
        ]

    def _build_anticommutator(self, weight: float) -> AnticommutatorEvolution:
        uses = self._anticommutator_uses
        tolerance = self._budget.polynomial / uses
        return AnticommutatorEvolution(
            self.landscape, float(weight), tolerance, self.settings.method, uses, self.encodings
        )

    def _kinetic(self, weight: float) -> KineticPhase:
        return KineticPhase(
            self.landscape, weight, self._fourier_tolerance, self.settings.native_rzz
        )

    def _product(self, row: int) -> list[NamedGate]:
        schedule = self.schedule
        potential = self._potentials[self._stage_of[row]](*schedule.potential[row].tolist())
        weight, kinetic = schedule.anticommutator[row], float(schedule.kinetic[row])
        if not weight:
            return [potential, self._kinetic(kinetic)]
        if schedule.order == 1:
            return [potential, self._anticommutator(weight), self._kinetic(kinetic)]
        half = self._kinetic(kinetic / 2)
        return [potential, half, self._anticommutator(weight), half]

    def iteration(self, k: int) -> NamedGate:
        """Iteration k, for k = 1 … K."""
        rows = range((k - 1) * self.schedule.substeps, k * self.schedule.substeps)
        parts = [(gate, range(gate.num_qubits)) for row in rows for gate in self._product(row)]
        return Block("iteration", self.num_qubits, parts)

    def parts(self) -> Iterable[Part]:
        for k in range(1, self.settings.steps + 1):
            yield self.iteration(k), range(self.num_qubits)

    def _cost_of_parts(self) -> Cost:
        return cost_in_series(
            chain(
                zip(self._stage_samples, np.bincount(self._stage_of), strict=True),
                zip(map(self._anticommutator, self._weights), self._weight_counts, strict=True),
                [(self._kinetic(1.0), self.schedule.kinetic_phases.sum())],
            )
        )


def _stages(landscape: Landscape, schedule: Schedule) -> tuple[Integers, list[Reals]]:
    """Group the potentials by size: the stage of each, and the largest weights of each stage.

    A stage is synthesised once. More stages let the weak potentials drop more rotations, and
    take longer to compile, so problems with many variables get fewer.
    """
    most = min(12, max(1, 200 // landscape.grid.dimension))
    sizes = np.maximum(potential_sizes(landscape, schedule)[:-1], np.finfo(float).tiny)
    halvings = np.minimum(np.log2(sizes.max()) - np.log2(sizes), most - 1).astype(np.int64)
    stage_of = np.unique(halvings, return_inverse=True)[1]
    weights = np.abs(schedule.potential)
    return stage_of, [weights[stage_of == stage].max(axis=0) for stage in range(stage_of.max() + 1)]
