"""A block-encoding of the anticommutator of momentum and gradient."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from math import pi
from typing import Protocol

import numpy as np

from qhdcircuits.arrays import Reals
from qhdcircuits.gates.base import CX, Block, H, NamedGate, Part, X, placed, registers, undone
from qhdcircuits.gates.fourier import momentum_basis, wavenumber_strings
from qhdcircuits.gates.logic import index_bits
from qhdcircuits.gates.select import DiagonalEncoding
from qhdcircuits.problem.landscape import Landscape
from qhdcircuits.problem.polynomial import ABSENT
from qhdcircuits.synthesis.combinations import Combination, Table, combination

# Past this, the momentum takes fewer CX as a sum of Z operators than as a table.
_MAX_MOMENTUM_TABLE_QUBITS = 5


class GradientEncoding(Protocol):
    """A block-encoding of v_j = ∂f/∂u_j for some variables, with j in an index register."""

    @property
    def norms(self) -> Reals:
        """The normalisation of each v_j."""

    @property
    def flags(self) -> int:
        """How many qubits, besides the index, must be zero for the block."""

    @property
    def prepare(self) -> NamedGate:
        """On the index and flags. Index j gets a probability ∝ metric[j] · norms[j]."""

    def reflection(self, controlled: bool) -> NamedGate:
        """A gate that is its own inverse, with the mean v_j / norms[j] in the prepared flags.

        Its qubits: the variables' registers, the index, the flags, the control if any, and work
        qubits that return to zero. It leaves the data and the index as they are.
        """


def tabulated_gradient(landscape: Landscape, variables: Sequence[int]) -> DiagonalEncoding:
    """The gradient from rotation tables and Z-strings, without arithmetic."""
    position = np.zeros(landscape.grid.dimension, dtype=np.int64)
    position[list(variables)] = range(len(variables))
    combinations = [combination(landscape.gradient[j], position) for j in variables]
    data = len(variables) * landscape.grid.qubits
    return DiagonalEncoding(combinations, data, landscape.metric[list(variables)])


class AnticommutatorEncoding(NamedGate):
    """A Hermitian unitary whose block, with all ancillas at zero, is A / `normalization`.

    A = ½ Σ_j (p_j v_j + v_j p_j), so H2 = αA and λ = |α| · `normalization`. With P and V the
    block-encodings of p_j and v_j, the gate is (controlled P)† · X·V · (controlled P), the X being
    on the control. A control in |+⟩ thus averages PV and VP with one query to the gradient.

    Qubits: the variables' registers, then `flags` ancillas, then work qubits that return to zero.

    Args:
        landscape: The problem on its grid, from `Problem.on_grid`.
        variables: The numbers of the variables in the sum, by default all. No term of f may
            couple them to others.
        gradient: The block-encoding of the gradient, by default from tables and Z-strings.
    """

    def __init__(
        self,
        landscape: Landscape,
        variables: Sequence[int] | None = None,
        gradient: GradientEncoding | None = None,
    ) -> None:
        grid = landscape.grid
        self.variables = list(range(grid.dimension) if variables is None else variables)
        self._gradient = gradient or tabulated_gradient(landscape, self.variables)
        self._qubits, count = grid.qubits, len(self.variables)
        self.data = count * grid.qubits
        weights = landscape.metric[self.variables] * self._gradient.norms
        self.normalization = pi * grid.size * float(weights.sum())

        wavenumbers = [_wavenumber(grid.register([j])) for j in range(count)]
        momentum = DiagonalEncoding(wavenumbers, self.data, np.ones(count))
        # All variables have the same weights here, so the first prepares the flags for all.
        self._prepare_momentum = DiagonalEncoding(wavenumbers[:1], self.data, np.ones(1)).prepare
        self._load_momentum = momentum.select(controlled=True)
        self._sizes = self.data, index_bits(count), self._gradient.flags, momentum.flags, 1
        self.flags = sum(self._sizes[1:])
        super().__init__("anticommutator_encoding", self.query.num_qubits)

    @cached_property
    def to_momentum(self) -> list[Part]:
        """The change to the basis in which `query` works."""
        transform = momentum_basis(self._qubits, self._qubits - 1)
        return [(transform, wires) for wires in registers(*[self._qubits] * len(self.variables))]

    @cached_property
    def prepare(self) -> NamedGate:
        """On the flags."""
        index, gradient, momentum, order = registers(*self._sizes[1:])
        parts = [
            (self._gradient.prepare, [*index, *gradient]),
            (self._prepare_momentum, momentum),
            (H, order),
        ]
        parts = [(gate, qubits) for gate, qubits in parts if qubits]
        return Block("prepare_flags", self.flags, parts, component="block_encoding")

    @cached_property
    def query(self) -> NamedGate:
        """The gate without `prepare` and `to_momentum`, which cancel between queries."""
        return self._query(controlled=False)

    @cached_property
    def controlled_query(self) -> NamedGate:
        """As `query`, with a control between the flags and the work qubits."""
        return self._query(controlled=True)

    def _query(self, controlled: bool) -> NamedGate:
        reflection = self._gradient.reflection(controlled)
        most = max(reflection.num_qubits, self._load_momentum.num_qubits)
        data, index, gradient, momentum, order, control, work = registers(
            *self._sizes, controlled, most
        )
        load = [placed(self._load_momentum, data, index, momentum, order, work)]
        parts = [
            *load,
            *undone(self.to_momentum),
            (CX, [*control, *order]) if controlled else (X, order),
            placed(reflection, data, index, gradient, control, work),
            *self.to_momentum,
            *undone(load),
        ]
        width = 1 + max(max(qubits) for _, qubits in parts)
        name = "controlled_query" if controlled else "query"
        return Block(name, width, parts, component="block_encoding", marks={"block_encoding": 1})

    def parts(self) -> Iterable[Part]:
        enter = [*self.to_momentum, (self.prepare, range(self.data, self.data + self.flags))]
        return [*enter, (self.query, range(self.num_qubits)), *undone(enter)]


def _wavenumber(register: Sequence[int]) -> Combination:
    """The signed wavenumber of a register in the momentum basis. Its norm is N/2."""
    coefficients = np.append(wavenumber_strings(len(register)), -0.5)
    if len(register) > _MAX_MOMENTUM_TABLE_QUBITS:
        return Combination((), np.array([*register, ABSENT])[:, None], coefficients)
    signs = 1 - 2 * (np.arange(1 << len(register))[:, None] >> np.arange(len(register) + 1) & 1)
    return Combination([Table(tuple(register), signs @ coefficients)])
