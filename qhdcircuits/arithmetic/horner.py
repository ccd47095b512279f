"""Integer polynomials by Horner's rule.

A polynomial is a constant plus, for each variable, that variable times a polynomial of lower
degree. So one kind of gate evaluates it: multiply a word by a variable, and add that to another.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np

from qhdcircuits.arithmetic.primitives import multiplier, multiplier_cost, signed_bits, written
from qhdcircuits.gates.base.cost import Cost
from qhdcircuits.gates.base.named_gate import Part, X, cost_in_series, placed, undone
from qhdcircuits.objective.polynomial import ABSENT, Polynomial
from qhdcircuits.support.arrays import Integers, Reals

_MANTISSA_BITS = 53


class Horner:
    """constant + Σ_j c_j·s_j + Σ_j s_j·inner_j modulo 2^width, s_j being as in `Multiplier`.

    Variable j has `lengths[j]` qubits, and the coefficients are whole numbers. Each c_j or inner
    polynomial is put into work qubits, multiplied into the word and taken out again. To do that at
    every level would double the cost with each degree, so `load` leaves its largest inner
    polynomial for its own inverse to clear.
    """

    def __init__(self, polynomial: Polynomial, lengths: Integers, width: int) -> None:
        self.constant, self.width, self._lengths = int(polynomial.constant), width, lengths
        leading = polynomial.factors[:, 0]
        nested = np.unique(leading[polynomial.degrees > 1])
        is_linear = (leading != ABSENT) & ~np.isin(leading, nested)
        self._linear = _Linear(
            leading[is_linear], polynomial.coefficients[is_linear], lengths, width
        )

        order = np.argsort(leading, kind="stable")
        edges = np.searchsorted(leading[order], np.column_stack([nested, nested + 1]))
        self._inner: list[tuple[int, Horner]] = []
        for start, stop in sorted(edges.tolist(), key=lambda edge: edge[1] - edge[0]):
            rows = order[start:stop]
            inner = Polynomial(polynomial.factors[rows, 1:], polynomial.coefficients[rows])
            largest = np.abs(inner.coefficients) @ largest_monomials(inner, lengths)
            bits = min(width, signed_bits(int(largest * (1 + 1e-9))))
            self._inner.append((int(leading[rows[0]]), Horner(inner, lengths, bits)))

        #: The first work qubits, which `load` does not return to zero.
        self.garbage: int = sum(inner.width + inner.garbage for _, inner in self._inner[-1:])
        needs = [p.width + max(p.work, p.garbage + width - 1) for _, p in self._inner]
        self.work: int = max([self._linear.work, *needs])

    def add(self, data: Mapping[int, range], word: range, work: range) -> Iterator[Part]:
        """Add all but the constant to the word. `data[j]` is the register of variable j."""
        return self._terms(data, word, work, uncomputes=True)

    def load(self, data: Mapping[int, range], word: range, work: range) -> list[Part]:
        """Put the value into a word of zeros, and leave garbage."""
        return [*written(self.constant, word), *self._terms(data, word, work, uncomputes=False)]

    def _terms(
        self, data: Mapping[int, range], word: range, work: range, uncomputes: bool
    ) -> Iterator[Part]:
        yield from self._linear.add(data, word, work)
        for j, inner in self._inner:
            value, rest = work[: inner.width], work[inner.width :]
            product = multiplier(len(data[j]), inner.width, self.width)
            load = inner.load(data, value, rest)
            yield from load
            yield placed(product, data[j], value, word, rest[inner.garbage :][: self.width])
            if uncomputes or inner is not self._inner[-1][1]:
                yield from undone(load)

    @property
    def add_cost(self) -> Cost:
        return self._cost(uncomputes=True)

    @cached_property
    def load_cost(self) -> Cost:
        constant = cost_in_series([(X, (self.constant % (1 << self.width)).bit_count())])
        return Cost.in_series([(constant, 1), (self._cost(uncomputes=False), 1)])

    def _cost(self, uncomputes: bool) -> Cost:
        loads = [(inner.load_cost, 2) for _, inner in self._inner]
        if loads and not uncomputes:
            loads[-1] = loads[-1][0], 1
        factors = Counter(int(self._lengths[j]) for j, _ in self._inner)
        products = [(multiplier_cost(qubits, self.width), n) for qubits, n in factors.items()]
        return Cost.in_series([(self._linear.cost, 1), *products, *loads])


class _Linear:
    """Σ_j c_j·s_j, in arrays. Each c_j is odd·2^shift, and the bits below `shift` are skipped."""

    def __init__(self, variables: Integers, constants: Reals, qubits: Integers, width: int) -> None:
        self._qubits, self._width = qubits, width
        fractions, exponents = np.frexp(constants)
        mantissas = np.ldexp(fractions, _MANTISSA_BITS).astype(np.int64)
        zeros = np.bitwise_count((mantissas & -mantissas) - 1).astype(np.int64)
        shifts = exponents - _MANTISSA_BITS + zeros
        lengths = np.minimum(_MANTISSA_BITS + 1 - zeros, width - shifts)
        patterns = mantissas >> zeros & (1 << np.maximum(lengths, 0)) - 1
        self._terms = np.array([variables, patterns, lengths, shifts])[:, shifts < width]
        self.work = int((self._terms[2] + width - self._terms[3] - 1).max(initial=0))

    def add(self, data: Mapping[int, range], word: range, work: range) -> Iterator[Part]:
        for j, pattern, length, shift in self._terms.T.tolist():
            constant, carries = work[:length], work[length:][: self._width]
            product = multiplier(len(data[j]), length, self._width - shift)
            yield from written(pattern, constant)
            yield placed(product, data[j], constant, word[shift:], carries)
            yield from written(pattern, constant)

    @property
    def cost(self) -> Cost:
        variables, patterns, _, shifts = self._terms
        costs = [(cost_in_series([(X, np.bitwise_count(patterns).sum())]), 2)]
        # Multipliers cost the same if they agree in the factor's length and in the shift.
        counts = np.bincount(self._qubits[variables] * self._width + shifts)
        for kind in np.flatnonzero(counts).tolist():
            qubits, shift = divmod(kind, self._width)
            costs.append((multiplier_cost(qubits, self._width - shift), int(counts[kind])))
        return Cost.in_series(costs)


def largest_monomials(polynomial: Polynomial, lengths: Integers) -> Reals:
    """The largest magnitude of each monomial in the odd integers s_j, without its coefficient."""
    return np.append(2.0**lengths - 1, 1)[polynomial.factors].prod(axis=1)  # ABSENT picks the 1
