"""The ways to mark the grid points that meet a target.

A small grid is marked from a table, exactly. Otherwise each condition, on f or on a constraint, is
a comparison: an arithmetic oracle computes the function less a threshold, and the sign bit of its
word is the answer.

An oracle rounds. If the function's values can be listed, the threshold goes in the middle of the
gap between those that pass and those that fail, and the marking is exact all the same. If not, it
goes half a *margin* above the limit. Every point that passes is then marked, ties included, and so
may be those that fail by less than the margin.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from qhdcircuits.arithmetic.custom import CheckedOracles
from qhdcircuits.arithmetic.formulas import Translator
from qhdcircuits.arithmetic.oracles import Functions
from qhdcircuits.arithmetic.primitives import adder, written
from qhdcircuits.gates.amplification import Flag, Marking
from qhdcircuits.gates.base.cost_model import CostModel
from qhdcircuits.gates.base.named_gate import CX, Block, NamedGate, Part, placed, registers
from qhdcircuits.gates.primitives.lookups import LookupShape
from qhdcircuits.gates.primitives.parity_phase import ParityPhase
from qhdcircuits.grid.landscape import Landscape
from qhdcircuits.objective.ceiling import capped
from qhdcircuits.objective.model import Objective, Support
from qhdcircuits.objective.polynomial import Polynomial
from qhdcircuits.problem.constraints import Constraint
from qhdcircuits.problem.target import Target
from qhdcircuits.support.errors import InputError

#: The most qubits on which a diagonal is built from Z-strings.
MAX_STRING_QUBITS = 12
_MAX_LOOKUP_QUBITS = 18
# Up to here, looking a constraint up costs less than computing it.
_SMALL_CONSTRAINT_QUBITS = 8
_MAX_LISTED_QUBITS = 20
# Below this share of a function's size, double precision cannot tell its values apart safely.
_FINEST_MARGIN = 2.0**-40
# The share of its spread by which an inequality may fail, as a tie.
_CONSTRAINT_TIE = 1e-9


class BuiltMarking(NamedTuple):
    """`margins` has the conditions that points may fail and still be marked, and by how much."""

    gate: NamedGate
    margins: dict[str, float]


@dataclass(frozen=True)
class Markings:
    """Each method builds one kind, and raises `InputError` if that does not apply.

    Attributes:
        resolution: The margin of a comparison that cannot be exact, over its function's size.
    """

    target: Target
    model: CostModel
    resolution: float

    def from_strings(self) -> BuiltMarking:
        strings = ParityPhase.of_table(np.pi * self._table(MAX_STRING_QUBITS))
        return self._as_one_query(strings)

    def from_lookup(self) -> BuiltMarking:
        grid = self.target.grid
        flag = self._lookup(self._table(_MAX_LOOKUP_QUBITS), tuple(range(grid.dimension)))
        return self._as_one_query(Marking(grid.num_qubits, [flag]))

    def from_arithmetic(self, keeps_factors: bool) -> BuiltMarking:
        target, problem = self.target, self.target.problem
        function, flags = problem.function, []
        margins: dict[str, float] = {}
        if problem.ceiling is not None and target.limit < problem.ceiling:
            function = capped(function, problem.ceiling, problem.corners)
        conditions = []
        for constraint in problem.constraints:
            if self._is_looked_up(constraint):
                variables = constraint.excess.variables or (0,)
                flags.append(self._lookup(target.holds_on(constraint, variables), variables))
            else:
                conditions += [(constraint.text, *side) for side in self._sides(constraint)]
        for name, own, limit in [*conditions, ("f", function, target.limit)]:
            landscape = Landscape(own, target.grid)
            form = (keeps_factors and landscape.factored) or landscape
            flag, margin = self._comparison(form, limit)
            flags.append(flag)
            margins |= {name: margin} if margin else {}
        return BuiltMarking(Marking(target.grid.num_qubits, flags), margins)

    def from_custom(self, oracles: CheckedOracles, error: float) -> BuiltMarking:
        """The user's O_f, and an addition of minus the threshold on a word one bit longer."""
        if not self.target.is_as_circuits_see_it:
            raise InputError("your own oracle has the penalty or the ceiling in it")
        oracle = oracles.objective
        (word,), half = oracle.words, 1 << oracle.width - 1
        passing = np.clip(
            np.floor((self.target.limit + error) / oracle.units[0]), -half - 1, half - 1
        )
        _, (sign,), constant, carries = registers(oracle.num_qubits, 1, len(word) + 1, len(word))
        parts: list[Part] = [(oracle, range(oracle.num_qubits)), (CX, [word[-1], sign])]
        parts += written(-int(passing) - 1, constant)
        parts.append(placed(adder(len(constant), len(constant)), constant, word, [sign], carries))
        flag = Flag(Block("comparison", carries.stop, parts), oracle.data, sign - len(oracle.data))
        return BuiltMarking(Marking(len(oracle.data), [flag]), {"f": 2 * error} if error else {})

    def _table(self, most_qubits: int) -> np.ndarray:
        grid = self.target.grid
        if grid.num_qubits > most_qubits:
            raise InputError(f"a table of the marked points takes up to {most_qubits} qubits")
        return self.target.tables([tuple(range(grid.dimension))])[0] <= self.target.limit

    @staticmethod
    def _as_one_query(gate: NamedGate) -> BuiltMarking:
        parts = [(gate, range(gate.num_qubits))]
        query = Block("marking", gate.num_qubits, parts, component="marking", marks={"f": 1})
        return BuiltMarking(query, {})

    def _lookup(self, holds: np.ndarray, variables: Support) -> Flag:
        shape = LookupShape(holds.size, 1, low=0)
        if self.model.saves_t:
            shape = LookupShape.cheapest(holds.size, 1, self.model.work_limit - 1) or shape
        gate = shape.gate([(holds.ravel("F").astype(np.uint64), 1)])
        return Flag(gate, self.target.grid.register(variables), 0)

    def _is_looked_up(self, constraint: Constraint) -> bool:
        is_curved_equality = constraint.is_equality and not constraint.excess.is_affine
        most = _MAX_LOOKUP_QUBITS if is_curved_equality else _SMALL_CONSTRAINT_QUBITS
        if self.target.grid.qubits_of(constraint.excess.variables) <= most:
            return True
        if is_curved_equality:
            raise InputError(
                f"amplification cannot mark the nonlinear equality {constraint.text[:60]!r} on "
                f"more than {most} qubits. Write it as two inequalities, with a tolerance."
            )
        return False

    def _sides(self, constraint: Constraint) -> Iterator[tuple[Objective, float]]:
        """Functions with their limits. A linear equality holds within half a cell of its plane."""
        excess, grid = constraint.excess, self.target.grid
        limit = _CONSTRAINT_TIE * constraint.scale
        if constraint.is_equality:
            limit += float(np.abs(excess.slopes_at(grid.frame.origin[None])[0]) @ grid.spacing / 2)
            yield -1 * excess, limit
        yield excess, limit

    def _comparison(self, landscape: Landscape, limit: float) -> tuple[Flag, float]:
        """A flag for function ≤ limit, and its margin."""
        function, grid = landscape.objective, landscape.grid
        constant = function.polynomial.constant
        size = landscape.magnitude or abs(constant) or 1.0
        finest = _FINEST_MARGIN * (size + abs(constant))
        width = margin = max(self.resolution * size, finest)
        if grid.qubits_of(function.variables) <= _MAX_LISTED_QUBITS:
            values = grid.table(landscape.values, landscape.values.variables)
            passing = np.max(values, where=values <= limit, initial=values.min() - size)
            failing = np.min(values, where=values > limit, initial=values.max() + size)
            if failing - passing >= finest:
                limit, width, margin = float(passing), float(failing - passing), 0.0
        threshold = Polynomial.of({(): -limit - width / 2})
        difference = replace(
            function, polynomial=Polynomial.total([function.polynomial, threshold])
        )
        functions = Functions.one("f", difference, Translator(grid), self.model.goal)
        oracle = functions.binary(0.45 * width, is_tidy=False)
        return Flag(oracle, oracle.data, oracle.width - 1), margin
