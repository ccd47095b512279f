"""Bringing the register that an index names to the front, so that one circuit serves them all."""

from collections.abc import Iterable, Sequence

from qhdcircuits.gates.base.cost import Cost
from qhdcircuits.gates.base.named_gate import CX, Block, NamedGate, Part, registers
from qhdcircuits.gates.primitives.logic import AND, index_bits

#: Qubits: the control, the two that change places, and work.
_CONTROLLED_SWAP = Block(
    "controlled_swap",
    4,
    [
        *[(CX, [1, 2]), (AND, [0, 2, 3]), (CX, [3, 1])],
        *[(AND.inverse(), [0, 2, 3]), (CX, [1, 2])],
    ],
)


class SwapNetwork(NamedGate):
    """Swaps register j into the place of register 0, in one Toffoli for each qubit of the others.

    Each bit of the index, from the highest, moves the upper half of what is left onto the lower.
    Qubits: those that `wires` lists for each register, the index, and one for work.
    """

    def __init__(self, wires: Sequence[Sequence[int]]) -> None:
        self._wires = wires
        _, self._index, self._work = registers(sum(map(len, wires)), index_bits(len(wires)), 1)
        super().__init__("swap_network", self._work.stop)

    def defining_values(self) -> Iterable[object]:
        return self._wires

    def parts(self) -> Iterable[Part]:
        for level, bit in reversed(list(enumerate(self._index))):
            for pair in zip(self._wires, self._wires[1 << level : 2 << level], strict=False):
                for lower, upper in zip(*pair, strict=True):
                    yield _CONTROLLED_SWAP, [bit, lower, upper, *self._work]

    def _cost_of_parts(self) -> Cost:
        return Cost.in_series([(_CONTROLLED_SWAP.cost, sum(map(len, self._wires[1:])))])
