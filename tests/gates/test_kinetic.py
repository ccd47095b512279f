import numpy as np
import pytest
from dense import apply, assert_cost_is_exact, decomposed, exponential, problems, random_state
from hypothesis import given
from hypothesis import strategies as st
from qiskit.quantum_info import Operator

from qhdcircuits import KineticPhase, Problem
from qhdcircuits.gates.primitives.fourier import MomentumBasis
from qhdcircuits.simulation.lowering import Lowering


@given(problems(), st.floats(-2, 2), st.booleans())
def test_matches_the_dense_exponential(dense, weight, native_rzz):
    gate = KineticPhase(dense.landscape, weight, native_rzz=native_rzz)
    expected = exponential(dense.kinetic, weight)
    assert np.abs(Operator(gate).data - expected).max() < 1e-9
    assert np.abs(Operator(decomposed(gate.inverse())).data - expected.conj().T).max() < 1e-9
    assert_cost_is_exact(gate)


@pytest.mark.parametrize("native_rzz", [False, True])
@pytest.mark.parametrize("tolerance", [0.02, 0.1, 0.3])
def test_an_approximate_transform_saves_gates_within_its_tolerance(tolerance, native_rzz):
    landscape = Problem("x", (0, 3)).on_grid(10)
    gate = KineticPhase(landscape, 1e-4, tolerance, native_rzz)
    state = random_state(1024)
    energies = (2 * np.pi * np.fft.fftfreq(1024, 3 / 1024)) ** 2
    expected = np.fft.ifft(np.exp(-1e-4j * energies) * np.fft.fft(state))
    assert np.linalg.norm(apply(gate, state) - expected) <= tolerance
    exact = KineticPhase(landscape, 1e-4, 0, native_rzz)
    assert gate.cost["cx"] + gate.cost["rzz"] < exact.cost["cx"] + exact.cost["rzz"]


@pytest.mark.parametrize("qubits", range(3, 17))
def test_takes_about_half_the_cx_of_the_textbook_circuit(qubits):
    pairs = qubits * (qubits - 1) // 2
    gate = KineticPhase(Problem("x + y", (0, 1)).on_grid(qubits), 0.1)
    assert gate.cost["cx"] == 2 * (3 * pairs + 2 * qubits - 3)


@given(st.integers(1, 6), st.integers(0, 5), st.booleans())
def test_the_blocks_of_a_transform_are_its_gates(qubits, reach, native_rzz):
    gate = MomentumBasis(qubits, min(reach, qubits - 1), native_rzz)
    product = Operator(np.eye(2**qubits))
    for wires, array in Lowering()(gate):
        product = product.compose(np.diag(array) if array.ndim == 1 else array, list(wires))
    assert np.abs(product.data - Operator(gate).data).max() < 1e-12
