"""`DeviceSamples`: shots from a device, beside what no noise and what pure noise would give."""

import math
from contextlib import suppress
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from qhdcircuits.compiler.program import Program
from qhdcircuits.grid.landscape import Landscape
from qhdcircuits.hardware.mitigation import Mitigated
from qhdcircuits.results.samples import Samples
from qhdcircuits.simulation.run import simulate
from qhdcircuits.support.errors import InputError
from qhdcircuits.support.records import json_ready

# A larger term is averaged over scattered points.
_MOST_TABLE_QUBITS, _SCATTERED_POINTS = 20, 2**16
_MOSTLY_NOISE = 0.5


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class DeviceSamples(Samples):
    """The outcome of `sample` or `fetch`. The shots are as they were measured.

    Attributes:
        ideal_expected_f: E[f] without noise, from `simulate`. NaN unless the device is simulated.
        uniform_expected_f: The mean of f over the grid, which is what pure noise would give.
        mitigated: The estimates that `mitigate` asked for, or None.
        bond: The bond of the matrix-product state that simulated the device, if one did.
    """

    ideal_expected_f: float = math.nan
    uniform_expected_f: float = math.nan
    mitigated: Mitigated | None = None
    bond: int | None = None

    def __post_init__(self) -> None:
        """The warnings about the shots themselves are there already."""

    @classmethod
    def of(cls, samples: Samples, **figures: Any) -> Self:
        return cls(
            **{each.name: getattr(samples, each.name) for each in fields(samples)}, **figures
        )

    @property
    def standard_error(self) -> float:
        """That of `expected_f`."""
        values = self.sample_values
        return float(values.std(ddof=1)) / math.sqrt(self.shots) if self.shots > 1 else math.nan

    @property
    def signal(self) -> float:
        """The share of the way from the uniform to the ideal E[f] that the shots have gone."""
        descent = self.uniform_expected_f - self.ideal_expected_f
        return (self.uniform_expected_f - self.expected_f) / descent if descent else math.nan

    @property
    def mitigated_expected_f(self) -> float | None:
        """E[f] with the effect of noise estimated and taken out. None without `mitigate`."""
        return self.mitigated.expected_f if self.mitigated else None

    def as_dict(self) -> dict[str, Any]:
        names = "standard_error", "ideal_expected_f", "uniform_expected_f", "signal", "bond"
        record = {name: getattr(self, name) for name in (*names, "mitigated_expected_f")}
        if own := self.mitigated:
            record |= {
                "mitigation": own.kinds,
                "mitigated_standard_error": own.standard_error,
                "extrapolation_error": own.extrapolation_error,
                "mitigated_marginals": own.marginals,
                "mitigated_marginal_errors": own.marginal_errors,
            }
        return super().as_dict() | json_ready(record)


def uniform_mean(landscape: Landscape) -> float:
    """The mean of f over the grid."""
    grid, f = landscape.grid, landscape.values
    means = [f.polynomial.constant]
    for term in f.addends():
        if grid.qubits_of(term.variables) > _MOST_TABLE_QUBITS:
            points = grid.points(grid.scattered_indices(_SCATTERED_POINTS))
            means.append(float(np.mean(term.at(points))))
        elif term.variables:
            means.append(float(grid.table(term, term.variables).mean()))
    return math.fsum(means)


def ideal_mean(program: Program, bond: int | None) -> float:
    """E[f] without noise, or NaN if no engine can give it. `bond` was enough for the circuit."""
    for own in [2 * bond, None] if bond else [None]:
        with suppress(InputError):
            return simulate(program, history=False, bond=own).expected_f
    return math.nan


def noise_warnings(samples: DeviceSamples, advice: str) -> list[str] | None:
    """What the three means show, or None if there are too few shots for them to show anything."""
    ideal, uniform = samples.ideal_expected_f, samples.uniform_expected_f
    error = samples.standard_error / abs(uniform - ideal) if uniform != ideal else math.inf
    if not abs(samples.signal - _MOSTLY_NOISE) > error or not error < _MOSTLY_NOISE:
        return None
    if samples.signal > _MOSTLY_NOISE:
        return []
    return [
        f"the samples are mostly noise: E[f] is {samples.expected_f:.4g} on {samples.engine}, "
        f"{ideal:.4g} without noise and {uniform:.4g} for uniform points, so "
        f"{max(samples.signal, 0):.0%} of the signal survives. {advice}"
    ]
