"""What the compiler asks of a kind of oracle, and the kind that needs no arithmetic.

A circuit meets the objective in two places: the phases of f and ‖∇f‖², and the block-encoding of
the gradient. A kind of oracle supplies both.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Protocol

from qhdcircuits.gates.base.economy import PLAIN, Economy
from qhdcircuits.gates.gradient.encoding import GradientEncoding, tabulated_gradient
from qhdcircuits.gates.potential.phase import PhaseOracle, Potential, StringExpansion, StringPlan
from qhdcircuits.grid.landscape import Landscape
from qhdcircuits.schedules.settings import Settings
from qhdcircuits.support.arrays import Reals

PotentialMaker = Callable[[float, float], Potential]


class Oracles(Protocol):
    """Access to f and ∇f for one landscape."""

    @property
    def rounds_gradient(self) -> bool:
        """Whether `gradient` may round, and so needs a share of epsilon."""

    def potentials(self, ceiling: Reals, tolerance: float) -> PotentialMaker:
        """A maker of gates from weights of f and ‖∇f‖² that are within `ceiling` in magnitude.

        Its gates have one width and one cost, and each is within `tolerance` in operator norm.
        A function whose ceiling is zero is never evaluated.
        """

    def gradient(self, variables: Sequence[int], tolerance: float) -> GradientEncoding:
        """An encoding for uncoupled variables, with Σ_j metric[j]·|error of v_j| ≤ tolerance."""


class PhaseOracles:
    """Oracles from Z-strings and rotation tables."""

    rounds_gradient = False

    def __init__(self, landscape: Landscape, settings: Settings, economy: Economy = PLAIN) -> None:
        self._landscape, self._settings, self._economy = landscape, settings, economy
        self._expansion = StringExpansion(landscape)

    def potentials(self, ceiling: Reals, tolerance: float) -> PotentialMaker:
        plan = StringPlan(
            self._expansion, ceiling, tolerance, self._settings.native_rzz, self._economy
        )
        return partial(PhaseOracle, self._landscape, _plan=plan)

    def gradient(self, variables: Sequence[int], tolerance: float) -> GradientEncoding:
        return tabulated_gradient(self._landscape, variables, self._settings.encoding == "auto")
