"""`--oracle auto`: the cheapest construction for each term, by the gates that the user would save.

A term's phase can come from Z-strings (for a polynomial), from a table of them, from a ridge, or
from arithmetic. Each term is priced in every way that it allows. Terms share gates in ways that
such prices miss, so the mixture is then held against the two pure kinds of oracle.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import compress

import numpy as np

from qhdcircuits.arithmetic.kickback import Kickback
from qhdcircuits.arithmetic.mixed import MixedPlan, MixedPotential, RidgePlan
from qhdcircuits.arithmetic.oracles import (
    MAX_SMALL_TABLE_QUBITS,
    ArithmeticOracles,
    Functions,
    longest_table,
    without_constant,
)
from qhdcircuits.arithmetic.ridges import Ridge, ridge_of
from qhdcircuits.gates.base.economy import Economy
from qhdcircuits.gates.gradient.alias import AliasEncoding
from qhdcircuits.gates.gradient.encoding import (
    OTHER_CX_PER_QUBIT,
    GradientEncoding,
    index_shares,
    is_plain,
    tabulated_candidates,
    tabulated_gradient,
)
from qhdcircuits.gates.oracles import PhaseOracles, PotentialMaker
from qhdcircuits.gates.potential.phase import QUERIES, StringExpansion, StringPhase, StringPlan
from qhdcircuits.gates.primitives.forms import countable_shape
from qhdcircuits.gates.primitives.table_phase import table_price
from qhdcircuits.grid.grid import Grid
from qhdcircuits.grid.landscape import Landscape
from qhdcircuits.objective import graph
from qhdcircuits.objective.graph import Node, weighted_sum
from qhdcircuits.objective.kinks import without_limit
from qhdcircuits.objective.model import ZERO, Objective
from qhdcircuits.objective.structure import source_of
from qhdcircuits.schedules.settings import Settings
from qhdcircuits.support.arrays import Reals
from qhdcircuits.support.errors import InputError, TooLargeError
from qhdcircuits.synthesis.families import fits_strings
from qhdcircuits.synthesis.walsh import MAX_STRINGS, table_strings

# Up to here a table's strings are counted. A larger one is taken to need them all.
_MAX_PRICED_QUBITS = 16
# No arithmetic with its phase takes less than this many rotations or added bits would.
_LEAST_ROTATIONS, _LEAST_ADDED_BITS = 16, 64
_USUAL_ANGLE_BITS = 24

_Kind = Callable[[Reals, float], PotentialMaker]


@dataclass
class _Division:
    """A function's terms and monomials, by the construction that they get."""

    strings: Objective
    arithmetic: Objective
    ridges: list[tuple[Node, Ridge]] = field(default_factory=list)


class AutomaticOracles:
    """Chooses once, for the strongest potential, and keeps that choice for the weaker ones."""

    def __init__(self, landscape: Landscape, settings: Settings, economy: Economy) -> None:
        self._landscape, self._grid, self._settings = landscape, landscape.grid, settings
        self._economy, self._prices = economy, economy.prices
        self._arithmetic = ArithmeticOracles(landscape, settings.goal)
        self._divisions: dict[str, _Division] = {}
        self._chosen: dict[tuple[bool, ...], _Kind] = {}
        self._expansions: dict[object, StringExpansion] = {}
        self._computed: dict[str, Functions] = {}

    @cached_property
    def rounds_gradient(self) -> bool:
        variables = range(self._grid.dimension)
        return self._settings.goal == "t" or not is_plain(self._landscape, variables)

    def potentials(self, ceiling: Reals, tolerance: float) -> PotentialMaker:
        used = tuple(ceiling != 0)
        if used not in self._chosen:
            self._chosen[used] = self._cheapest_kind(ceiling, tolerance)
        return self._chosen[used](ceiling, tolerance)

    def _cheapest_kind(self, ceiling: Reals, tolerance: float) -> _Kind:
        functions = [self._landscape.function_for(query) for query in compress(QUERIES, ceiling)]
        kinds: list[_Kind] = [self._mixed]
        longest = longest_table(functions, self._grid)
        if longest <= _MAX_PRICED_QUBITS and all(fits_strings(f, self._grid) for f in functions):
            kinds.insert(0, self._all_strings)
        if longest <= MAX_SMALL_TABLE_QUBITS:
            kinds.append(self._arithmetic.potentials)
        gates = {kind: kind(ceiling, tolerance)(*ceiling) for kind in kinds}
        return min(kinds, key=lambda kind: self._economy.rank(gates[kind], self._grid.num_qubits))

    @cached_property
    def _all_strings(self) -> _Kind:
        return PhaseOracles(self._landscape, self._settings, self._economy).potentials

    def _mixed(self, ceiling: Reals, tolerance: float) -> PotentialMaker:
        weights = {query: weight for query, weight in zip(QUERIES, ceiling, strict=True) if weight}
        for query in weights.keys() - self._divisions.keys():
            function = self._landscape.function_for(query)
            self._divisions[query] = self._divided(query, function, tolerance / weights[query] / 4)
        divisions = {query: self._divisions[query] for query in weights}
        computed = [query for query, own in divisions.items() if own.arithmetic]
        ridges = [(query, *pair) for query, own in divisions.items() for pair in own.ridges]
        has_strings = any(without_constant(own.strings) for own in divisions.values())
        share = tolerance / max(1, int(has_strings) + len(computed) + len(ridges))

        for query in set(computed) - self._computed.keys():
            self._computed[query] = self._functions(query, divisions[query].arithmetic)
        readouts = [
            self._computed[query].readout(share / weights[query]) if query in computed else None
            for query in QUERIES
        ]
        strings = self._expansion(tuple((q, own.strings) for q, own in divisions.items()))
        ridge_plans = [
            RidgePlan(query, term, ridge, self._ridge_plan(ridge, weights[query], share))
            for query, term, ridge in ridges
        ]
        plan = MixedPlan(self._plan(strings, ceiling, share), ridge_plans, readouts)
        return partial(MixedPotential, plan)

    def _plan(self, strings: StringExpansion, ceiling: Reals, tolerance: float) -> StringPlan:
        return StringPlan(strings, ceiling, tolerance, self._settings.native_rzz, self._economy)

    def _functions(self, query: str, function: Objective) -> Functions:
        return Functions.one(query, function, self._arithmetic.translator, self._settings.goal)

    def _expansion(self, functions: tuple[tuple[str, Objective], ...]) -> StringExpansion:
        if functions not in self._expansions:
            self._expansions[functions] = StringExpansion(self._landscape, dict(functions))
        return self._expansions[functions]

    def _ridge_plan(self, ridge: Ridge, weight: float, tolerance: float) -> StringPlan:
        assert ridge.landscape is not None
        expansion = self._expansions.setdefault(ridge, StringExpansion(ridge.landscape))
        return self._plan(expansion, np.array([weight, 0.0]), tolerance)

    def _divided(self, query: str, function: Objective, tolerance: float) -> _Division:
        """The tolerance is for pricing alone, in the function's own units."""
        empty = replace(function, polynomial=ZERO, terms=())
        division = _Division(empty, empty)
        tabulated, computed = [], []
        for term in function.terms:
            table = self._table_price(replace(empty, terms=(term,)), self._grid, tolerance)
            pieces = [self._best_apart(query, each, tolerance, table) for each in _by_source(term)]
            if table <= sum(price for price, _, _ in pieces) and table < math.inf:
                tabulated.append(term)
                continue
            division.ridges += [(piece, ridge) for _, piece, ridge in pieces if ridge]
            computed.append(weighted_sum((piece, 1.0) for _, piece, ridge in pieces if not ridge))

        polynomial = without_constant(replace(function, terms=()))
        constant = function.polynomial[function.polynomial.degrees == 0]
        strings = self._strings_price(polynomial, tolerance)
        as_strings = strings <= self._arithmetic_price(query, polynomial, tolerance, strings)
        as_strings &= strings < math.inf
        division.strings = replace(
            function,
            polynomial=function.polynomial if as_strings else constant,
            terms=tuple(tabulated),
        )
        division.arithmetic = replace(
            function,
            polynomial=ZERO if as_strings else polynomial.polynomial,
            terms=tuple(term for term in computed if term.variables),
        )
        return division

    def _best_apart(
        self, query: str, piece: Node, tolerance: float, rival: float
    ) -> tuple[float, Node, Ridge | None]:
        """The price of a piece without a table, and the piece, and its ridge if that is best."""
        ridge, price = ridge_of(piece, self._grid), math.inf
        if ridge is not None and self._economy.fits(ridge.adding.num_qubits - sum(ridge.lengths)):
            assert ridge.landscape is not None
            price = 2 * self._prices.of(ridge.adding.cost)
            price += self._table_price(ridge.landscape.objective, ridge.landscape.grid, tolerance)
        function = Objective(self._grid.frame, ZERO, (piece,))
        arithmetic = self._arithmetic_price(query, function, tolerance, min(price, rival))
        return (
            (price, piece, ridge)
            if price < math.inf and price <= arithmetic
            else (arithmetic, piece, None)
        )

    def _table_price(self, function: Objective, grid: Grid, tolerance: float) -> float:
        """By rotations or by a look-up."""
        shape = countable_shape(
            grid.qubits_of(function.variables), 1, _USUAL_ANGLE_BITS, self._economy
        )
        rotations = self._prices.string * _count_strings(function, grid, tolerance)
        return min(rotations, table_price(shape, self._economy))

    def _strings_price(self, polynomial: Objective, tolerance: float) -> float:
        if not fits_strings(polynomial, self._grid):
            return math.inf
        plan = self._plan(self._expansion((("f", polynomial),)), np.array([1.0, 0.0]), tolerance)
        return self._prices.of(StringPhase(plan, 1.0, 0.0).cost)

    def _arithmetic_price(
        self, query: str, function: Objective, tolerance: float, rival: float
    ) -> float:
        """Infinite if it cannot be done. It is not compiled if the rival is tiny, or is none."""
        least = (
            self._prices.rotation * _LEAST_ROTATIONS + self._prices.added_bit * _LEAST_ADDED_BITS
        )
        if rival <= least or rival == math.inf:
            return max(rival, least)
        try:
            readout = self._functions(query, function).readout(tolerance)
        except InputError:
            return math.inf
        data = self._grid.num_qubits
        excess, price = self._economy.rank(Kickback(data, [readout, None], 1.0, 0.0), data)
        return math.inf if excess else price

    def gradient(self, variables: Sequence[int], tolerance: float) -> GradientEncoding:
        """Rotations or arithmetic, whichever gives the least λ times the price of a query."""
        landscape, may_use_products = self._landscape, self._settings.encoding == "auto"
        if not self.rounds_gradient:
            return tabulated_gradient(landscape, variables, may_use_products)
        economy = self._economy
        candidates: list[GradientEncoding] = []
        with suppress(TooLargeError):
            if economy.saves_t:
                options = may_use_products, economy, tolerance
                candidates += tabulated_candidates(landscape, variables, *options)
            else:
                candidates.append(tabulated_gradient(landscape, variables, may_use_products))
        try:
            candidates.append(self._computed_gradient(variables, tolerance))
        except InputError:
            if not candidates:
                raise
        shares = index_shares(landscape, variables)
        others = self._prices.string * OTHER_CX_PER_QUBIT * self._grid.qubits_of(variables) / 2

        def rank(encoding: GradientEncoding) -> tuple[float, float]:
            reflection = encoding.reflection(controlled=False)
            excess, query = economy.rank(reflection, self._grid.qubits_of(variables))
            query += 2 * self._prices.of(encoding.prepare.cost)
            return excess, float(shares @ encoding.norms) * (query + others)

        return min(candidates, key=rank)

    def _computed_gradient(self, variables: Sequence[int], tolerance: float) -> GradientEncoding:
        """For a quadratic, drawing one term always beats adding them all up."""
        if self._economy.saves_t and self._settings.encoding == "auto":
            with suppress(TooLargeError):
                shares = index_shares(self._landscape, variables)
                return AliasEncoding(self._landscape, variables, shares, tolerance, self._economy)
        return self._arithmetic.gradient(variables, tolerance)


def _by_source(term: Node) -> Iterator[Node]:
    """A term as a sum of pieces that each depend on the variables in one way."""
    groups = defaultdict(list)
    for addend, weight in graph.addends(term):
        groups[source_of(without_limit(addend))].append((addend, weight))
    return map(weighted_sum, groups.values())


def _count_strings(function: Objective, grid: Grid, tolerance: float) -> float:
    """About how many Z-strings a table needs. Infinite if it is too large to make."""
    qubits = grid.qubits_of(function.variables)
    if qubits > _MAX_PRICED_QUBITS:
        return 2.0**qubits if 2**qubits <= MAX_STRINGS else math.inf
    sizes = np.sort(np.abs(table_strings(grid.table(function, function.variables))))
    return float((np.cumsum(sizes) > tolerance).sum())
