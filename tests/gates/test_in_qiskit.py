"""Our circuits behave as any other in Qiskit, and wrong arguments get a message."""

import copy
import inspect
import io
import pickle
from functools import cache

import numpy as np
import pytest
from qiskit import QuantumCircuit, circuit, qpy, transpile
from qiskit.circuit import library
from qiskit.quantum_info import Operator, Statevector
from qiskit.utils import should_run_in_parallel

import qhdcircuits
from qhdcircuits import (
    Gaussian,
    InputError,
    KineticPhase,
    NamedGate,
    PhaseOracle,
    Problem,
    compile_problem,
    flatten,
    minimize,
    solve,
)

PROBLEM = Problem("(x - 0.3)^2 + sin(3x)", (-1, 1))
CASES = {
    "gauge": {"method": "gauge", "initial_state": Gaussian(0.2, 0.5), "qubits": 3},
    "walls": {"method": "gauge", "boundary": "hard", "initial_state": [1, 2j, 3, 4]},
    "gqsp": {"method": "gqsp", "epsilon": 0.1, "steps": 1},
    "qsvt": {"method": "qsvt", "epsilon": 0.3, "steps": 1, "qubits": 1},
    "arithmetic": {"method": "gauge", "oracle": "arithmetic", "epsilon": 0.3, "steps": 1},
}
SETTINGS = {"qubits": 2, "steps": 2, "step_size": 0.1, "t0": 1}
every_case = pytest.mark.parametrize("case", CASES)


@cache
def built(case):
    program = compile_problem(PROBLEM, **SETTINGS | CASES[case])
    return program, Statevector(flatten(program.circuit())).data


def state(circuit):
    """By Qiskit's own decomposition."""
    return Statevector(transpile(circuit, basis_gates=["u", "cx"], optimization_level=0)).data


def assert_same(found, expected):
    assert np.linalg.norm(found - expected) < 1e-9


@every_case
def test_qpy_and_pickle(case):
    program, expected = built(case)
    file = io.BytesIO()
    qpy.dump(program.circuit(), file)
    assert_same(state(qpy.load(io.BytesIO(file.getvalue()))[0]), expected)
    assert_same(state(pickle.loads(pickle.dumps(program.circuit()))), expected)
    assert pickle.loads(pickle.dumps(program)).circuit() == program.circuit()


def test_no_gate_has_the_class_name_of_one_of_qiskits():
    pending, names = [NamedGate], set()
    while pending:
        pending += (kind := pending.pop()).__subclasses__()
        names.add(kind.__name__)
    assert len(names) > 20
    assert not names & {*dir(library), *dir(circuit), *dir(circuit.controlflow)}


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_list_is_transpiled_in_parallel():
    programs, states = zip(*map(built, ("gauge", "gqsp")), strict=True)
    options = {"basis_gates": ["u", "cx"], "optimization_level": 0, "num_processes": 2}
    with should_run_in_parallel.override(True):
        circuits = transpile([program.circuit() for program in programs], **options)
    for each, expected in zip(circuits, states, strict=True):
        assert_same(Statevector(each).data, expected)


@every_case
def test_to_gate_compose_and_inverse(case):
    program, expected = built(case)
    outer = QuantumCircuit(program.num_qubits)
    outer.append(program.circuit().to_gate(), outer.qubits)
    flat = flatten(outer)
    assert flat.count_ops() == flatten(program.circuit()).count_ops()
    assert_same(Statevector(flat).data, expected)
    undone = outer.compose(program.circuit().inverse())
    assert_same(state(undone), np.eye(len(expected), 1)[:, 0])


@pytest.mark.parametrize("annotated", [False, True])
@pytest.mark.parametrize("case", ["gauge", "walls"])
def test_control_keeps_the_global_phase(case, annotated):
    program, expected = built(case)
    outer = QuantumCircuit(program.num_qubits + 1)
    outer.h(0)
    outer.append(program.gate().control(annotated=annotated), outer.qubits)
    both = np.column_stack([np.eye(len(expected), 1), expected]).ravel() / np.sqrt(2)
    assert_same(state(outer), both)
    assert_same(Statevector(flatten(outer)).data, both)


@pytest.mark.parametrize("controls", [1, 2])
def test_a_controlled_gate_flattens_to_two_qubit_gates(controls):
    gate = KineticPhase(Problem("x^2", (-1, 1)).on_grid(3), 0.3)
    circuit = QuantumCircuit(3 + controls)
    circuit.append(gate.control(controls, annotated=False), circuit.qubits)
    flat = flatten(circuit)
    assert max(len(item.qubits) for item in flat.data) == 2
    expected = np.eye(2**circuit.num_qubits, dtype=complex)
    active = slice(2**controls - 1, None, 2**controls)
    expected[active, active] = Operator(gate).data
    assert np.allclose(Operator(flat).data, expected, atol=1e-12)


def test_flatten_opens_loops():
    gate = KineticPhase(PROBLEM.on_grid(2), 0.3)
    outer = QuantumCircuit(2)
    with outer.for_loop(range(2)):
        outer.append(gate, [0, 1])
    (body,) = flatten(outer).data[0].operation.blocks
    assert all(item.is_standard_gate() for item in body.data)
    assert Operator(body) == Operator(gate)


def test_answers_pickle():
    solution = solve(PROBLEM, qubits=3, steps=5, seed=1)
    assert pickle.loads(pickle.dumps(solution)).as_dict() == solution.as_dict()
    result = minimize(lambda x: x[0] ** 2, bounds=[(-1, 2)], qubits=3, steps=5, seed=1)
    again = pickle.loads(pickle.dumps(result))
    assert (again.fun, again.cost.gates) == (result.fun, result.cost.gates)
    assert again.solution.x == result.solution.x


TAKE_OUR_OBJECTS = (
    "compile_problem simulate estimate export route sample solve sweep splitting_error flatten "
    "KineticPhase PhaseOracle AnticommutatorEncoding AnticommutatorEvolution ArithmeticOracles"
)


@pytest.mark.parametrize("name", TAKE_OUR_OBJECTS.split())
def test_a_first_argument_of_the_wrong_kind_gets_a_message(name):
    function = getattr(qhdcircuits, name)
    first, *others = inspect.signature(function).parameters.values()
    rest = [0.1 for p in others if p.default is p.empty and p.kind < p.VAR_POSITIONAL]
    wrong = built("gauge")[0] if first.name in ("problem", "circuit") else PROBLEM
    with pytest.raises(InputError, match=r"must be a|takes a"):
        function(wrong, *rest)


@pytest.mark.parametrize("weight", [np.nan, np.inf, 1j, "1"])
@pytest.mark.parametrize("kind", [KineticPhase, PhaseOracle, qhdcircuits.AnticommutatorEvolution])
def test_a_weight_is_a_finite_number(kind, weight):
    with pytest.raises(InputError, match="weight must be a finite number"):
        kind(PROBLEM.on_grid(2), weight)


def test_an_unknown_kind_of_cost_is_not_zero():
    with pytest.raises(KeyError, match="The kinds are cx"):
        KineticPhase(PROBLEM.on_grid(2), 1).cost["cnot"]


def test_circuits_of_lambdas_pickle_too():
    shift = 0.3
    own = qhdcircuits.Hamiltonian(kinetic=lambda t: 1 / t, objective=lambda t: t + shift)
    problem = Problem(lambda x: np.cos(x - shift), (-1, 1))
    named = compile_problem(problem, hamiltonian=own, **SETTINGS).circuit()
    assert_same(state(pickle.loads(pickle.dumps(named))), state(named))
    assert copy.deepcopy(problem).objective is copy.copy(problem).objective is problem.objective
