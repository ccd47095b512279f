"""Choosing a schedule from the problem.

With the box scaled to unit sides, a step turns a wave of wavenumber k by a·k² and a point by b·f.
The kinetic weight a falls and b grows, and three numbers fix the whole run:

- The first a: the state can follow only if its slowest motion turns by a fraction of a radian.
- The last a: the motion must have died down. More steps can afford to go further.
- The last b: it must tell the best points from the rest, and not turn the others so far that
  neighbouring points wrap around.

Up to ten steps, the state follows nothing: each step is a kick, and the three numbers are powers
that `benchmarks/fit_short_schedule.py` has tuned. The constants were fitted on the functions of
`benchmarks/fitting_functions.py`, which judge nothing.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy  # It loads `optimize`, which is slow, only on first use.

from qhdcircuits.grid.landscape import Landscape
from qhdcircuits.schedules.hamiltonian import Hamiltonian
from qhdcircuits.schedules.named import uses_alpha_and_beta
from qhdcircuits.schedules.settings import Settings
from qhdcircuits.schedules.survey import Survey, survey_of
from qhdcircuits.support.errors import InputError

_PLATEAU_DEPTH = 0.999
# The constants hold for this many steps and points, and for a survey of this depth and rim.
_STEPS, _POINTS, _DEPTH, _RIM = 200, 32, 0.05, 2.7
# Beyond this many times the usual rim, the state keeps away from it whatever its height.
_STEEPEST = 10
# The most by which the last potential may turn a low point against its neighbour.
_TURN_PER_CELL = 2.0


class _Turns(NamedTuple):
    """The first and the last kinetic weight, and the last potential's turn of a median point."""

    first_kinetic: float
    last_kinetic: float
    last_phase: float


# Between walls the slowest wave is half as fast, and f has no jump that could heat the state.
_PERIODIC, _BETWEEN_WALLS = _Turns(0.0073, 2.8e-5, 7.9), _Turns(0.019, 4e-5, 11.3)
# Many variables must all follow at once, so their run is slower and its potential gentler. That
# also entangles them less. These were fitted on `benchmarks/banded.py`.
_CROWDED, _MANY_VARIABLES, _FEW_POINTS = _Turns(0.076, 2e-4, 6.8), 10, 4
# For each turn, its logarithm's share of each of `short_features`.
_SHORT_PERIODIC = (
    (-3.61, -0.46, 0.22, -0.02, -0.19, 0.16),
    (-6.16, -1.19, -1.23, 0.08, -0.18, 0.02),
    (1.95, 0.2, 1.15, -0.42, -0.56, -0.25),
)
_SHORT_BETWEEN_WALLS = (
    (-3.79, -0.01, -0.19, -0.05, -0.34, 0.34),
    (-6.16, -0.95, -1.6, 0.07, -0.21, 0.23),
    (2.24, 0.44, 1.36, -0.44, -0.34, -0.43),
)
# Runs between these lengths take a weighted geometric mean of both rules.
_SHORT_STEPS, _LONG_STEPS = 10, 40


def automatic_settings(landscape: Landscape, settings: Settings) -> Settings:
    """The settings with a step size, a start time and the scales filled in.

    A `t0` is kept, and so is an `objective_scale`. Registers of different lengths count as of their
    mean length.
    """
    if settings.unit_box is False:
        raise InputError("the automatic schedule needs the unit box. Give a step size.")
    survey = survey_of(landscape)
    height, steps, size = survey.height, settings.steps, 2 ** landscape.grid.lengths.mean()
    if survey.depth > _PLATEAU_DEPTH and landscape.magnitude > 100 * height:
        # The planes have only grazed a needle in a plateau, and have not seen how deep it is.
        height = landscape.magnitude
    has_walls = 2 * landscape.grid.walls > landscape.grid.dimension
    is_crowded = max(map(len, landscape.groups)) >= _MANY_VARIABLES and 2 < size <= _FEW_POINTS
    usual = (_CROWDED if is_crowded else _BETWEEN_WALLS) if has_walls else _PERIODIC
    first_kinetic, last_kinetic, last_phase = _turns(usual, survey, size, steps)
    t0, step = times_for(first_kinetic, last_kinetic, steps)
    t0 = t0 if settings.t0 is None else settings.t0

    hamiltonian = Hamiltonian.of(settings)
    alpha, beta = settings.alpha, settings.beta
    if not uses_alpha_and_beta(settings.hamiltonian):
        alpha = beta = 0.0
    if settings.method == "gauge":
        alpha = 0.0
    if alpha:
        # The gradient term gives the state a momentum ∝ α·last_phase/h, which must fit the grid.
        last_phase = min(last_phase, step * float(size) / (6 * abs(alpha)))

    def scale_for(step: float) -> float:
        times = t0 + step * steps * np.linspace(0.1, 1, 10)
        weight = float(np.abs(hamiltonian.weight("objective", times)).max()) or 1.0
        return step * weight * height / last_phase

    scale = settings.objective_scale or 1.0
    if height and settings.objective_scale:
        step = _solve_rising(scale_for, scale, step)
    elif height:
        # ‖∇f‖² has a minimum at every stationary point, so it must not outweigh f.
        scale = 100 * (alpha**2 + abs(beta)) * height
        if scale > scale_for(step):
            step = _solve_rising(scale_for, scale, step)
        # Where the planes have missed a needle, its phases must stay within double precision.
        excess = 1e-11 * steps * last_phase * landscape.magnitude / height
        scale = scale_for(step) * max(1, excess)
        if not 1e-150 < scale < 1e150:
            raise InputError(f"f varies by about {height:.0e}, which is too extreme. Rescale it.")
    return settings.changed(t0=t0, step_size=step, unit_box=True, objective_scale=scale)


def _turns(usual: _Turns, survey: Survey, size: float, steps: int) -> _Turns:
    long = _long_turns(usual, survey, size, steps)
    if steps >= _LONG_STEPS:
        return long
    powers = _SHORT_PERIODIC if usual == _PERIODIC else _SHORT_BETWEEN_WALLS
    short = np.dot(powers, short_features(survey, size, steps))
    share = np.interp(math.log(steps), np.log([_SHORT_STEPS, _LONG_STEPS]), [0, 1])
    return _Turns(*np.exp((1 - share) * short + share * np.log(long)).tolist())


def short_features(survey: Survey, size: float, steps: int) -> list[float]:
    """1, and the logarithms of what a short run depends on, each over a usual value."""
    size = min(max(size, 4), _POINTS)
    shape = (
        (survey.depth + 0.002) / _DEPTH,
        min(survey.rim / _RIM, _STEEPEST),
        min(survey.ripple, size) / 4,
    )
    return [1.0, *np.log([steps / 4, size / 8, *shape]).tolist()]


def _long_turns(usual: _Turns, survey: Survey, size: float, steps: int) -> _Turns:
    # A flat valley needs a strong potential to find its bottom, and a steep rim a weak one.
    flatness, steepness = _DEPTH / (survey.depth + 0.002), min(survey.rim / _RIM, _STEEPEST)
    # A coarse grid has no fast waves, and needs more kinetic weight to move the state at all.
    coarseness = max(1, _POINTS / size)
    last_phase = usual.last_phase * flatness**0.6 / steepness**0.3 / coarseness**0.2
    if survey.slope:
        last_phase = min(last_phase, _TURN_PER_CELL * size / survey.slope)
    if survey.jump:
        # The grid is periodic, and only the jump holds the state back: its phase must not wrap.
        last_phase = min(last_phase, 3.5 / survey.jump)
    last_kinetic = usual.last_kinetic * _STEPS / steps / flatness**0.4 / steepness**0.25
    last_kinetic *= min(5, coarseness**0.8)
    # A wave that turns by 2π in a step resonates with the potential's kicks, and heats the state.
    # So the shortest ripple of f that the grid resolves must be slow when the kicks are strong.
    # A jump has ripples of every length.
    ripple = math.inf if survey.jump else survey.ripple
    shortest_wave = math.pi * min(size, 6 * math.sqrt(steps), 1.5 * ripple)
    return _Turns(
        usual.first_kinetic * (_STEPS / steps) ** 0.3 * coarseness**0.4,
        min(last_kinetic, 1 / shortest_wave**2),
        last_phase * min(1, _STEPS / steps) ** 0.2,
    )


def times_for(first_kinetic: float, last_kinetic: float, steps: int) -> tuple[float, float]:
    """t0 and h, for which h/(2t³) has these values at the first and the last step."""
    growth = min(max((first_kinetic / last_kinetic) ** (1 / 3), 1.1), steps)
    # h/t at the last step
    share = (1 - 1 / growth) / (steps - 1) if steps > 1 else 1.0
    last_time = math.sqrt(share / (2 * last_kinetic))
    return max(0.0, last_time * (1 - steps * share)), last_time * share


def automatic_boundary(landscape: Landscape) -> str:
    """Hard walls gather the state best, unless the minimum may lie near one of them."""
    if landscape.grid.lengths.max() == 1:
        # Two points have the same modes with reflecting walls, and need no ancilla without.
        return "periodic"
    is_coarse = landscape.grid.lengths.min() < 3
    return "reflecting" if is_coarse or survey_of(landscape).low_edge else "hard"


def _solve_rising(function: Callable[[float], float], target: float, guess: float) -> float:
    """Where a rising function meets the target, within a factor of e³² of the guess."""

    def excess(exponent: float) -> float:
        ratio = function(guess * math.exp(exponent)) / target
        return math.log(min(max(ratio, 1e-300), 1e300))

    if excess(-32) * excess(32) > 0:
        return guess * math.exp(-32 if excess(0) > 0 else 32)
    return guess * math.exp(scipy.optimize.brentq(excess, -32, 32, xtol=1e-14))
