"""How to choose among circuits that do the same: which gates to save, and how many qubits to spend.

On today's devices two-qubit gates cost most. On an error-corrected machine T gates do: a Toffoli
takes 4, and a rotation 20 or more. There it pays to spend work qubits on Toffolis that replace
rotations.
"""

import math
from typing import NamedTuple, Self

from qhdcircuits.gates.base.clifford_t import SYNTHESES, T_PER_TOFFOLI
from qhdcircuits.gates.base.cost import Cost
from qhdcircuits.gates.base.named_gate import NamedGate
from qhdcircuits.schedules.settings import Settings

# The error of one rotation that its price assumes.
_USUAL_ROTATION_ERROR = 1e-9


class Prices(NamedTuple):
    """What a two-qubit gate, a Toffoli and a rotation count for, when circuits are compared."""

    two_qubit: float
    toffoli: float
    rotation: float

    @classmethod
    def for_goal(cls, goal: str, synthesis: str = Settings.synthesis) -> Self:
        if goal == "cx":
            return cls(1, 0, 0)
        return cls(0, T_PER_TOFFOLI, SYNTHESES[synthesis].t_gates(_USUAL_ROTATION_ERROR))

    def of(self, cost: Cost) -> float:
        two_qubit = self.two_qubit * (cost["cx"] + cost["rzz"])
        return two_qubit + self.toffoli * cost["toffoli"] + self.rotation * cost.synthesized

    @property
    def string(self) -> float:
        """About the price of one Z-string in a phase."""
        return self.two_qubit + self.rotation

    @property
    def added_bit(self) -> float:
        """About the price of one bit of one row of a multiplier."""
        return 14 * self.two_qubit + self.toffoli

    def table_entry(self, bits: float) -> float:
        """About the price of one entry of a look-up."""
        return (7 + bits / 2) * self.two_qubit + self.toffoli


class Economy(NamedTuple):
    """The terms on which a gate is built.

    Attributes:
        saves_t: Whether the constructions that trade work qubits for T gates may be used.
        room: The most ancillas that one gate should take, where it has a choice.
        products: How many products the circuit has.
    """

    prices: Prices = Prices(1, 0, 0)
    saves_t: bool = False
    room: float = math.inf
    products: int = 1

    @classmethod
    def of(cls, settings: Settings, room: float = math.inf) -> Self:
        saves_t = (settings.oracle, settings.goal) == ("auto", "t")
        prices = Prices.for_goal(settings.goal, settings.synthesis)
        return cls(prices, saves_t, room, settings.steps * settings.substeps)

    def fits(self, work: int, gradient_bits: int = 0) -> bool:
        """The phase-gradient register comes with as many carries."""
        return work + 2 * gradient_bits <= self.room

    def rank(self, gate: NamedGate, data: int) -> tuple[float, float]:
        """Lower is better: any gate that fits comes first, and then the cheapest."""
        excess = gate.num_qubits - data + 2 * gate.cost.gradient_bits - self.room
        return max(excess, 0), self.prices.of(gate.cost)


#: No work qubits are spent.
PLAIN = Economy()
