import numpy as np
import pytest
import sympy
from dense import Dense, apply, assert_cost_is_exact, problems, random_state, x, y, z
from hypothesis import given
from qiskit.quantum_info import Operator

from qhdcircuits import AnticommutatorEncoding
from qhdcircuits.gates.base.named_gate import Block
from qhdcircuits.gates.gradient import momentum
from qhdcircuits.synthesis import combinations


def assert_encodes(dense):
    gate = AnticommutatorEncoding(dense.landscape)
    state = random_state(dense.f.size)
    error = gate.normalization * apply(gate, state) - dense.anticommutator @ state
    assert np.linalg.norm(error) <= 1e-11 * (1 + dense.normalization)
    twice = Block("twice", gate.num_qubits, [(gate, range(gate.num_qubits))] * 2)
    assert np.linalg.norm(apply(twice, state) - state) < 1e-11
    assert_cost_is_exact(gate)
    assert gate.cost["block_encoding"] == gate.cost["grad"] == 1
    return gate


@given(problems())
def test_the_block_is_the_anticommutator_with_the_stated_normalization(dense):
    assert assert_encodes(dense).normalization == pytest.approx(dense.normalization)


@pytest.mark.parametrize(
    ("expression", "names", "qubits"),
    [
        (sympy.cos(x), "x", 6),
        (x * y + x**2 - y, "xy", 4),
        (x * sympy.sin(y) + y * sympy.cos(z), "xyz", 3),
    ],
)
def test_larger_registers_use_sums_of_terms_at_no_worse_a_normalization(expression, names, qubits):
    dense = Dense(expression, dict.fromkeys(names, (-1, 2)), qubits)
    assert assert_encodes(dense).normalization <= dense.normalization * (1 + 1e-12)


@given(problems(most_qubits=4))
def test_the_construction_for_large_problems_is_right_on_small_ones(dense):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(combinations, "_MAX_SMALL_TABLE_QUBITS", 0)
        patch.setattr(combinations, "_MAX_WHOLE_TABLE_QUBITS", 0)
        patch.setattr(momentum, "_MAX_TABLE_QUBITS", 1)
        assert_encodes(dense)


def test_qiskit_can_decompose_invert_and_control_it():
    gate = AnticommutatorEncoding(Dense(x**3, {"x": (0, 1)}, 2).landscape)
    matrix = Operator(gate).data
    assert np.allclose(Operator(gate.inverse()).data, matrix)
    assert np.allclose(Operator(gate.control()).data[1::2, 1::2], matrix)
