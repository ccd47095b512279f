"""The adder and the multiplier.

Registers hold their least significant bit first, words are in two's complement, and sums wrap
around. Every AND is undone within the gate that made it, so an inverse costs the same.
"""

from collections.abc import Iterable, Sequence
from functools import lru_cache

from qhdcircuits.gates.base.cost import Cost
from qhdcircuits.gates.base.named_gate import (
    CX,
    NamedGate,
    Part,
    X,
    cost_in_series,
    placed,
    registers,
)
from qhdcircuits.gates.primitives.logic import (
    AND,
    ones,
)


class Adder(NamedGate):
    """|y⟩|z⟩ → |y⟩|z + y⟩ in `width` − 1 Toffolis (Gidney, 2018). Qubits: y, z, carries.

    The bits of y are only ever controls, so its sign bit can stand for all the bits above it.
    """

    def __init__(self, addend: int, width: int) -> None:
        self._addend, self._word, self._carries = registers(addend, width, width - 1)
        super().__init__("adder", self._carries.stop)

    def defining_values(self) -> Iterable[object]:
        return len(self._addend), len(self._word)

    def parts(self) -> Iterable[Part]:
        z, carries = self._word, self._carries
        y = [*self._addend, *[self._addend[-1]] * len(z)][: len(z)]
        if carries:
            middle = list(zip(y[1:-1], z[1:-1], carries[:-1], carries[1:], strict=True))
            yield AND, [y[0], z[0], carries[0]]
            for a, b, carry, out in middle:
                # The majority of a, b and c is a ⊕ (a ⊕ b)(a ⊕ c).
                yield from [(CX, [a, b]), (CX, [a, carry]), (AND, [b, carry, out]), (CX, [a, out])]
            yield from [(CX, [y[-1], z[-1]]), (CX, [carries[-1], z[-1]])]
            for a, b, carry, out in reversed(middle):
                yield from [(CX, [a, out]), (AND.inverse(), [b, carry, out])]
                yield from [(CX, [a, carry]), (CX, [carry, b])]
            yield AND.inverse(), [y[0], z[0], carries[0]]
        yield CX, [y[0], z[0]]

    def _cost_of_parts(self) -> Cost:
        return adder_cost(len(self._word))


class Multiplier(NamedGate):
    """|i⟩|y⟩|z⟩ → |i⟩|y⟩|z + s·y⟩, with s = 2i + 1 − 2^`factor`. Qubits: i, y, z, carries.

    s is the grid index i counted from the middle of the grid. It is Σ_b ±2^b, so each bit of i
    chooses between adding and subtracting, which takes no more Toffolis than adding.
    """

    def __init__(self, factor: int, addend: int, width: int) -> None:
        self._factor, self._addend, self._word, self._carries = registers(
            factor, addend, width, width - 1
        )
        super().__init__("multiplier", self._carries.stop)

    def defining_values(self) -> Iterable[object]:
        return len(self._factor), len(self._addend), len(self._word)

    def parts(self) -> Iterable[Part]:
        for shift, bit in enumerate(self._factor[: len(self._word)]):
            word = self._word[shift:]
            # z − y is the complement of y plus the complement of z.
            complement: list[Part] = [(CX, [bit, qubit]) for qubit in word]
            add = placed(adder(len(self._addend), len(word)), self._addend, word, self._carries)
            yield from [(X, [bit]), *complement, add, *complement, (X, [bit])]

    def _cost_of_parts(self) -> Cost:
        return multiplier_cost(len(self._factor), len(self._word))


adder = lru_cache(maxsize=4096)(Adder)
multiplier = lru_cache(maxsize=4096)(Multiplier)


@lru_cache(maxsize=1024)
def adder_cost(width: int) -> Cost:
    """The cost of an `Adder`, whatever the length of its addend."""
    return cost_in_series(
        [(AND, width - 1), (AND.inverse(), width - 1), (CX, max(1, 6 * width - 9))]
    )


@lru_cache(maxsize=1024)
def multiplier_cost(factor: int, width: int) -> Cost:
    """The cost of a `Multiplier`, whatever the length of its addend."""
    rows = range(width, max(0, width - factor), -1)
    complements = cost_in_series([(CX, 2 * sum(rows)), (X, 2 * len(rows))])
    return Cost.in_series((cost, 1) for cost in [complements, *map(adder_cost, rows)])


def signed_bits(magnitude: int) -> int:
    """The length of a word that holds every integer up to this magnitude."""
    return abs(magnitude).bit_length() + 1


def written(value: int, word: Sequence[int]) -> list[Part]:
    """The gates that put a constant into a word of zeros, or take it out again."""
    return [(X, [qubit]) for qubit in ones(value, word)]
