"""Problems, programs, gates and results are values: they compare, pickle and copy."""

import dataclasses
import inspect
import pickle
import typing

import numpy as np
import pytest
import sympy
from dense import decomposed
from qiskit import QuantumCircuit

import qhdcircuits
from qhdcircuits import (
    AnticommutatorEvolution,
    Gaussian,
    KineticPhase,
    NamedGate,
    PhaseOracle,
    Problem,
    QuadraticProgram,
    compile_problem,
    estimate,
    flatten,
    simulate,
    solve,
)

SMALL = {"qubits": 2, "steps": 2, "step_size": 0.1, "t0": 1, "beta": 0.1}
x, y = sympy.symbols("x y")
PROBLEMS = {
    "text": lambda: Problem("sin(x*y) + abs(x - 0.1) + y^2", (-1, 1)),
    "sympy": lambda: Problem(sympy.besselj(0, x * y) + y, (-1, 1)),
    "arrays": lambda: Problem(QuadraticProgram([[1, 2], [0, 1]], [1, 0])),
}
circuit = QuantumCircuit(4)
circuit.h(range(4))


def copied(value):
    return pickle.loads(pickle.dumps(value))


@pytest.mark.parametrize("source", PROBLEMS)
@pytest.mark.parametrize(
    "changes",
    [
        {"method": "qsvt", "initial_state": Gaussian(0.5, 1), "boundary": "hard"},
        {"method": "gqsp", "oracle": "arithmetic", "initial_state": np.arange(16).reshape(4, 4)},
        {"method": "gauge", "kinetic": "finite-difference", "initial_state": circuit},
    ],
)
def test_all_that_is_built_pickles_after_use(source, changes):
    program = compile_problem(PROBLEMS[source](), **SMALL, **changes)
    result, report = simulate(program, "aer", shots=5, seed=1), estimate(program)
    again = copied(program)
    assert again.gate() == program.gate()
    np.testing.assert_array_equal(simulate(again, "aer").amplitudes, result.amplitudes)
    assert copied(program.circuit()) == program.circuit()
    assert (copied(result).as_dict(), copied(report)) == (result.as_dict(), report)


def test_a_solution_pickles():
    solution = solve(PROBLEMS["text"](), qubits=3, steps=5, seed=1)
    assert copied(solution).as_dict() == solution.as_dict()


def all_gates(gate, found):
    found.append(gate)
    for part, _ in gate.parts():
        if isinstance(part, NamedGate) and not any(part is other for other in found[-50:]):
            all_gates(part, found)
    return found


def test_gates_that_are_equal_have_the_same_parts():
    """The caches go by equality, so it must tell apart every two gates that differ."""
    variants = [
        {},
        {"alpha": -0.06},
        {"method": "gqsp"},
        {"epsilon": 0.3},
        {"native_rzz": True},
        {"unit_box": True},
        {"boundary": "hard"},
        {"boundary": "reflecting", "kinetic": "finite-difference"},
        {"qubits": [1, 2]},
        {"oracle": "arithmetic", "epsilon": 0.5, "qubits": 1},
        {"oracle": "arithmetic", "epsilon": 0.1, "qubits": 1},
        {"initial_state": Gaussian(0.2, 1)},
        {"initial_state": Gaussian(0.3, 1)},
    ]
    seen = {}
    for text in ("x*y + sin(x)", "x*y + sin(y)", "x^2 + y^2"):
        for variant in variants:
            settings = SMALL | {"steps": 1, "epsilon": 0.05} | variant
            for gate in all_gates(compile_problem(Problem(text, (0, 2)), **settings).gate(), []):
                parts = [(getattr(p, "key", p.name), p.params, list(q)) for p, q in gate.parts()]
                content = gate.name, gate.num_qubits, gate.global_phase, parts
                assert seen.setdefault(gate, content) == content, gate.name


@pytest.mark.parametrize("kind", [KineticPhase, PhaseOracle, AnticommutatorEvolution])
def test_gates_built_apart_compare_by_their_data(kind):
    first, second = (PROBLEMS["text"]().on_grid(2) for _ in range(2))
    assert len({kind(first, 1), kind(second, 1.0), kind(second, 1).inverse().inverse()}) == 1
    assert kind(first, 1) != kind(first, 1.5)
    assert kind(first, 1) != kind(first, 1).inverse()
    assert decomposed(kind(first, 0.1)) == decomposed(kind(second, 0.1))


def test_a_program_with_other_settings_keeps_the_rest():
    start = np.arange(16.0).reshape(4, 4)
    program = compile_problem(PROBLEMS["text"](), **SMALL, initial_state=start)
    expected = compile_problem(program.problem, **SMALL, initial_state=start, method="gauge")
    start[0] = 7
    assert flatten(program.changed(method="gauge").circuit()) == flatten(expected.circuit())
    automatic = compile_problem(program.problem, steps=20)
    assert automatic.changed(steps=40).settings.step_size == automatic.settings.step_size
    longer = compile_problem(program.problem, steps=40)
    assert automatic.changed(steps=40, step_size=None).settings == longer.settings


def own_classes(annotation):
    if inspect.isclass(annotation) and annotation.__module__.startswith("qhdcircuits."):
        yield annotation.__name__
    for inner in typing.get_args(annotation):
        for each in inner if isinstance(inner, list) else [inner]:
            yield from own_classes(each)


def public_annotations(value):
    functions = [value]
    if inspect.isclass(value):
        if dataclasses.is_dataclass(value) or hasattr(value, "_fields"):
            yield from vars(value).get("__annotations__", {}).values()
        members = [v for k, v in vars(value).items() if k == "__init__" or not k.startswith("_")]
        functions = [getattr(v, "fget", None) or getattr(v, "func", v) for v in members]
    for function in filter(inspect.isfunction, functions):
        yield from (v for k, v in function.__annotations__.items() if not k.startswith("_"))


def test_the_types_of_public_functions_are_at_the_root():
    names = qhdcircuits.__all__
    # Users receive these, but never build them.
    called = set(names) - {"Evolution", "Plan", "Verdict", "WordEncoding"}
    annotations = [a for name in called for a in public_annotations(getattr(qhdcircuits, name))]
    assert {name for each in annotations for name in own_classes(each)} - set(names) == set()
