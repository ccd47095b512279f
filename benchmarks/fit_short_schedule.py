"""Fits the constants of the automatic schedule for up to ten steps, and prints them.

All functions of the fitting set are tuned at once. They share not their weights, but the powers by
which the three turns of `schedules/automatic.py` follow from their surveys.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from fitting_functions import gentle, planar

from qhdcircuits import compile_problem
from qhdcircuits.schedules.automatic import short_features, times_for
from qhdcircuits.schedules.survey import survey_of
from qhdcircuits.tuning.adjoint import Response

SIZES = [(2, 3), (3, 2), (3, 4), (3, 8), (4, 4), (4, 10), (5, 3), (5, 10)]
ITERATIONS = 400


def log_best_share(probabilities, values):
    """−log of the probability of the best grid point."""
    best = [own <= own.min() + 1e-9 for own in values]
    shares = [own[mask].sum() for own, mask in zip(probabilities, best, strict=True)]
    return -np.log(shares).sum(), [-1.0 * mask / s for mask, s in zip(best, shares, strict=True)]


def weights(log_turns, steps):
    first, last, phase = np.exp(log_turns)
    t0, h = times_for(first, last, steps)
    t = t0 + h * np.arange(1, steps + 1)
    potential = h * (t**3 + 5.15 * t**2) + 0.05 * t0**3 * (t == t[0])
    return np.column_stack([phase * potential / (h * (t[-1] ** 3 + 5 * t[-1] ** 2)), h / 2 / t**3])


class Case(NamedTuple):
    response: Response
    features: list[float]
    steps: int

    def cost(self, log_turns):
        return self.response.judge(self.response.probabilities(weights(log_turns, self.steps)))[0]


def cases_of(problems, boundary):
    cases = []
    for problem, (n, steps) in product(problems, SIZES):
        program = compile_problem(problem, qubits=n, steps=1, method="gauge", boundary=boundary)
        features = short_features(survey_of(program.landscape), 2**n, steps)
        cases.append(Case(Response.exact(program, log_best_share), features, steps))
    return cases


def costs(cases, turns):
    return np.array([case.cost(own) for case, own in zip(cases, turns, strict=True)])


def fit(cases):
    """A row of powers for each turn.

    The cost is rough, so its slope is taken across a random stride, which shrinks with the rate.
    """
    generator = np.random.default_rng(0)
    features = np.array([case.features for case in cases])
    powers = np.zeros((3, features.shape[1]))
    powers[:, 0] = np.log([0.03, 0.002, 5])
    powers[1, 1] = -1
    for rate in np.geomspace(0.1, 0.005, ITERATIONS):
        turns, stride = features @ powers.T, 0.05 + 2 * rate
        direction = generator.normal(size=turns.shape)
        rise = costs(cases, turns + stride * direction) - costs(cases, turns - stride * direction)
        # The slopes of steep functions would drown the others'.
        slopes = direction * np.clip(rise / (2 * stride), -3, 3)[:, None]
        powers -= rate * np.linalg.lstsq(features, slopes, rcond=None)[0].T
    return powers


if __name__ == "__main__":
    for boundary in ("periodic", "reflecting"):
        powers = fit(cases_of([*planar(), *gentle(72, seed=2)], boundary))
        print(f"{boundary}: {np.round(powers, 2).tolist()}", flush=True)
