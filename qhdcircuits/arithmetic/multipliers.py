"""Multipliers that keep only the bits that matter.

A product is a sum of shifted copies of one factor. Bits that are shifted below the unit of the
result are never computed, at the price of an error below one unit for each copy.
"""

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

from qhdcircuits.arithmetic.primitives import adder, adder_cost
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


class TruncatedProduct(NamedGate):
    """|a⟩|y⟩|0⟩ → |a⟩|y⟩|Σ_b ±(y >> shift + b)⟩, with + where bit b from the top of a is 1.

    That is 2^(1 − shift)·τ·y for τ = Σ_b ±2^−(b + 1), within `rows` + 1. The smallest rows come
    first, while the sum is still short, so a product of w bits takes about w²/2 Toffolis.
    The result has at most `most_bits` bits. Qubits: a, y, result, carries.
    """

    def __init__(self, factor: int, addend: int, shift: int, most_bits: int) -> None:
        self.width = max(1, min(most_bits, addend - shift + 1))
        # The bit of a, the shift, and the length of the sum after that row.
        self._rows = [
            (factor - 1 - b, shift + b, min(self.width, addend - shift - b + 1))
            for b in reversed(range(min(factor, addend - shift)))
            if shift + b > -self.width
        ]
        _, self._addend, self._result, self._carries = registers(
            factor, addend, self.width, self.width - 1
        )
        super().__init__("truncated_product", self._carries.stop)

    def defining_values(self) -> Iterable[object]:
        return self._addend, self.width, self._rows

    def parts(self) -> Iterable[Part]:
        result, filled = self._result, 0
        for bit, shift, length in self._rows:
            if 0 < filled < length:
                yield CX, [result[filled - 1], result[filled]]
            filled = length
            addend, word = self._addend[max(0, shift) :], result[max(0, -shift) : length]
            # z − y is the complement of y plus the complement of z.
            complement: list[Part] = [(CX, [bit, qubit]) for qubit in word]
            add = placed(adder(len(addend), len(word)), addend, word, self._carries)
            yield from [(X, [bit]), *complement, add, *complement, (X, [bit])]

    def _cost_of_parts(self) -> Cost:
        lengths = [length - max(0, -shift) for _, shift, length in self._rows]
        extensions = self._rows[-1][2] - self._rows[0][2] if self._rows else 0
        others = cost_in_series([(CX, 2 * sum(lengths) + extensions), (X, 2 * len(lengths))])
        return Cost.total([others, *map(adder_cost, lengths)])


truncated_product = lru_cache(maxsize=1024)(TruncatedProduct)


class Digit(NamedTuple):
    """sign·2^power."""

    sign: int
    power: int


def signed_digits(value: float, tolerance: float) -> list[Digit]:
    """Few powers of two whose sum, with signs, is within the tolerance of the value.

    >>> signed_digits(15, 0)
    [Digit(sign=1, power=4), Digit(sign=-1, power=0)]
    """
    digits = []
    # A power of two that rounding has touched must still be one digit.
    tolerance = max(tolerance, abs(value) * 2.0**-50)
    while abs(value) > tolerance:
        digits.append(Digit(1 if value > 0 else -1, math.floor(math.log2(abs(value) * 4 / 3))))
        value -= math.ldexp(*digits[-1])
    return digits


class ConstantProduct(NamedGate):
    """|y⟩|z⟩ → |y⟩|z + Σ ±(y << power)⟩ over some digits. Qubits: y, z, carries.

    Each digit with a negative power adds an error below 1.
    """

    def __init__(self, addend: int, width: int, digits: Sequence[Digit]) -> None:
        self._digits = [digit for digit in digits if -addend < digit.power < width]
        self._addend, self._word, self._carries = registers(addend, width, width - 1)
        super().__init__("constant_product", self._carries.stop)

    def defining_values(self) -> Iterable[object]:
        return self._addend, self._word, self._digits

    def parts(self) -> Iterable[Part]:
        for sign, power in self._digits:
            addend, word = self._addend[max(0, -power) :], self._word[max(0, power) :]
            gate = adder(len(addend), len(word))
            yield placed(gate if sign > 0 else gate.inverse(), addend, word, self._carries)

    def _cost_of_parts(self) -> Cost:
        return Cost.total([adder_cost(len(self._word) - max(0, p)) for _, p in self._digits])
