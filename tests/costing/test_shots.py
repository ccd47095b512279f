import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qhdcircuits.costing.shots import repetitions, round_counts, shots_for
from qhdcircuits.simulation.amplified import amplified_probability

PROBABILITIES, CONFIDENCES = st.floats(1e-9, 1), st.floats(0.01, 0.999999)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.floats(1e-4, 0.999), CONFIDENCES, st.floats(0, 0.9))
def test_the_shots_are_the_fewest_that_reach_the_confidence(probability, confidence, share):
    epsilon = share * math.sqrt(probability)
    miss = 1 - (math.sqrt(probability) - epsilon) ** 2
    shots = shots_for(probability, confidence, epsilon)
    assert miss**shots <= (1 - confidence) * (1 + 1e-9) < miss ** (shots - 1) * (1 + 1e-8)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(PROBABILITIES, CONFIDENCES)
def test_there_is_always_a_way_and_none_is_dearer_than_plain_repetition(probability, confidence):
    best, plain = (
        repetitions(probability, confidence, 1000, 100, rounds)[0]
        for rounds in (round_counts(probability), [0])
    )
    assert best.gates <= plain.gates
    assert (
        shots_for(amplified_probability(probability, best.rounds), confidence, best.epsilon)
        < math.inf
    )


def test_a_run_that_would_overshoot_is_weakened_only_as_far_as_is_allowed():
    best, kept = (repetitions(0.4, 0.99, 1000, 0, [0, 1], weakest=w)[0] for w in (0.2, 0.3))
    assert (best.rounds, best.run_probability) == (1, pytest.approx(0.25))
    assert shots_for(1.0, 0.99, best.epsilon) == 1
    assert kept.run_probability == 0.4
