"""Phases of ridge functions: terms that depend on one combination of the variables, as sin(x + y).

If the grids are commensurate, the combination is a whole number Σ m_j·i_j of small steps. That sum
is added up exactly in a word a little longer than a register, and the term is a table on that word.
So sin(x + y) takes about 2N rotations, where a table over both variables has N².
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from qhdcircuits.arithmetic.primitives import adder
from qhdcircuits.gates.base.classical import every_state, run_classically
from qhdcircuits.gates.base.named_gate import (
    CX,
    Block,
    NamedGate,
    Part,
    Phases,
    X,
    placed,
    registers,
)
from qhdcircuits.gates.potential.phase import Potential
from qhdcircuits.grid.axis import Axis
from qhdcircuits.grid.grid import Grid
from qhdcircuits.grid.landscape import Landscape
from qhdcircuits.objective.expansion import Frame, monomials_of
from qhdcircuits.objective.functions import choice
from qhdcircuits.objective.graph import Node, Sum, Variable, as_node
from qhdcircuits.objective.kinks import snapped
from qhdcircuits.objective.model import ZERO, Objective, Support
from qhdcircuits.objective.structure import ARGUMENT, is_opaque, substituted
from qhdcircuits.support.values import ByValue

_MAX_BITS = 20
_MAX_DENOMINATOR = 256
# Steps are commensurate if their ratio is a fraction but for the rounding of doubles.
_ROUNDING = 2.0**-48


@dataclass(frozen=True, eq=False)
class Ridge(ByValue):
    """A function of z = Σ_j |multiples[j]|·i_j, with i_j counted downwards where m_j < 0.

    Attributes:
        variables, lengths: The variables in the sum, and the qubits of each.
        function: The term, in `ARGUMENT` for z.
    """

    variables: Support
    lengths: tuple[int, ...]
    multiples: tuple[int, ...]
    function: Node

    @property
    def largest(self) -> int:
        return sum(abs(m) * (2**n - 1) for m, n in zip(self.multiples, self.lengths, strict=True))

    @property
    def bits(self) -> int:
        return self.largest.bit_length()

    @cached_property
    def landscape(self) -> Landscape | None:
        """The function on a grid of z, or None if it is not finite wherever z can be."""
        grid = Grid((Axis("z", 0, 2**self.bits, self.bits),))
        # Past the largest sum any value will do, and the function's own are the smoothest.
        for function in (self.function, choice(ARGUMENT - self.largest, as_node(0), self.function)):
            with np.errstate(all="ignore"):
                if np.isfinite(function.evaluate({0: grid[0].points()})).all():
                    return Landscape(Objective(Frame.plain(1), ZERO, (function,)), grid)
        return None

    @cached_property
    def adding(self) -> NamedGate:
        """Puts z into a word of zeros. Qubits: the registers, the word, work."""
        *data, word, zero, carries = registers(*self.lengths, self.bits, 1, self.bits - 1)
        parts: list[Part] = []
        for register, multiple in zip(data, self.multiples, strict=True):
            reversal: list[Part] = [(X, [qubit]) for qubit in register if multiple < 0]
            is_first = not parts
            parts += reversal
            for shift in (k for k in range(self.bits) if abs(multiple) >> k & 1):
                if is_first:
                    parts += [(CX, pair) for pair in zip(register, word[shift:], strict=False)]
                else:
                    # The adder takes its addend as signed, so a qubit at zero is the sign.
                    gate = adder(len(register) + 1, self.bits - shift)
                    parts.append(placed(gate, register, zero, word[shift:], carries))
                is_first = False
            parts += reversal
        return Block("ridge_sum", carries.stop, parts)


def ridge_of(term: Node, grid: Grid) -> Ridge | None:
    """The term as a ridge, if it is one on this grid."""
    if len(term.variables) < 2 or is_opaque(term):
        return None
    parts = list(_linear_parts(term))
    multiples = _whole_multiples(_steps(parts[0], term.variables, grid)[0])
    if multiples is None:
        return None
    lengths = tuple(grid[j].qubits for j in term.variables)
    # z is zero where each variable is at the end from which it is counted.
    corner = np.where(np.less(multiples, 0), 2.0 ** np.array(lengths) - 1, 0)
    in_z = {}
    for node in parts:
        steps, first = _steps(node, term.variables, grid)
        step = steps[0] / multiples[0]
        if not np.allclose(steps, step * np.array(multiples), rtol=_ROUNDING, atol=0):
            return None
        in_z[node] = snapped(Sum((ARGUMENT,), (float(step),), float(first + steps @ corner)))
    ridge = Ridge(term.variables, lengths, multiples, substituted(term, in_z))
    return ridge if ridge.bits <= min(_MAX_BITS, sum(lengths) - 1) and ridge.landscape else None


def _linear_parts(node: Node) -> Iterable[Node]:
    """The outermost nodes that are linear in the variables."""
    if _is_linear(node):
        return [node] if node.variables else []
    return dict.fromkeys(part for each in node.operands for part in _linear_parts(each))


def _is_linear(node: Node) -> bool:
    return isinstance(node, Variable) or (
        isinstance(node, Sum) and all(map(_is_linear, node.operands))
    )


def _steps(node: Node, variables: Support, grid: Grid) -> tuple[np.ndarray, float]:
    """What one step of each variable adds to a linear node, and its value at the first point."""
    monomials = monomials_of(node, grid.frame) or {}
    steps = np.array([monomials.get((j,), 0.0) / grid[j].size for j in variables])
    return steps, float(node.evaluate({j: grid[j].decode(np.zeros(())) for j in variables}))


def _whole_multiples(steps: np.ndarray) -> tuple[int, ...] | None:
    """The least whole numbers that are about in proportion to the steps."""
    if not steps.all():
        return None
    ratios = [
        Fraction(ratio).limit_denominator(_MAX_DENOMINATOR) for ratio in steps / abs(steps).min()
    ]
    common = math.lcm(*(ratio.denominator for ratio in ratios))
    multiples = tuple(int(ratio * common) for ratio in ratios)
    return multiples if max(map(abs, multiples)) < 2**_MAX_BITS else None


class RidgePhase(NamedGate):
    """A phase of z, between the sum and its inverse. Qubits: the registers, the word, work."""

    def __init__(self, ridge: Ridge, phase: Potential) -> None:
        width = max(ridge.adding.num_qubits, sum(ridge.lengths) + phase.num_qubits)
        super().__init__("ridge_phase", width)
        self._ridge, self.phase = ridge, phase

    def parts(self) -> Iterable[Part]:
        adding, own = self._ridge.adding, range(self._ridge.adding.num_qubits)
        _, word_and_work = registers(sum(self._ridge.lengths), self.phase.num_qubits)
        return [(adding, own), (self.phase, word_and_work), (adding.inverse(), own)]

    def blocks(self) -> Iterable[Part]:
        """One diagonal, from following the adders on every basis state."""
        data, bits = sum(self._ridge.lengths), self._ridge.bits
        word = run_classically(self._ridge.adding, every_state(data))[data : data + bits]
        phases = np.full(1 << bits, self.phase.global_phase)
        for gate, _ in self.phase.parts():
            phases += gate.phases()
        yield Phases(phases[(1 << np.arange(bits)) @ word]), range(data)
