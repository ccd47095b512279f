"""`Mitigated`: what a device's shots say about the circuit without noise."""

from dataclasses import dataclass
from typing import Any

from qhdcircuits.support.arrays import Reals


@dataclass(frozen=True, eq=False)
class Mitigated:
    """Estimates for the circuit without noise. They need not lie within the range of the shots.

    Attributes:
        kinds: `"readout"`, `"zne"` or both.
        expected_f, standard_error: The error includes `extrapolation_error`.
        extrapolation_error: About the bias that extrapolation leaves, or 0 without it.
        marginals: For each variable, the share of each grid point. A share may be negative.
        marginal_errors: Their statistical standard errors.
    """

    kinds: tuple[str, ...]
    expected_f: float
    standard_error: float
    extrapolation_error: float
    marginals: dict[str, Reals]
    marginal_errors: dict[str, Reals]

    def as_dict(self) -> dict[str, Any]:
        """The keys that mitigation adds to the record of the samples."""
        return {
            "mitigation": self.kinds,
            "mitigated_standard_error": self.standard_error,
            "extrapolation_error": self.extrapolation_error,
            "mitigated_marginals": self.marginals,
            "mitigated_marginal_errors": self.marginal_errors,
        }
