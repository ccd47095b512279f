import numpy as np
import pytest
import scipy.sparse
from arithmetic.checks import assert_cost_is_exact, exact_state
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator

from qhdcircuits.arithmetic.oracles import ArithmeticOracles
from qhdcircuits.compiler.program import compile_problem
from qhdcircuits.gates.base.flatten import flatten
from qhdcircuits.objective.quadratic import QuadraticProgram
from qhdcircuits.problem.model import Problem
from qhdcircuits.simulation.run import simulate

METHODS = ["qsvt", "gqsp", "gauge"]
SETTINGS = {"oracle": "arithmetic", "step_size": 0.1, "t0": 1, "alpha": -0.2}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("text", "qubits", "split_groups"),
    [("x^2 + 0.3*x^2*y + sin(y) + 2", 2, True), ("x^4 - x + y", 3, True), ("cos(x)", 2, False)],
)
def test_iterations_on_aer_are_within_epsilon(text, qubits, split_groups, method):
    problem = Problem(text, {"x": (-1, 1.5), "y": (0, 2)})
    program = compile_problem(
        problem,
        **SETTINGS,
        qubits=qubits,
        steps=2,
        beta=0.1,
        method=method,
        epsilon=1e-4,
        split_groups=split_groups,
    )
    assert np.linalg.norm(simulate(program, "aer").amplitudes - exact_state(program)) <= 1e-4


@pytest.mark.parametrize(("method", "beta"), [("qsvt", -0.04), ("gqsp", 0), ("gauge", 0.1)])
def test_an_iteration_gate_by_gate_is_within_epsilon(method, beta):
    problem = Problem("x^2 + 1", (-3, 5))
    program = compile_problem(
        problem, **SETTINGS, qubits=2, steps=1, beta=beta, method=method, epsilon=0.01
    )
    amplitudes = simulate(program, "aer-gates").amplitudes
    assert np.linalg.norm(amplitudes - exact_state(program)) <= 0.01
    np.testing.assert_allclose(amplitudes, simulate(program, "aer").amplitudes, rtol=0, atol=1e-10)


@pytest.mark.parametrize("controlled", [False, True])
def test_the_reflection_gate_by_gate_has_the_gradient_as_its_mean(controlled):
    encoding = ArithmeticOracles(Problem("x*y", (-1, 3)).on_grid(1)).gradient([0, 1], 1e-9)
    gate, flags = encoding.reflection(controlled), range(2, 3 + encoding.flags)
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.h([0, 1] + [flags.stop] * controlled)
    circuit.append(encoding.prepare, flags)
    circuit.append(gate, circuit.qubits)
    circuit.append(encoding.prepare.inverse(), flags)
    circuit = flatten(circuit)
    circuit.save_statevector()
    state = AerSimulator(fusion_enable=False).run(circuit).result().get_statevector().data
    # Both slopes are ±1 with the norm 2, and the index averages them.
    x, y = np.array([-1, 1, -1, 1]), np.array([-1, -1, 1, 1])
    block = state[controlled << flags.stop :][:4] * 2 * np.sqrt(1 + controlled)
    np.testing.assert_allclose(block, (x + y) / 4, rtol=0, atol=1e-12)
    if controlled:
        np.testing.assert_allclose(state[:4], 8**-0.5)


@pytest.mark.parametrize("method", METHODS)
def test_counts_are_those_of_the_gates(method):
    problem = Problem("x*y + sin(x)", (-1, 1))
    program = compile_problem(problem, **SETTINGS, qubits=2, steps=2, method=method, epsilon=0.3)
    assert_cost_is_exact(program.gate(measure=True))
    cost = program.gate(measure=True).cost
    assert cost["f"] == 2 * 2
    assert cost["grad"] == (0 if method == "gauge" else 2 * (2 + cost["block_encoding"]))


@pytest.mark.parametrize("method", METHODS)
def test_a_constant_objective_is_a_global_phase(method):
    program = compile_problem(Problem("3", (0, 1)), **SETTINGS, qubits=2, steps=2, method=method)
    assert np.linalg.norm(simulate(program, "aer").amplitudes - exact_state(program)) <= 1e-3


def test_a_large_program_is_counted_without_being_built():
    chain = scipy.sparse.diags_array([-0.7, 2.1, -0.7], offsets=[-1, 0, 1], shape=(300, 300))
    problem = Problem(QuadraticProgram(chain, np.linspace(-1, 1, 300)))
    cost = compile_problem(problem, **SETTINGS, qubits=16, steps=10**5).gate().cost
    assert cost["f"] == 2 * 10**5
    assert cost["toffoli"] == cost["uncompute"] > 2**53
