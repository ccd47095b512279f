"""Phases from arithmetic, as the paper has them: compute a word, rotate its bits, and undo it."""

from collections.abc import Iterable
from functools import partial

from qhdcircuits.arithmetic.kickback import Kickback
from qhdcircuits.arithmetic.oracles import Functions, has_large_terms
from qhdcircuits.constructions.base import Context, NotApplicableError, PhaseConstruction, PhasePart
from qhdcircuits.gates.base.cost import Cost
from qhdcircuits.gates.base.cost_model import CostModel
from qhdcircuits.gates.base.named_gate import Part
from qhdcircuits.gates.potential.phase import Potential, PotentialMaker
from qhdcircuits.grid.landscape import Landscape
from qhdcircuits.support.arrays import Reals
from qhdcircuits.support.errors import InputError


class WholeOracles(PhaseConstruction):
    """‖∇f‖² is the sum of the squares of the words of O_∇f, and is never multiplied out."""

    name = "arithmetic"

    def __init__(self, part: PhasePart, context: Context) -> None:
        super().__init__(part, context)
        landscape = self.form_of(context.landscape)
        self._oracles = context.oracles(landscape)
        self.is_sized_once = has_large_terms([landscape.objective], landscape.grid)

    @staticmethod
    def form_of(landscape: Landscape) -> Landscape:
        return landscape

    def potentials(self, ceiling: Reals, tolerance: float, model: CostModel) -> PotentialMaker:
        return self._oracles.potentials(ceiling, tolerance)


class FactoredOracles(WholeOracles):
    """The same, from the formula as it was written."""

    name = "arithmetic, as written"

    @staticmethod
    def form_of(landscape: Landscape) -> Landscape:
        if landscape.factored is None:
            raise NotApplicableError("no power or product of sums has been multiplied out")
        return landscape.factored


class TermArithmetic(PhaseConstruction):
    """Some terms of f, added up in one word."""

    name = "arithmetic"

    def __init__(self, part: PhasePart, context: Context) -> None:
        super().__init__(part, context)
        if part.queries != ("f",):
            raise NotApplicableError("‖∇f‖² is computed from the words of the gradient")
        (terms,) = part.terms
        translator = context.arithmetic(self.landscape).translator
        self._words = Functions.one("term", terms.without_constant, translator, context.model.goal)
        self._constant = terms.polynomial.constant
        self.is_sized_once = has_large_terms([terms], self.landscape.grid)

    def potentials(self, ceiling: Reals, tolerance: float, model: CostModel) -> PotentialMaker:
        readout = self._words.readout(tolerance / ceiling[0], self._constant)
        return partial(Kickback, self.landscape.num_qubits, (readout, None))


class EmulationOnly(PhaseConstruction):
    """For a potential that no construction applies to. An emulator needs only its values."""

    name = "none: it can only be emulated"

    def potentials(self, ceiling: Reals, tolerance: float, model: CostModel) -> PotentialMaker:
        return partial(_Emulated, self.landscape.num_qubits, self.part.refusal)


class _Emulated(Potential):
    def __init__(self, data: int, refusal: str, *weights: float) -> None:
        super().__init__("emulated_potential", data, *weights)
        self._refusal = refusal

    def parts(self) -> Iterable[Part]:
        raise InputError(self._refusal)

    def _cost_of_parts(self) -> Cost:
        return Cost()
