import numpy as np
import pytest
from dense import Dense, apply, assert_cost_is_exact, exponential, problems, random_state, x, y
from hypothesis import given, settings
from hypothesis import strategies as st

from qhdcircuits import AnticommutatorEvolution, InputError, Problem
from qhdcircuits.gates.base.named_gate import Block
from qhdcircuits.gates.gradient import sequences

METHODS = ["qsvt", "gqsp"]


def distance(gate, dense, weight):
    state = random_state(dense.f.size)
    return np.linalg.norm(apply(gate, state) - exponential(dense.anticommutator, weight) @ state)


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=12)
@given(problems(most_qubits=4), st.floats(-4, 4), st.sampled_from([1e-2, 1e-5, 1e-9]))
def test_matches_the_dense_exponential(method, dense, tau, tolerance):
    weight = tau / (dense.normalization or 1)
    gate = AnticommutatorEvolution(dense.landscape, weight, tolerance, method)
    assert distance(gate, dense, weight) <= tolerance
    assert distance(gate.inverse(), dense, -weight) <= tolerance
    assert_cost_is_exact(gate)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("tau", [0, 1e-12, 1e-4, 1000])
def test_works_from_tau_zero_to_a_thousand(method, tau):
    dense = Dense(x**3, {"x": (-1, 2)}, 2)
    weight = tau / dense.normalization
    gate = AnticommutatorEvolution(dense.landscape, weight, 1e-8, method)
    assert distance(gate, dense, weight) <= 1e-8
    assert (gate.num_qubits == 2) == (tau < 1e-8)


@pytest.mark.parametrize("method", METHODS)
def test_work_qubits_and_chained_reflections(method):
    dense = Dense(x**2 - x, {"x": (-1, 2)}, 6)
    weight = 0.5 / dense.normalization
    gate = AnticommutatorEvolution(dense.landscape, weight, 1e-3, method)
    assert gate.cost["toffoli"] == gate.cost["uncompute"] > 0
    assert distance(gate, dense, weight) <= 1e-3
    assert_cost_is_exact(gate)


@pytest.mark.parametrize("method", METHODS)
def test_reused_ancillas_need_no_post_selection(method):
    """A small τ is the worst case: what one use leaks, the next adds to in step."""
    dense, uses, epsilon = Dense(x**2 + y**3, {"x": (-1, 2), "y": (0, 1)}, 1), 100, 0.02
    weight = 0.01 / dense.normalization
    gate = AnticommutatorEvolution(dense.landscape, weight, epsilon / uses, method, uses)
    repeated = Block("repeated", gate.num_qubits, [(gate, range(gate.num_qubits))] * uses)
    assert distance(repeated, dense, uses * weight) <= epsilon


@pytest.mark.parametrize("tau", [100, 1000, 1e6])
@pytest.mark.parametrize("uses", [1, 1000])
def test_gqsp_needs_two_fifths_of_the_queries_and_counting_solves_nothing(tau, uses, monkeypatch):
    monkeypatch.delattr(sequences, "qsvt_phases")
    monkeypatch.delattr(sequences, "gqsp_angles")
    dense = Dense(x**3, {"x": (-1, 2)}, 2)
    qsvt, gqsp = (
        AnticommutatorEvolution(
            dense.landscape, tau / dense.normalization, 1e-3 / uses, method, uses
        )
        for method in METHODS
    )
    assert tau < gqsp.cost["block_encoding"] <= 0.4 * qsvt.cost["block_encoding"]


def test_bad_arguments_are_named():
    landscape = Problem("x^2", (0, 1)).on_grid(2)
    with pytest.raises(InputError, match="qsvt or gqsp"):
        AnticommutatorEvolution(landscape, 1, method="gauge")
    with pytest.raises(InputError, match="positive"):
        AnticommutatorEvolution(landscape, 1, tolerance=0)
