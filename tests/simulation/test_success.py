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
