"""A function as monomials and tables, with what rounding them to multiples of a unit does."""

import math
from functools import cached_property

import numpy as np

from qhdcircuits.errors import InputError
from qhdcircuits.problem.field import Field, outermost
from qhdcircuits.problem.polynomial import Polynomial

# Up to here, looking up a cubic or higher polynomial in one variable beats multiplying it out.
_MAX_POWER_TABLE_QUBITS = 8
_MAX_SEARCHED_QUBITS = 16
# The square of a word's unit has to be a double.
MAX_BITS = 480


class Terms:
    """scale · field, as tables and a polynomial in the odd integers s_j = 2N·u_j.

    An oracle rounds each coefficient and each table entry to a whole number of units, and from
    there on it is exact. So its error is known in advance, and only its result has to fit the word.
    """

    def __init__(self, field: Field, scale: float = 1.0) -> None:
        self._field, self._scale, self.qubits = field, scale, field.grid.qubits
        pieces, rest = _tabulated(field)
        #: The variables of each table, and its values in the order of their qubits.
        self.tables = [(own, scale * piece.table(own).ravel("F")) for own, piece in pieces]
        coefficients = np.ldexp(scale * rest.coefficients, -(self.qubits + 1) * rest.degrees)
        self.polynomial = Polynomial(rest.factors, coefficients)
        self._largest_monomials = (field.grid.size - 1.0) ** rest.degrees
        #: The most that rounding can change the value, in units.
        self.worst_rounding = float(self._largest_monomials.sum() + len(self.tables)) / 2

    @cached_property
    def peak(self) -> float:
        """A bound on the magnitude, which is tight for a linear function and on a small grid."""
        polynomial, variables = self.polynomial, self._field.variables
        sizes = np.abs(polynomial.coefficients) * self._largest_monomials
        ends = np.array([-1, 1]) * sizes[polynomial.degrees > 0].sum() + polynomial.constant
        ends += sum(np.array([table.min(), table.max()]) for _, table in self.tables)
        is_loose = polynomial.degrees.max(initial=0) + len(self.tables) > 1
        if is_loose and len(variables) * self.qubits <= _MAX_SEARCHED_QUBITS:
            ends = self._scale * self._field.table(variables)
        # The margin covers the floating-point error of these sums.
        margin = 2.0**-44 * (sizes.sum() + sum(np.abs(table).max() for _, table in self.tables))
        return float(np.abs(ends).max() + margin)

    def error(self, unit: float) -> float:
        """A bound on how far rounding to this unit moves the value at any grid point."""
        coefficients = self.polynomial.coefficients
        error = np.abs(coefficients - unit * np.rint(coefficients / unit)) @ self._largest_monomials
        for _, table in self.tables:
            error += np.abs(table - unit * np.rint(table / unit)).max()
        return float(error)

    def largest(self, unit: float) -> int:
        """A bound on the magnitude of the rounded value, in units."""
        return int((self.peak + self.error(unit)) / unit)

    def binary_unit(self, tolerance: float) -> float:
        """The largest power of two whose error is within the tolerance."""
        safe = min(tolerance / self.worst_rounding, self.peak)
        if safe < self.peak * 2.0**-MAX_BITS:
            raise InputError(
                f"{self._field.label} within {tolerance:g} needs words of more than {MAX_BITS} bits"
            )
        unit = 2.0 ** (math.frexp(safe)[1] - 1)
        while unit < self.peak and self.error(2 * unit) <= tolerance:
            unit *= 2
        return unit

    def rounded(self, unit: float) -> Polynomial:
        """The polynomial in whole units."""
        whole = np.rint(self.polynomial.coefficients / unit)
        return Polynomial(self.polynomial.factors, whole)[whole != 0]


def _tabulated(field: Field) -> tuple[list[tuple[tuple[int, ...], Field]], Polynomial]:
    """The terms to look up, each with its variables, and the monomials to multiply out."""
    supports = [formula.variables for formula in field.formulas]
    if field.grid.qubits <= _MAX_POWER_TABLE_QUBITS:
        high = field.polynomial[field.polynomial.degrees > 2]
        supports += [factors[:1] for factors, _ in high.monomials() if len(set(factors)) == 1]
    if not supports:
        return [], field.polynomial
    hosts = outermost(supports)
    pieces, rest = field.gather(hosts)
    return list(zip(hosts, pieces, strict=True)), rest
