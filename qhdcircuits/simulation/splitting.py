"""Measuring the splitting error, which epsilon does not cover."""

import math
from typing import NamedTuple

import numpy as np

from qhdcircuits.compiler import Program, assemble
from qhdcircuits.simulation.run import simulate


class SplittingError(NamedTuple):
    """The estimated distance from the limit of many substeps, on the same grid.

    Attributes:
        state: In 2-norm, apart from a global phase. Near 1 or above, the steps are too long for
            the estimate to mean more than that.
        expected_f: In E[f].
    """

    state: float
    expected_f: float


def splitting_error(program: Program) -> SplittingError:
    """Estimate the splitting error by step doubling, from two runs of the fast engine."""
    settings = program.settings.changed(substeps=2 * program.settings.substeps)
    doubled = assemble(program.problem, settings, program.landscape, program.preparation)
    coarse, fine = (simulate(each, "fast", history=False) for each in (program, doubled))
    overlap = math.prod(
        abs(np.vdot(np.asarray(first.amplitudes), np.asarray(second.amplitudes)))
        for first, second in zip(coarse.factors, fine.factors, strict=True)
    )
    # Weights taken at the endpoint make any splitting first order in time.
    order = 1 if settings.times == "endpoint" else settings.order
    extrapolation = 1 / (1 - 2.0**-order)
    distance = math.sqrt(max(0.0, 2 - 2 * overlap))
    return SplittingError(
        min(math.sqrt(2), extrapolation * distance),
        extrapolation * abs(coarse.expected_f - fine.expected_f),
    )
