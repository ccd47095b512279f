import numpy as np
import pytest
from arithmetic.checks import assert_cost_is_exact, exact_state
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, Parameter
from qiskit.circuit.library import QFTGate, XGate
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator

from qhdcircuits.arithmetic.custom import CustomOracles
from qhdcircuits.arithmetic.oracles import ArithmeticOracles
from qhdcircuits.arithmetic.translation import Translation
from qhdcircuits.compiler.program import compile_problem
from qhdcircuits.gates.base.named_gate import Block
from qhdcircuits.problem.model import Problem
from qhdcircuits.simulation.run import simulate
from qhdcircuits.simulation.splitting import splitting_error
from qhdcircuits.support.errors import InputError

PROBLEM = Problem("x^2 - y", {"x": (-2, 2), "y": (0, 8)})
SETTINGS = {"qubits": 2, "steps": 2, "step_size": 0.1, "t0": 1}
BITS = 5


def truth_table(*functions):
    """A circuit that writes each function of (x, y) into a word, a grid point at a time."""
    circuit = QuantumCircuit(4 + BITS * len(functions))
    for state in range(16):
        for k, function in enumerate(functions):
            value = function(state % 4 - 2, 2 * (state // 4))
            for bit in range(BITS):
                if value >> bit & 1:
                    circuit.mcx([0, 1, 2, 3], 4 + BITS * k + bit, ctrl_state=state)
    return circuit


OBJECTIVE = truth_table(lambda x, y: x * x - y)
GRADIENT = truth_table(lambda x, y: 2 * x, lambda x, y: -1)
ORACLES = CustomOracles(OBJECTIVE, GRADIENT, bits=BITS)


@pytest.mark.parametrize("method", ["qsvt", "gqsp", "gauge"])
def test_own_circuits_give_the_exact_state(method):
    program = compile_problem(PROBLEM, oracles=ORACLES, method=method, beta=0.1, **SETTINGS)
    assert np.linalg.norm(simulate(program, "aer").amplitudes - exact_state(program)) <= 1e-3


def test_own_circuits_follow_a_rescaled_problem():
    changes = {"unit_box": True, "objective_scale": 30, "beta": 0.1, "method": "gqsp"}
    program = compile_problem(PROBLEM, oracles=ORACLES, **changes, **SETTINGS)
    difference = simulate(program, "aer").amplitudes - simulate(program, "fast").amplitudes
    assert np.linalg.norm(difference) <= 1e-3


def test_own_circuits_are_counted_and_recorded():
    oracles = CustomOracles(OBJECTIVE, bits=BITS)
    program = compile_problem(PROBLEM, oracles=oracles, method="gauge", **SETTINGS)
    assert_cost_is_exact(program.gate())
    cost = program.gate(measure=True).cost
    assert cost["toffoli"] == cost["f"] * 3 * len(OBJECTIVE)
    assert program.inputs()["settings"]["oracle"] == "custom"
    built_in = compile_problem(PROBLEM, method="gauge", **SETTINGS)
    assert splitting_error(program) == pytest.approx(splitting_error(built_in))


@pytest.mark.parametrize("engine", ["aer", "aer-gates"])
def test_a_fourier_adder_runs_although_it_is_not_classical(engine):
    circuit = QuantumCircuit(5)
    circuit.append(QFTGate(3), [2, 3, 4])
    for source, target in np.ndindex(2, 3):
        circuit.cp(np.pi / 4 * 2 ** (source + target), source, 2 + target)
    circuit.append(QFTGate(3).inverse(), [2, 3, 4])
    slope = QuantumCircuit(5)
    slope.rx(np.pi, 2)
    oracles = CustomOracles(circuit, slope, bits=3)
    settings = SETTINGS | {"steps": 1, "method": "gqsp", "epsilon": 0.01}
    program = compile_problem(Problem("x", (0, 4)), oracles=oracles, **settings)
    assert np.linalg.norm(simulate(program, engine).amplitudes - exact_state(program)) <= 0.01


def test_a_built_in_oracle_can_be_part_of_an_own_circuit():
    gate = ArithmeticOracles(PROBLEM.on_grid(2)).objective_oracle(1e-9)
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    oracles = CustomOracles(circuit, bits=gate.width, unit=gate.units[0])
    cost = compile_problem(PROBLEM, oracles=oracles, method="gauge", **SETTINGS).gate(True).cost
    assert (cost["f"], cost["toffoli"]) == (4, 4 * gate.cost["toffoli"])


@pytest.mark.parametrize("seed", range(4))
def test_translation_keeps_the_unitary(seed):
    circuit = random_circuit(4, 6, max_operands=4, seed=seed)
    impostor = QuantumCircuit(1, name="x")
    impostor.sx(0)
    circuit.append(impostor.to_gate(), [0])
    circuit.append(XGate().control(2, ctrl_state=1, annotated=False), [2, 0, 1])
    circuit.barrier()
    translation = Translation(circuit)
    matrix = Operator(Block("translated", translation.num_qubits, translation.parts)).data
    block = np.exp(1j * translation.global_phase) * matrix[:16, :16]
    np.testing.assert_allclose(block, Operator(circuit).data, rtol=0, atol=1e-10)


def extended(step):
    circuit = QuantumCircuit(OBJECTIVE.num_qubits + 1, 1).compose(OBJECTIVE)
    step(circuit)
    return circuit


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"objective": truth_table(lambda x, y: x * x)}, "f = 4 at x = -2, y = 2, but .* has 2,"),
        ({"gradient": truth_table(lambda x, y: 2 * x, lambda x, y: 1)}, "∂f/∂y = 1 at"),
        ({"gradient": None}, "need an oracle for the gradient"),
        ({"gradient": OBJECTIVE}, "has 9 qubits, and needs 4 .* and 10"),
        ({"objective": extended(lambda c: c.cx(0, 9))}, "work qubits to zero"),
        ({"objective": extended(lambda c: c.swap(0, 1))}, "changes the variables"),
        ({"objective": extended(lambda c: c.measure(9, 0))}, "measure has none"),
        ({"objective": extended(lambda c: c.append(Gate("box", 1, []), [9]))}, "box has none"),
        ({"objective": extended(lambda c: c.rz(Parameter("a"), 9))}, "unbound parameter a"),
        ({"objective": "x^2"}, "must be a QuantumCircuit"),
        ({"error": 0.01}, "times what epsilon allows"),
        ({"error": -1}, "error must not be"),
        ({"bits": 0}, "bits must be"),
        ({"unit": float("nan")}, "unit must be"),
    ],
)
def test_faulty_oracles_are_refused(changes, message):
    arguments = {"objective": OBJECTIVE, "gradient": GRADIENT, "bits": BITS} | changes
    with pytest.raises(InputError, match=message):
        compile_problem(PROBLEM, oracles=CustomOracles(**arguments), **SETTINGS)


def test_a_stated_error_that_epsilon_allows_is_accepted():
    problem = Problem("x^2 - y + 1e-5*sin(x)", PROBLEM.bounds)
    oracles = CustomOracles(OBJECTIVE, GRADIENT, bits=BITS, error=2e-5)
    program = compile_problem(problem, oracles=oracles, method="gqsp", **SETTINGS)
    assert np.linalg.norm(simulate(program, "aer").amplitudes - exact_state(program)) <= 1e-3


def test_the_name_of_a_kind_is_not_a_pair_of_circuits():
    with pytest.raises(InputError, match="use oracle"):
        compile_problem(PROBLEM, oracles="arithmetic")
