"""Gates that add the values of functions to fixed-point words."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from qhdcircuits.arithmetic.classical import index_bits_of, run_classically
from qhdcircuits.arithmetic.horner import Horner
from qhdcircuits.arithmetic.primitives import Lookup, adder, signed_bits, written
from qhdcircuits.arithmetic.terms import Terms
from qhdcircuits.arrays import Reals
from qhdcircuits.errors import InputError
from qhdcircuits.gates.base import Block, NamedGate, Part, cost_in_series, placed, registers
from qhdcircuits.gates.cost import Cost


class Oracle(NamedGate):
    """|x⟩|z_0⟩|z_1⟩… → |x⟩|z_0 + g_0(x)⟩|z_1 + g_1(x)⟩…, which is one query to f or to ∇f.

    Qubits: `data`, then `words`, then work qubits that return to zero. Each word has `width` bits
    in two's complement, and word k counts multiples of `units[k]`, at most `largest[k]` of them.
    """

    def __init__(
        self,
        query: str,
        variables: int,
        qubits: int,
        width: int,
        units: Sequence[float],
        largest: Sequence[int],
        work: int,
    ) -> None:
        self.width, self.units, self.largest = width, np.array(units), largest
        self.data, *self.words, self.work = registers(
            variables * qubits, *[width] * len(units), work
        )
        self._qubits = qubits
        self.marks = {query: 1}
        super().__init__(f"oracle_{query}", self.work.stop)

    def evaluate(self, indices: ArrayLike) -> Reals:
        """What the circuit adds to each word, for each row of grid indices.

        The values come from following the gates, and it is checked that they leave no trace.
        """
        rows, variables = np.asarray(indices), len(self.data) // self._qubits
        is_table = rows.dtype.kind == "i" and rows.size and rows.shape[1:] == (variables,)
        if not is_table or (rows >> self._qubits).any():
            raise InputError(
                f"indices must be rows of {variables} whole numbers from 0 to {2**self._qubits - 1}"
            )
        before = index_bits_of(rows, self._qubits)
        after = run_classically(self, before)
        if (after[self.data] != before).any():
            raise InputError(f"{self.name} changes the variables' qubits")
        if after[self.work.start :].any():
            raise InputError(f"{self.name} does not return its work qubits to zero")
        # Python's integers keep a long word exact until the end.
        places = np.array(place_values(self.width), dtype=object)
        counts = np.array([places @ after[word] for word in self.words], dtype=float)
        return counts.T * self.units


class FixedPointOracle(Oracle):
    """An oracle for functions of some variables, from adders, multipliers and look-ups.

    Its words are as short as the functions allow in these units.
    """

    def __init__(
        self, query: str, variables: Sequence[int], terms: Sequence[Terms], units: Sequence[float]
    ) -> None:
        pairs = list(zip(terms, units, strict=True))
        largest = [function.largest(unit) for function, unit in pairs]
        width = signed_bits(max(largest))
        self._variables = variables
        self._sums = [_Sum(function, unit, width) for function, unit in pairs]
        work = max(each.work for each in self._sums)
        super().__init__(query, len(variables), terms[0].qubits, width, units, largest, work)

    def parts(self) -> Iterable[Part]:
        data = [range(0)] * (max(self._variables) + 1)
        for position, j in enumerate(self._variables):
            data[j] = self.data[position * self._qubits :][: self._qubits]
        for each, word in zip(self._sums, self.words, strict=True):
            yield from each.add(data, word, self.work)

    def _cost_of_parts(self) -> Cost:
        return Cost.in_series((each.cost, 1) for each in self._sums)


class _Sum:
    """The gates that add one function to one word."""

    def __init__(self, terms: Terms, unit: float, width: int) -> None:
        self._polynomial = Horner(terms.rounded(unit), terms.qubits, width)
        # Each addend has the variables that it reads, its length, and the gate that loads it.
        self._addends: list[tuple[tuple[int, ...], int, NamedGate]] = []
        if constant := self._polynomial.constant:
            bits = min(width, signed_bits(constant))
            self._addends.append(
                ((), bits, Block("constant", bits, written(constant, range(bits))))
            )
        for variables, table in terms.tables:
            if largest := round(float(np.abs(table).max()) / unit):
                bits = min(width, signed_bits(largest))
                lookup = Lookup(len(variables) * terms.qubits, bits, partial(_whole, table, unit))
                self._addends.append((variables, bits, lookup))
        needs = [
            max(bits + width - 1, load.num_qubits - len(variables) * terms.qubits)
            for variables, bits, load in self._addends
        ]
        self.work = max([self._polynomial.work, *needs])

    def add(self, data: Sequence[Sequence[int]], word: range, work: range) -> Iterator[Part]:
        yield from self._polynomial.add(data, word, work)
        for variables, bits, load in self._addends:
            toggle = placed(load, *(data[j] for j in variables), work)
            yield toggle
            yield placed(adder(bits, len(word)), work[:bits], word, work[bits:])
            yield toggle

    @property
    def cost(self) -> Cost:
        uses = [(load, 2) for *_, load in self._addends]
        uses += [(adder(bits, self._polynomial.width), 1) for _, bits, _ in self._addends]
        return Cost.in_series([(self._polynomial.add_cost, 1), (cost_in_series(uses), 1)])


def _whole(table: Reals, unit: float) -> Iterator[int]:
    return map(int, np.rint(table / unit))


def place_values(width: int) -> list[int]:
    """What each bit of a word is worth."""
    return [*(1 << bit for bit in range(width - 1)), -(1 << width - 1)]
