from functools import reduce

import numpy as np
import pytest
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st

from qhdcircuits.simulation.success import SuccessProbability


@given(st.integers(1, 5), st.floats(0, 3), st.integers(0, 99))
def test_few_groups_are_exact(count, delta, seed):
    generator = np.random.default_rng(seed)
    values, weights = generator.normal(size=(count, 6)), generator.dirichlet(np.ones(6), count)
    total, joint = reduce(np.add.outer, values), reduce(np.multiply.outer, weights)
    success = SuccessProbability([values], delta)
    assert success.is_exact
    assert success([weights]) == pytest.approx(joint[total - total.min() <= delta].sum())


def test_many_groups_are_estimated_closely():
    values, weights = np.tile([2.0, 2.1], (300, 1)), np.tile([0.9, 0.1], (300, 1))
    success = SuccessProbability([values], 2.85)
    assert not success.is_exact
    assert success([weights]) == pytest.approx(scipy.stats.binom.cdf(28, 300, 0.1), abs=1e-3)


@pytest.mark.parametrize(("count", "most"), [(50, 1), (50, 20), (300, 28), (300, 150)])
def test_small_probabilities_keep_their_digits(count, most):
    values, weights = np.tile([2.0, 2.1], (count, 1)), np.tile([0.2, 0.8], (count, 1))
    success = SuccessProbability.up_to([values], 2 * count + 0.1 * most + 0.05)
    found, exact = success.with_bounds([weights]), scipy.stats.binom.cdf(most, count, 0.8)
    assert exact < 1e-8
    assert found.probability == pytest.approx(exact, rel=0.02, abs=0)
    assert found.bounds[0] * (1 - 1e-9) <= exact <= found.bounds[1] * (1 + 1e-9)


@given(st.integers(0, 10**6), st.integers(1, 2000))
def test_the_bounds_hold_against_a_convolution_of_whole_numbers(seed, limit):
    generator = np.random.default_rng(seed)
    values, weights = generator.integers(100, size=(40, 8)), generator.dirichlet(np.ones(8), 40)
    exact = reduce(np.convolve, map(np.bincount, values, weights))[: limit + 1].sum()
    found = SuccessProbability.up_to([values / 7], (limit + 0.5) / 7).with_bounds([weights])
    assert found.bounds[0] * (1 - 1e-9) <= exact <= found.bounds[1] * (1 + 1e-9)
    assert found.probability == pytest.approx(exact, rel=0.01, abs=0)
