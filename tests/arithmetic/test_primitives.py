import numpy as np
import pytest
from arithmetic.checks import assert_cost_is_exact, run_on_integers
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

from qhdcircuits.arithmetic.primitives import Adder, Multiplier
from qhdcircuits.gates.base.named_gate import Block, H
from qhdcircuits.gates.primitives.classical import NotClassicalError, every_state, run_classically
from qhdcircuits.gates.primitives.logic import AND
from qhdcircuits.gates.primitives.lookups import Lookup


def signed(value, bits):
    return value - (value >> bits - 1 << bits)


def operands(data, *sizes):
    drawn = data.draw(st.tuples(*(st.integers(0, 2**size - 1) for size in sizes)))
    return [drawn, tuple(0 for _ in sizes), tuple(2**size - 1 for size in sizes)]


@given(st.integers(1, 80), st.integers(1, 80), st.data())
def test_adder_adds_a_signed_addend_of_any_length(length, width, data):
    rows = operands(data, length, width)
    expected = [(y, (z + signed(y, length)) % 2**width) for y, z in rows]
    assert run_on_integers(Adder(length, width), (length, width), rows) == expected


@given(st.integers(1, 32), st.integers(1, 40), st.integers(1, 80), st.data())
def test_multiplier_adds_the_product(factor, length, width, data):
    sizes = factor, length, width
    rows = operands(data, *sizes)
    expected = [
        (i, y, (z + (2 * i + 1 - 2**factor) * signed(y, length)) % 2**width) for i, y, z in rows
    ]
    assert run_on_integers(Multiplier(*sizes), sizes, rows) == expected
    assert run_on_integers(Multiplier(*sizes).inverse(), sizes, expected) == rows


@pytest.mark.parametrize("address", [1, 2, 7])
def test_lookup_writes_each_entry(address):
    entries = [(-3) ** (i % 44) for i in range(2**address)]
    gate = Lookup(address, 70, lambda: entries)
    rows = [(i, 5) for i in range(2**address)]
    assert run_on_integers(gate, (address, 70), rows) == [
        (i, 5 ^ entry % 2**70) for i, entry in enumerate(entries)
    ]
    assert gate.cost["toffoli"] == 2**address - 2
    assert_cost_is_exact(gate)


@pytest.mark.parametrize("w", [1, 2, 3, 8, 32])
def test_toffoli_counts_match_or_beat_qualtran(w):
    add, multiply = Adder(w, w), Multiplier(w, w, 2 * w)
    assert add.cost["toffoli"] == add.cost["uncompute"] == w - 1
    assert multiply.cost["toffoli"] == (3 * w * w - w) // 2 <= 2 * w * w - w
    for gate in add, multiply, Multiplier(w + 2, 2, w):
        assert_cost_is_exact(gate)


def test_classical_simulation_agrees_with_the_quantum_gates_phases_included():
    gate = Multiplier(2, 2, 3)
    amplitudes = np.random.default_rng(0).normal(size=2**7)
    start, expected = np.zeros((2, 2**gate.num_qubits))
    start[: 2**7] = amplitudes
    expected[2 ** np.arange(gate.num_qubits) @ run_classically(gate, every_state(7))] = amplitudes
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    np.testing.assert_allclose(
        Statevector(start).evolve(circuit).data, expected, rtol=0, atol=1e-12
    )


@pytest.mark.parametrize(
    "parts", [[(H, [0])], [(AND, [0, 1, 2])] * 2, [(AND.inverse(), [0, 1, 2])]]
)
def test_classical_simulation_refuses_what_it_cannot_follow(parts):
    with pytest.raises(NotClassicalError):
        run_classically(Block("bad", 3, parts), every_state(2))
