"""A potential whose terms have different constructions. All are diagonal, so the order is free."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from qhdcircuits.arithmetic.kickback import Kickback, Readout
from qhdcircuits.arithmetic.ridges import Ridge, RidgePhase
from qhdcircuits.gates.base.cost import Cost
from qhdcircuits.gates.base.named_gate import Part, placed
from qhdcircuits.gates.potential.phase import QUERIES, Potential, StringPhase, StringPlan, TermShare
from qhdcircuits.objective.graph import Node
from qhdcircuits.support.arrays import Reals
from qhdcircuits.support.values import ByValue


@dataclass(frozen=True)
class RidgePlan:
    """A term of f or of ‖∇f‖², as a ridge, with the strings of its table."""

    query: str
    term: Node
    ridge: Ridge
    strings: StringPlan


@dataclass(frozen=True, eq=False)
class MixedPlan(ByValue):
    """All of a `MixedPotential` but its weights. `readouts` has one or None for f and for ‖∇f‖²."""

    strings: StringPlan
    ridges: Sequence[RidgePlan]
    readouts: Sequence[Readout | None]


class MixedPotential(Potential):
    """Z-strings, then ridges, then arithmetic, which take turns with the same ancillas.

    A function counts as two queries if part of it is computed and uncomputed, and otherwise as one.
    """

    def __init__(self, plan: MixedPlan, objective_weight: float, gradient_weight: float) -> None:
        self._plan, self._grid = plan, plan.strings.expansion.landscape.grid
        weights = dict(zip(QUERIES, (objective_weight, gradient_weight), strict=True))
        self._strings = StringPhase(plan.strings, objective_weight, gradient_weight)
        self._ridges = [
            RidgePhase(each.ridge, StringPhase(each.strings, weights[each.query], 0))
            for each in plan.ridges
        ]
        data = self._grid.num_qubits
        self._kickback = Kickback(data, plan.readouts, *weights.values())
        widths = [
            data + gate.num_qubits - sum(each.ridge.lengths)
            for gate, each in zip(self._ridges, plan.ridges, strict=True)
        ]
        super().__init__(
            "mixed_potential",
            max([self._strings.num_qubits, self._kickback.num_qubits, *widths]),
            *weights.values(),
        )
        computed = [query for query, own in zip(QUERIES, plan.readouts, strict=True) if own]
        self.marks = {query: 1 for query in plan.strings.queries if query not in computed}

    def defining_values(self) -> Iterable[object]:
        return self._plan, self.objective_weight, self.gradient_weight

    def parts(self) -> Iterable[Part]:
        yield self._strings, range(self._strings.num_qubits)
        ancillas = range(self._grid.num_qubits, self.num_qubits)
        for gate, each in zip(self._ridges, self._plan.ridges, strict=True):
            yield placed(gate, self._grid.register(each.ridge.variables), ancillas)
        if any(self._plan.readouts):
            yield self._kickback, range(self._kickback.num_qubits)

    def data_cost(self, weights: Reals) -> Cost:
        costs = [self._strings.data_cost(weights)]
        for gate, each in zip(self._ridges, self._plan.ridges, strict=True):
            costs.append(
                gate.phase.data_cost(np.outer(weights[:, QUERIES.index(each.query)], [1, 0]))
            )
        return Cost.total(costs)

    def term_shares(self) -> Iterator[TermShare]:
        yield from self._strings.term_shares()
        for gate, each in zip(self._ridges, self._plan.ridges, strict=True):
            yield TermShare((each.query,), each.term, each.ridge.variables, "ridge", gate.cost)
        yield from self._kickback.term_shares()
