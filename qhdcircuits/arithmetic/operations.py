"""Sums, products and choices of fixed-point words, each with its share of the error."""

import math
from collections import defaultdict
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass

from qhdcircuits.arithmetic.builder import (
    Builder,
    Demand,
    Operation,
    Word,
    power_between,
    unit_within,
)
from qhdcircuits.arithmetic.multipliers import (
    ConstantProduct,
    Digit,
    signed_digits,
    truncated_product,
)
from qhdcircuits.arithmetic.primitives import adder
from qhdcircuits.arithmetic.terms import Terms
from qhdcircuits.arithmetic.words import FunctionAdder
from qhdcircuits.gates.base.named_gate import CX, Part, X
from qhdcircuits.gates.primitives.logic import AND
from qhdcircuits.objective.graph import Node
from qhdcircuits.objective.model import Objective


@dataclass(frozen=True, eq=False)
class Coordinate(Operation):
    """A variable's unit coordinate u = (2i + 1 − N)/2N, exactly. Only an `Addition` reads it."""

    variable: int

    def build(self, demand: Demand, builder: Builder) -> Word:
        register = builder.registers.of([self.variable])
        lowest, *others = word = builder.fresh(len(register) + 1)
        builder.extend([(X, [lowest]), (X, others[-1:])])
        builder.extend((CX, pair) for pair in zip(register, others, strict=True))
        return Word(word, 0.5 ** len(word))


@dataclass(frozen=True, eq=False)
class Square(Operation):
    """The square of a unit coordinate, exactly, in n²/2 Toffolis. Only an `Addition` reads it.

    The bits below k stand for an odd number v, and bit k adds ±2^k to that. So it adds
    4^k ± 2^(k + 1)·v to the square, and −v has the complement of the bits of v.
    """

    variable: int

    def build(self, demand: Demand, builder: Builder) -> Word:
        register = builder.registers.of([self.variable])
        word = builder.fresh(2 * len(register) + 1)
        builder.apply(X, word[:1])
        for k in range(1, len(register)):
            flips: list[Part] = [(CX, [register[k], qubit]) for qubit in register[:k]]
            signed = [(X, [register[k]]), *flips, (X, [register[k]]), (X, [register[k - 1]])]
            builder.extend([(X, [word[2 * k]]), *signed])
            # The lowest bit of the square is 1, and so serves as that of v too.
            builder.apply(adder(k + 1, k + 1), [word[0], *register[:k]], word[k + 1 : 2 * k + 2])
            builder.extend(signed)
        return Word(word, 0.25 ** (len(register) + 1))


@dataclass(frozen=True, eq=False)
class Addition(Operation):
    """A polynomial in the variables, plus Σ weight·input.

    The inputs, whose bits cost most, share three quarters of the tolerance, unless they are exact.
    Rounding the shifted inputs takes half of the rest, and the weights and the polynomial a quarter
    each.
    """

    polynomial: Objective
    addends: Sequence[tuple[Operation, float]]
    #: For reports, the formula of each addend.
    formulas: Sequence[Node] = ()

    @property
    def inputs(self) -> Sequence[Operation]:
        return [operation for operation, _ in self.addends]

    @property
    def _rounded(self) -> list[tuple[Operation, float]]:
        return [pair for pair in self.addends if not isinstance(pair[0], Coordinate | Square)]

    def pass_down(self, demand: Demand, builder: Builder) -> None:
        rounded = self._rounded
        for operation, weight in rounded:
            tolerance = 0.75 * demand.tolerance / (len(rounded) * abs(weight))
            builder.request(operation, tolerance, (demand.scale or 1.0) / weight)

    def build(self, demand: Demand, builder: Builder) -> Word:
        scale, tolerance = demand.scale or 1.0, demand.tolerance / (4 if self._rounded else 1)
        rows = []
        multiples = self._multiples(builder, scale)
        for qubits, multiple in multiples:
            accuracy = tolerance / (4 * len(multiples) * abs(scale) * 2 ** (len(qubits) - 1))
            rows.append((qubits, signed_digits(multiple, accuracy)))
        count = sum(len(digits) for _, digits in rows)
        unit = unit_within(tolerance / (2 * count or 1), scale)
        if self.polynomial:
            terms = Terms(self.polynomial, builder.grid, 1 / scale)
            share = tolerance / 4 if rows else tolerance
            unit = min(unit, scale * terms.binary_unit(share / abs(scale)), key=abs)

        exponent = power_between(unit, scale)
        rows = [(own, [Digit(sign, power - exponent) for sign, power in row]) for own, row in rows]
        total = self._first_total(rows, self.width(demand, unit), builder)
        if self.polynomial:
            variables = self.polynomial.variables
            add = FunctionAdder(terms, variables, unit / scale, len(total))
            builder.apply(add, builder.registers.of(variables), total)
        for qubits, digits in rows:
            builder.apply(ConstantProduct(len(qubits), len(total), digits), qubits, total)
        return Word(total, unit)

    def _first_total(
        self, rows: list[tuple[Sequence[int], list[Digit]]], width: int, builder: Builder
    ) -> Sequence[int]:
        """A word of zeros, or that of an input which nothing else reads, taken from the rows."""
        inputs = (operation for operation, _ in self._rounded)
        unshared = [builder.words[own].qubits for own in inputs if builder.demands[own].users == 1]
        for row in rows:
            qubits, ((sign, shift), *others) = row[0], row[1] or [Digit(0, 0)]
            if sign > 0 and not others and -len(qubits) < shift < width and qubits in unshared:
                rows.remove(row)
                word = [*builder.fresh(max(0, shift)), *qubits[max(0, -shift) :]][:width]
                extension = builder.fresh(width - len(word))
                builder.extend((CX, [word[-1], qubit]) for qubit in extension)
                return [*word, *extension]
        return builder.fresh(width)

    def _multiples(self, builder: Builder, scale: float) -> list[tuple[Sequence[int], float]]:
        """Words, each with what to multiply it by. Those that agree in that are added up first."""
        by_size = defaultdict(list)
        for operation, weight in self.addends:
            word = builder.words[operation]
            multiple = weight * word.unit / scale
            by_size[abs(multiple)].append((word.qubits, multiple))
        multiples = []
        for size, group in by_size.items():
            if len(group) == 1 or len(signed_digits(size, 0)) == 1:
                multiples += group
                continue
            total = builder.fresh(max(len(qubits) for qubits, _ in group) + len(group).bit_length())
            for qubits, multiple in group:
                digit = Digit(1 if multiple > 0 else -1, 0)
                builder.apply(ConstantProduct(len(qubits), len(total), [digit]), qubits, total)
            multiples.append((total, size))
        return multiples


@dataclass(frozen=True, eq=False)
class Multiplication(Operation):
    """The product of two inputs.

    Each input's error, times the other input, takes a quarter of the tolerance, and so does
    rounding. The last quarter covers the product of the two errors, and the half unit by which the
    multiplier reads its first factor too high.
    """

    first: Operation
    second: Operation

    @property
    def inputs(self) -> Sequence[Operation]:
        return self.first, self.second

    def pass_down(self, demand: Demand, builder: Builder) -> None:
        margin = math.sqrt(demand.tolerance)
        for own, other in ((self.first, self.second), (self.second, self.first)):
            # The first input takes the scale 1, unless the second has one that it must make up for.
            other_scale = builder.demands[other].scale
            scale = (demand.scale or 1.0) / other_scale if other_scale else 1.0
            builder.request(own, demand.tolerance / (4 * (other.peak + margin)), scale)

    def build(self, demand: Demand, builder: Builder) -> Word:
        factor, addend = sorted(
            map(builder.words.__getitem__, self.inputs), key=lambda w: len(w.qubits)
        )
        exact_unit, rows = factor.unit * addend.unit, len(factor.qubits)
        unit = unit_within(demand.tolerance / (4 * (rows + 1)), exact_unit)
        unit = max(unit, exact_unit, key=abs)
        # Rows of (2a + 1)·y/2 need one bit below the exact product's unit.
        unit = unit / 2 if unit == exact_unit else unit
        shift = power_between(unit, exact_unit) + 2 - rows
        gate = truncated_product(rows, len(addend.qubits), shift, self.width(demand, unit))
        result = builder.fresh(gate.width)
        is_square = self.first is self.second
        with builder.copy(factor.qubits) if is_square else nullcontext(factor.qubits) as signs:
            # With its sign bit flipped, a word in two's complement is a sum of ±2^b.
            builder.apply(X, signs[-1:])
            builder.apply(gate, signs, addend.qubits, result)
            builder.apply(X, signs[-1:])
        return Word(result, unit)


@dataclass(frozen=True, eq=False)
class Mask(Operation):
    """The value where the test is not negative, and elsewhere zero.

    The test is computed to within `resolution`. Without a test, the value is its own: that is
    max(value, 0), whose error is no larger than that of the value.
    """

    value: Operation
    test: Operation | None = None
    resolution: float = 0.0

    @property
    def inputs(self) -> Sequence[Operation]:
        return [self.value] if self.test is None else [self.value, self.test]

    def pass_down(self, demand: Demand, builder: Builder) -> None:
        builder.request(self.value, demand.tolerance, demand.scale)
        if self.test is not None:
            builder.request(self.test, self.resolution)

    def build(self, demand: Demand, builder: Builder) -> Word:
        value, test = builder.words[self.value], builder.words[self.test or self.value]
        (flag,), result = builder.fresh(1), builder.fresh(len(value.qubits))
        builder.apply(CX, [test.qubits[-1], flag])
        if test.unit > 0:
            builder.apply(X, [flag])
        pairs = zip(value.qubits, result, strict=True)
        builder.extend((AND, [flag, bit, target]) for bit, target in pairs)
        return Word(result, value.unit)
