import numpy as np
import pytest

from qhdcircuits import InputError
from qhdcircuits.synthesis import phase_factors
from qhdcircuits.synthesis.phase_factors import Target, gqsp_angles, qsvt_phases

POINTS = np.append(np.random.default_rng(0).uniform(-1, 1, 60), [-1, 0, 1])


def qsvt_polynomial(phases):
    sine = np.sqrt(1 - POINTS**2)
    upper, lower = np.exp(1j * phases[0]) + 0 * POINTS, 0j * POINTS
    for phase in np.exp(1j * phases[1:]):
        upper, lower = (
            (POINTS * upper + sine * lower) * phase,
            (sine * upper - POINTS * lower) / phase,
        )
    return upper.real


def gqsp_polynomial(angles):
    half_delay = np.exp(0.5j * (np.arccos(POINTS) - np.pi / 2))
    upper, lower = 1 / half_delay, 0
    for cosine, sine in zip(np.cos(angles), np.sin(angles), strict=True):
        upper, lower = upper * half_delay, lower / half_delay
        upper, lower = cosine * upper - sine * lower, sine * upper + cosine * lower
    return upper


@pytest.mark.parametrize("tau", [1e-7, 0.3, -2.0, np.pi, 2.404825557695773, 37.0, 1000.0])
def test_qsvt_phases_give_the_exponential_once_amplified(tau):
    cosine, sine = map(qsvt_polynomial, qsvt_phases(Target(tau, 1e-9, calls=100)))
    block = (cosine - 1j * sine) / 2
    assert np.abs(3 * block - 4 * block * abs(block) ** 2 - np.exp(-1j * tau * POINTS)).max() < 1e-9


@pytest.mark.parametrize("tau", [1e-7, 0.3, -2.0, 37.0, 1000.0, 10_000.0])
def test_gqsp_angles_give_the_exponential(tau):
    values = gqsp_polynomial(gqsp_angles(Target(tau, 1e-9)))
    assert np.abs(values - np.exp(-1j * tau * POINTS)).max() < 1e-9


def test_the_leak_of_many_calls_stays_within_the_budget():
    target = Target(5.0, 1e-6, calls=1000)
    leak_squared = 1 - np.abs(gqsp_polynomial(gqsp_angles(target))) ** 2
    assert (target.calls - 1) / 2 * leak_squared.max() < target.tolerance


@pytest.mark.parametrize("solve", [qsvt_phases, gqsp_angles])
def test_wrong_phases_are_caught_at_run_time(solve, monkeypatch):
    strip = phase_factors.strip_layers
    monkeypatch.setattr(phase_factors, "strip_layers", lambda *pair: strip(*pair) + 1e-3)
    with pytest.raises(InputError, match="phase factors"):
        solve(Target(4.321, 1e-9))


@pytest.mark.parametrize("solve", [qsvt_phases, gqsp_angles])
def test_limits_are_named(solve):
    with pytest.raises(InputError, match="double precision"):
        solve(Target(50.0, 1e-17))
    with pytest.raises(InputError, match="solved up to"):
        solve(Target(1e7, 1e-3))


@pytest.mark.parametrize("tail", [1e-2, 1e-6, 1e-15])
def test_the_degree_for_a_huge_tau_bounds_the_summed_one_closely(tail, monkeypatch):
    degree, tau = phase_factors.series_degree.__wrapped__, 1e6
    summed = degree(tau, tail)
    monkeypatch.setattr(phase_factors, "_MAX_SUMMED_TAU", 0)
    assert summed <= degree(tau, tail) <= summed + tau**0.4
