"""Diagonal operators as linear combinations of unitaries."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from qhdcircuits.arrays import Integers, Reals
from qhdcircuits.problem.field import Field
from qhdcircuits.problem.polynomial import ABSENT, padded
from qhdcircuits.synthesis.walsh import monomial_strings, require_strings

# A table this small saves several ancillas, which matter more than its few hundred gates.
_MAX_SMALL_TABLE_QUBITS = 7
_MAX_WHOLE_TABLE_QUBITS = 16
_CX_PER_STRING = 10
_STRING_OVERHEAD = 8


@dataclass(frozen=True, eq=False)
class Table:
    """A diagonal given by its values, in Qiskit's order for these qubits."""

    qubits: tuple[int, ...]
    values: Reals

    @cached_property
    def norm(self) -> float:
        return float(np.abs(self.values).max())

    @cached_property
    def angles(self) -> Reals:
        """θ with values = norm · cos θ."""
        return np.arccos(self.values / (self.norm or 1))


@dataclass(frozen=True, eq=False)
class Combination:
    """Σ tables + Σ_s coefficients[s] · Z-string s. A row of `strings` is padded qubits."""

    tables: Sequence[Table] = ()
    strings: Integers = field(default_factory=lambda: np.empty((0, 1), dtype=np.int64))
    coefficients: Reals = field(default_factory=lambda: np.empty(0))

    def __len__(self) -> int:
        return len(self.tables) + len(self.strings)

    @property
    def weights(self) -> Reals:
        return np.concatenate([[table.norm for table in self.tables], np.abs(self.coefficients)])

    @cached_property
    def norm(self) -> float:
        return float(self.weights.sum())

    @property
    def approximate_cx(self) -> int:
        tables = sum(2 * len(table.values) for table in self.tables)
        return tables + _CX_PER_STRING * len(self.strings)


def combination(function: Field, position: Integers) -> Combination:
    """A cheap combination for a function, whose variable j has register number `position[j]`.

    On up to 16 qubits its norm is the function's maximum on the grid, as it is for an affine
    function of any size. Otherwise it is the sum of the maxima of the terms.
    """
    qubits = len(function.variables) * function.grid.qubits
    is_affine = not function.formulas and function.polynomial.degrees.max(initial=0) <= 1
    if qubits > (_MAX_SMALL_TABLE_QUBITS if is_affine else _MAX_WHOLE_TABLE_QUBITS):
        return _term_by_term(function, position)
    whole = Combination([_table(function, position)])
    if qubits <= _MAX_SMALL_TABLE_QUBITS:
        return whole
    split = _term_by_term(function, position)
    is_as_tight = split.norm <= whole.norm * (1 + 1e-12)
    return split if is_as_tight and 2 * split.approximate_cx < whole.approximate_cx else whole


def _table(function: Field, position: Integers) -> Table:
    register = function.grid.register(position[list(function.variables)].tolist())
    require_strings(1 << len(register), len(register))
    return Table(tuple(register), function.table(function.variables).ravel("F"))


def _term_by_term(function: Field, position: Integers) -> Combination:
    qubits = function.grid.qubits
    pieces, rest = function.pieces()
    tables = [_table(piece, position) for piece in pieces]
    # A table is centred, since its offset adds less to the norm as part of the one constant.
    offsets = [(table.values.max() + table.values.min()) / 2 for table in tables]
    tables = [replace(t, values=t.values - c) for t, c in zip(tables, offsets, strict=True)]

    curved: dict[tuple[int, ...], float] = {(): rest.constant + sum(offsets)}
    for factors, value in rest[rest.degrees > 1].monomials():
        support = sorted(set(factors))
        register = function.grid.register(position[support].tolist())
        masks, coefficients = monomial_strings(tuple(map(factors.count, support)), qubits)
        # Each string is a Python object here, so far fewer fit than in a phase oracle.
        require_strings(_STRING_OVERHEAD * (len(masks) + len(curved)), len(register))
        for mask, coefficient in zip(masks.tolist(), coefficients.tolist(), strict=True):
            string = tuple(qubit for bit, qubit in enumerate(register) if mask >> bit & 1)
            curved[string] = curved.get(string, 0.0) + value * coefficient

    linear = rest[rest.degrees == 1]
    single_qubits = (position[linear.factors[:, :1]] * qubits + np.arange(qubits)).reshape(-1, 1)
    slopes = np.outer(linear.coefficients, monomial_strings((1,), qubits)[1]).ravel()
    if len(curved) > 1:
        slopes += [curved.pop((qubit,), 0.0) for qubit in single_qubits.ravel().tolist()]
    width = max(1, *map(len, curved))
    rows = np.array([string + (ABSENT,) * (width - len(string)) for string in curved])
    strings = np.concatenate(padded([single_qubits, rows]))
    coefficients = np.concatenate([slopes, list(curved.values())])
    # A lone string keeps a companion of weight zero, since selecting takes an index qubit.
    keep = (coefficients != 0) | (np.count_nonzero(coefficients) < 2 and not tables)
    return Combination(tables, strings[keep], coefficients[keep])
