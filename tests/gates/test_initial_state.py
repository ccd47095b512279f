import numpy as np
import pytest
from dense import apply, assert_cost_is_exact, random_state
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.quantum_info import Statevector

from qhdcircuits import Gaussian, InputError, Problem, compile_problem, simulate


def program(state, qubits=2, text="x^2 + y^3"):
    problem = Problem(text, (-1, 2))
    return compile_problem(
        problem,
        qubits=qubits,
        steps=1,
        step_size=0.1,
        t0=1,
        alpha=0,
        epsilon=1e-9,
        initial_state=state,
    )


def prepared(gate):
    return apply(gate, np.eye(1, 2**gate.num_qubits)[0])


def entangling_circuit():
    circuit = QuantumCircuit(4, global_phase=0.3)
    circuit.h([0, 1])
    circuit.barrier()
    circuit.ccx(0, 1, 3)
    circuit.swap(1, 2)
    circuit.u(0.1, 0.2, 1e-5, 2)
    return circuit


def test_a_gaussian_on_ten_qubits_and_its_inverse():
    gate = program(Gaussian(0.2, 0.05), 10, "x^2").preparation
    expected = np.exp(-((np.linspace(-1, 2, 1024, endpoint=False) - 0.2) ** 2) / (4 * 0.05**2))
    expected /= np.linalg.norm(expected)
    assert np.linalg.norm(prepared(gate) - expected) < 1e-12
    assert abs(apply(gate.inverse(), expected)[0] - 1) < 1e-12
    assert_cost_is_exact(gate)


@pytest.mark.parametrize("amplitudes", [random_state(16).reshape(4, 4), -3 * np.eye(4, k=1)])
def test_amplitudes_have_one_axis_for_each_variable(amplitudes):
    gate = program(amplitudes).preparation
    assert np.allclose(prepared(gate), amplitudes.ravel("F") / np.linalg.norm(amplitudes))
    assert_cost_is_exact(gate)


def test_a_circuit_keeps_its_phase():
    circuit = entangling_circuit()
    assert (
        np.linalg.norm(prepared(program(circuit).preparation) - Statevector(circuit).data) < 1e-12
    )


@pytest.mark.parametrize(
    "state",
    [Gaussian({"y": 1.5}, [0.3, 1e-9]), random_state(16).reshape(4, 4), entangling_circuit()],
    ids=["gaussian", "amplitudes", "circuit"],
)
def test_every_engine_starts_from_the_same_state(state):
    flat, *others = (simulate(program(state), engine) for engine in ("aer-gates", "aer", "fast"))
    for other in others:
        assert np.linalg.norm(other.amplitudes - flat.amplitudes) < 1e-9


def test_bad_states_are_named():
    measured, open_ended = QuantumCircuit(4), QuantumCircuit(4)
    measured.measure_all()
    open_ended.rx(Parameter("a"), 0)
    for state, message in [
        (np.ones(16), "shape"),
        (np.zeros((4, 4)), "all zero"),
        (np.full((4, 4), np.nan), "finite"),
        ("gaussian", "must be a Gaussian"),
        (Gaussian(5), "outside the bounds of x"),
        (Gaussian(0, 0), "positive"),
        (Gaussian([0, 0, 0]), "2 of them"),
        (Gaussian({"w": 0}), "names w"),
        (QuantumCircuit(3), "3 qubits"),
        (measured, "unitary"),
        (open_ended, "unbound"),
    ]:
        with pytest.raises(InputError, match=message):
            program(state)
