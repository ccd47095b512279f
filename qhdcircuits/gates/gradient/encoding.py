"""The block-encoding of the gradient without arithmetic: whichever of three forms costs least.

One table over all the variables of a slope has the least possible norm, but its gates double with
each qubit. Products of small tables, and tables on sampled bits, have a larger norm and far fewer
gates. The number of queries goes with the norm, so what counts is the norm times a query's cost.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import Protocol

from qhdcircuits.gates.base.economy import PLAIN, Economy
from qhdcircuits.gates.base.named_gate import NamedGate
from qhdcircuits.gates.gradient.momentum import momentum_norms
from qhdcircuits.gates.gradient.sampled import SampledEncoding
from qhdcircuits.gates.gradient.select import DiagonalEncoding
from qhdcircuits.grid.landscape import Landscape
from qhdcircuits.objective.model import Objective
from qhdcircuits.support.arrays import Reals
from qhdcircuits.support.errors import InputError, TooLargeError
from qhdcircuits.synthesis.combinations import Combination, combination
from qhdcircuits.synthesis.products import sum_of_products

# Up to here the ancillas that the other forms add matter more than the gates that they save.
_MAX_PLAIN_QUBITS = 10
_MAX_LISTED_QUBITS = 16
# The rest of a query, for each qubit of its variables: momentum, transforms and signal processing.
OTHER_CX_PER_QUBIT = 35


class GradientEncoding(Protocol):
    """A block-encoding of v_j = ∂f/∂u_j for some variables, with j in an index register."""

    @property
    def construction(self) -> str:
        """What reports call it."""

    @property
    def norms(self) -> Reals:
        """The normalisation of each v_j."""

    @property
    def flags(self) -> int:
        """How many qubits, besides the index, must be zero for the block."""

    @property
    def prepare(self) -> NamedGate:
        """On the index and flags. Index j gets a probability ∝ `index_shares`[j] · norms[j]."""

    def reflection(self, controlled: bool) -> NamedGate:
        """A gate that is its own inverse, with the mean v_j / norms[j] in the prepared flags.

        Its qubits: the variables' registers, the index, the flags, the control if any, and work
        qubits that return to zero. It leaves the data and the index as they are.
        """


def index_shares(landscape: Landscape, variables: Sequence[int]) -> Reals:
    """What multiplies the norm of each v_j in the normalisation: the metric and the norm of p_j."""
    axes = [landscape.grid[j] for j in variables]
    return landscape.metric[list(variables)] * momentum_norms(axes)


def is_plain(landscape: Landscape, variables: Sequence[int]) -> bool:
    """Whether every slope is affine or small, so that tables and Z-strings cannot be bettered."""
    slopes = (landscape.gradient[j] for j in variables)
    qubits_of = landscape.grid.qubits_of
    return all(v.is_affine or qubits_of(v.variables) <= _MAX_PLAIN_QUBITS for v in slopes)


def tabulated_gradient(
    landscape: Landscape, variables: Sequence[int], may_use_products: bool = True
) -> GradientEncoding:
    """The cheapest encoding from rotations and Z-strings.

    Raises:
        TooLargeError: If a slope has a factor that is too large for a table.
    """
    candidates = tabulated_candidates(landscape, variables, may_use_products)
    if len(candidates) == 1:
        return candidates[0]
    shares = index_shares(landscape, variables)
    others = OTHER_CX_PER_QUBIT * landscape.grid.qubits_of(variables)
    return min(candidates, key=lambda each: shares @ each.norms * (each.approximate_cx + others))


def tabulated_candidates(
    landscape: Landscape,
    variables: Sequence[int],
    may_use_products: bool,
    economy: Economy = PLAIN,
    tolerance: float = 0.0,
) -> list[DiagonalEncoding | SampledEncoding]:
    """The forms that are worth comparing. Only those that save T gates spend the tolerance."""
    grid, slopes = landscape.grid, [landscape.gradient[j] for j in variables]
    layout, shares = grid.registers(variables), index_shares(landscape, variables)

    def encode(
        combinations: Sequence[Combination], data: int = layout.num_qubits
    ) -> DiagonalEncoding:
        total = landscape.metric[list(variables)] @ [each.norm for each in combinations]
        return DiagonalEncoding(combinations, data, shares, economy, tolerance / float(total or 1))

    candidates: list[DiagonalEncoding | SampledEncoding] = []
    if may_use_products and not is_plain(landscape, variables):
        with suppress(InputError):
            pairs = zip(slopes, variables, strict=True)
            candidates.append(encode([sum_of_products(*pair, grid, layout) for pair in pairs]))
        with suppress(TooLargeError):
            candidates.append(SampledEncoding(slopes, variables, grid, encode))
    # A table too large to be tight takes long to make, and cannot win against a product.
    if not candidates or max(grid.qubits_of(v.variables) for v in slopes) <= _MAX_LISTED_QUBITS:
        candidates.insert(0, encode([combination(slope, grid, layout) for slope in slopes]))
    return candidates


def tight_normalization(landscape: Landscape, variables: Sequence[int]) -> float | None:
    """Σ_j max|p_j|·max|v_j|, or None if a slope is not affine and has too many values to list."""
    total = 0.0
    for j in variables:
        peak = _largest_slope(landscape.gradient[j], landscape)
        if peak is None:
            return None
        total += landscape.metric[j] * landscape.grid[j].largest_momentum * peak
    return float(total)


def _largest_slope(slope: Objective, landscape: Landscape) -> float | None:
    grid, polynomial = landscape.grid, slope.polynomial
    if slope.is_affine:
        linear = polynomial[polynomial.degrees == 1]
        largest_coordinates = 0.5 - 0.5 ** (grid.lengths[linear.factors[:, 0]] + 1)
        return abs(polynomial.constant) + float(abs(linear.coefficients) @ largest_coordinates)
    if grid.qubits_of(slope.variables) > _MAX_LISTED_QUBITS:
        return None
    return float(abs(grid.table(slope, slope.variables)).max())
