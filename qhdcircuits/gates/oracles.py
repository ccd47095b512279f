"""What the compiler asks of a kind of oracle, and the kind that needs no arithmetic."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Protocol

from qhdcircuits.arrays import Reals
from qhdcircuits.gates.block_encoding import GradientEncoding, tabulated_gradient
from qhdcircuits.gates.potential import PhaseOracle, Potential, StringPlanner
from qhdcircuits.problem.landscape import Landscape

PotentialMaker = Callable[[float, float], Potential]


class Oracles(Protocol):
    """Access to f and ∇f for one landscape."""

    #: Whether `gradient` rounds, and so needs a share of epsilon.
    rounds_gradient: bool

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

    def __init__(self, landscape: Landscape, native_rzz: bool) -> None:
        self._landscape, self._native_rzz = landscape, native_rzz
        self._planner = StringPlanner(landscape)

    def potentials(self, ceiling: Reals, tolerance: float) -> PotentialMaker:
        plan = self._planner.plan(ceiling, tolerance)
        return partial(PhaseOracle, self._landscape, native_rzz=self._native_rzz, _plan=plan)

    def gradient(self, variables: Sequence[int], tolerance: float) -> GradientEncoding:
        return tabulated_gradient(self._landscape, variables)
