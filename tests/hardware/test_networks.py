"""Circuits that are built for a device from Z-strings and kinetic matrices."""

import json
from itertools import combinations, pairwise

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit import Measure, Parameter
from qiskit.circuit.library import CXGate, UGate
from qiskit.quantum_info import Operator, Pauli, Statevector, random_unitary
from qiskit.transpiler import CouplingMap, InstructionProperties, Target

from qhdcircuits import (
    Gaussian,
    InputError,
    Problem,
    QuadraticProgram,
    compile_problem,
    parameterize,
    route,
    simulate,
)
from qhdcircuits.hardware.attempts import circuit_of
from qhdcircuits.hardware.chip import Chip
from qhdcircuits.hardware.devices import find_backend
from qhdcircuits.hardware.networks import geometry
from qhdcircuits.hardware.networks.circuit import laid_on
from qhdcircuits.hardware.networks.steps import steps_of
from qhdcircuits.hardware.pairs import two_cx_diagonal, two_qubit_gates, unitary_calls
from qhdcircuits.hardware.targets import in_service

EXACT = {"method": "gauge", "epsilon": 1e-9}
RING = [(j, (j + 1) % 5) for j in range(5)]
LATTICE = [(0, 1), (1, 2), (3, 4), (4, 5), (0, 3), (1, 4), (2, 5)]


def quadratic(size, bonds, seed=0):
    """With its variables shuffled."""
    generator = np.random.default_rng(seed)
    order, matrix = generator.permutation(size), np.diag(generator.uniform(-1, 1, size))
    for first, second in order[np.reshape(bonds, (-1, 2)).astype(int)]:
        matrix[first, second] = matrix[second, first] = generator.uniform(0.3, 1)
    return Problem(QuadraticProgram(matrix, generator.uniform(-1, 1, size)), (0, 1))


def chip_of(coupling):
    return Chip.of(Target.from_configuration(["u", "cx", "measure"], 12, coupling), 1, 12)


def check(program, chip):
    """The laid circuit keeps to the chip's links, and makes the state of the FFT emulation."""
    laid = laid_on(chip, steps_of(program, measure=False))
    for name, _, wires in laid.calls:
        if name == "cx" and chip.links:
            assert laid.layout[wires[1]] in chip.links[laid.layout[wires[0]]]
    spare = len(laid.layout) - program.grid.num_qubits
    state = Statevector(circuit_of(program, False, laid.calls, laid.phase, spare)).data
    expected = simulate(program, "fast", history=False).amplitudes.ravel("F")
    assert np.linalg.norm(state[: len(expected)] - expected) < 1e-8
    return laid


@pytest.mark.parametrize("native_rzz", [False, True])
@pytest.mark.parametrize(
    ("angles", "cx", "rzz"),
    [
        ((0, 0, 0), 0, 0),
        ((np.pi / 4, 0, 0), 1, 1),
        ((1e-9, 0, 0), 2, 1),
        ((0.3, 0.2, 0), 2, 2),
        ((0.3, 0.2, -1e-9), 3, 3),
        ((np.pi / 4,) * 3, 3, 3),
    ],
)
def test_a_pair_takes_the_fewest_gates_and_loses_no_small_angle(angles, cx, rzz, native_rzz):
    generator = sum(a * Pauli(2 * name).to_matrix() for a, name in zip(angles, "XYZ", strict=True))
    before, after = (np.kron(random_unitary(2, k), random_unitary(2, k + 2)) for k in (0, 1))
    matrix = after @ scipy.linalg.expm(1j * generator) @ before
    calls, phase = unitary_calls(matrix, [0, 1], native_rzz)
    circuit = QuantumCircuit(2, global_phase=phase)
    for name, angle, wires in calls:
        getattr(circuit, name)(*[angle] * (angle is not None), *wires)
        assert name != "rzz" or 0 <= angle <= np.pi / 2
    assert circuit.num_nonlocal_gates() == (rzz if native_rzz else cx)
    np.testing.assert_allclose(Operator(circuit), matrix, rtol=0, atol=1e-13)


def test_a_diagonal_saves_one_cx():
    matrix = random_unitary(4, 1).data
    assert two_qubit_gates(matrix, False) == 3
    assert two_qubit_gates(two_cx_diagonal(matrix)[:, None] * matrix, False) == 2


@given(st.data())
def test_any_coupling_of_small_registers_makes_the_same_state(data):
    qubits = data.draw(st.lists(st.sampled_from([1, 1, 2, 2, 3]), min_size=1, max_size=4))
    qubits = qubits[: 3 if sum(qubits) > 8 else 4]
    pairs = list(combinations(range(len(qubits)), 2))
    bonds = [pair for pair in pairs if data.draw(st.integers(0, 3))]
    each = {"min_size": len(qubits), "max_size": len(qubits)}
    program = compile_problem(
        quadratic(len(qubits), bonds, data.draw(st.integers(0, 9))),
        qubits=qubits,
        steps=data.draw(st.integers(1, 3)),
        order=data.draw(st.integers(1, 2)),
        boundary=data.draw(st.lists(st.sampled_from(["periodic", "reflecting", "hard"]), **each)),
        kinetic=data.draw(st.sampled_from(["spectral", "finite-difference"])),
        initial_state=data.draw(st.sampled_from([None, Gaussian(0.3, 0.2)])),
        **EXACT,
    )
    check(program, chip_of(data.draw(st.sampled_from([CouplingMap.from_line(12), None]))))


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("100(y - x^2)^2 + (1 - x)^2 + (z - y^2)^2", {"qubits": 2}),
        ("sin(3x*y) + cos(5y)", {"qubits": [2, 3]}),
        ("x*y + y*z", {"qubits": 2, "beta": 0.3}),
    ],
)
def test_couplings_beyond_zz_make_the_same_state(text, settings):
    program = compile_problem(Problem(text, (-1, 2)), steps=2, **settings, **EXACT)
    check(program, chip_of(CouplingMap.from_line(12)))


@pytest.mark.parametrize(
    ("name", "bonds", "qubits", "coupling"),
    [
        ("a swap network on a line", LATTICE, 2, CouplingMap.from_line(12)),
        ("registers on a ring", RING, 2, CouplingMap.from_grid(3, 4)),
        ("a swap network on a ring", RING, 2, CouplingMap.from_ring(12)),
        ("a swap network on a ring", RING, 1, CouplingMap.from_grid(3, 4)),
        ("registers on a patch", LATTICE, 1, CouplingMap.from_grid(3, 4)),
        (
            "a swap network on a patch",
            LATTICE,
            1,
            CouplingMap([(k // 3, k + 1) for k in range(11)]),
        ),
        ("a parity network for all pairs", LATTICE, 2, CouplingMap.from_line(12)),
        ("a parity network for all pairs", LATTICE, 1, None),
    ],
)
def test_each_geometry_makes_the_same_state(monkeypatch, name, bonds, qubits, coupling):
    monkeypatch.setattr(geometry, "_loss", lambda network, *_: network.name != name)
    program = compile_problem(quadratic(np.max(bonds) + 1, bonds), qubits=qubits, steps=2, **EXACT)
    assert check(program, chip_of(coupling)).construction == name


def dead_couplers_used(routed, target):
    uses = (item.qubits for item in routed.circuit.data if item.name == "cz")
    pairs = {tuple(routed.circuit.find_bit(qubit).index for qubit in own) for own in uses}
    return [pair for pair in pairs if target["cz"][pair].error == 1]


@pytest.mark.parametrize(("size", "boundary"), [(12, "periodic"), (12, "hard"), (50, "reflecting")])
def test_a_chain_on_fez_takes_eleven_gates_a_variable_and_step(size, boundary):
    problem, fez = quadratic(size, list(pairwise(range(size)))), find_backend("fake_fez")
    program = compile_problem(problem, qubits=2, steps=3, method="gauge", boundary=boundary)
    routed = route(program, fez)
    assert routed.two_qubit_gates <= 11 * 3 * size
    assert routed.circuit.depth(lambda item: len(item.qubits) == 2) <= 60
    assert (len(routed.layout), routed.warnings) == (2 * size, [])
    assert not dead_couplers_used(routed, fez.target)
    assert routed.choice.chosen == "registers on a line"
    assert routed.choice.runner_up.startswith("Qiskit's swaps")


def test_parameters_get_the_same_layout():
    problem = quadratic(8, list(pairwise(range(8))))
    program = compile_problem(problem, qubits=2, steps=3, method="gauge", boundary="reflecting")
    fixed, open_circuit = route(program, "fake_fez"), parameterize(program, "fake_fez").routed
    assert open_circuit.choice.chosen == fixed.choice.chosen == "registers on a line"
    assert set(open_circuit.layout) == set(fixed.layout)
    assert open_circuit.two_qubit_gates <= 14 * 3 * 8


@pytest.mark.parametrize("qubits", [[1, 2], [3, 2]])
def test_parameters_bind_to_the_state_with_walls(qubits):
    settings = {"qubits": qubits, "steps": 2, "boundary": ["hard", "reflecting"]}
    program = compile_problem(Problem("x*y + x^3", (-1, 2)), **settings, **EXACT)
    ansatz = parameterize(program, f"line:{sum(qubits)}:0.01", measure=False)
    found = Statevector(ansatz.circuit.assign_parameters(ansatz.values))
    expected = simulate(program, "fast").probabilities.ravel("F")
    np.testing.assert_allclose(found.probabilities(ansatz.routed.layout), expected, atol=1e-9)


@pytest.mark.parametrize("steps", [1, 2, 5])
def test_a_register_merges_within_a_step_and_never_across_steps(steps):
    def counts(text, qubits):
        program = compile_problem(Problem(text, (-1, 2)), qubits=qubits, steps=steps, **EXACT)
        return route(program, "all-to-all:2:0.01").circuit.count_ops()

    assert 2 * steps <= counts("x^3", 2)["cz"] <= 3 * steps
    assert counts("x*y", 1)["cz"] == 2 * steps
    assert counts("x", 1)["sx"] >= steps


def line_with_errors(errors, readout=()):
    target = Target(num_qubits=len(errors) + 1)
    qubits = [(qubit,) for qubit in range(target.num_qubits)]
    target.add_instruction(UGate(*map(Parameter, "abc")), dict.fromkeys(qubits))
    figures = {own: InstructionProperties(error=float(own[0] in readout)) for own in qubits}
    target.add_instruction(Measure(), figures)
    links = {(k, k + 1): InstructionProperties(error=error) for k, error in enumerate(errors)}
    target.add_instruction(CXGate(), links)
    return target


@pytest.mark.parametrize(("text", "qubits"), [("x*y", 2), ("x^3", 4), ("x*y*z + w", 1)])
def test_what_is_out_of_service_is_never_used(text, qubits):
    program = compile_problem(Problem(text, (0, 1)), qubits=qubits, steps=1, **EXACT)
    errors = [0.001, 1, 0.001, 0.001, 0.001, 0.3, 0.3, 0.3]
    routed = route(program, line_with_errors(errors, readout=[4]))
    assert (4 in routed.layout, routed.broken_gates) == (False, 0)
    assert len({5, 6, 7, 8} & set(routed.layout)) >= 3
    with pytest.raises(InputError, match="too few qubits that are in service"):
        route(program, line_with_errors([0.001, 1, 0.001, 1, 0.001]))


def test_a_line_takes_the_good_couplers_and_groups_share_none():
    chip = Chip.of(in_service(line_with_errors([0.1, 0.01, 0.01, 1, 0.02, 0.02])), 10, 7)
    assert sorted(chip.line(3)) == [1, 2, 3]
    assert chip.line(5) is None
    assert sorted(chip.lines([[0, 1, 2], [3, 4, 5, 6]])) == list(range(7))
    assert chip.lines([[0, 1, 2, 3], [4, 5, 6, 7]]) is None


def test_the_choice_says_why_networks_do_not_apply():
    program = compile_problem(Problem("x^3", (0, 1)), qubits=4, steps=1, method="gauge")
    assert "more than 3 qubits" in route(program, "line:4:0.01").choice.reason


def test_explain_gives_the_choice_for_the_device(qhd):
    line = "compile x*y --bounds 0:1 --qubits 2 --steps 2 --method gauge --backend line:4:0.01"
    record = json.loads(qhd(f"{line} --explain --json").stdout)
    choice = record["plan"][-1]
    assert (choice["subject"], choice["chosen"]) == (
        "circuit for line:4:0.01",
        "registers on a line",
    )
    assert choice["reason"].startswith(f"{record['routing']['two_qubit_gates']} two-qubit gates")
    assert choice["chosen"] == record["routing"]["construction"] not in choice["runner_up"]


def test_a_plan_that_is_too_wide_is_narrowed_in_the_open():
    program = compile_problem(Problem("x^2", (0, 1)), qubits=6, steps=1, method="gauge", goal="t")
    routed = route(program, "all-to-all:6:0.01")
    assert program.num_qubits > routed.program.num_qubits == 6
    assert "has 6 qubits, so this was planned with" in routed.program.notes[-1]


def test_parameters_take_no_work_qubits_for_a_penalty():
    problem = Problem("x + y + z", (0, 1), constraints=["x*y*z >= 0.1"])
    program = compile_problem(problem, qubits=5, steps=1, method="gauge")
    assert parameterize(program).circuit.num_qubits == 15


def test_groups_share_one_line_if_the_best_place_for_one_leaves_no_room():
    errors = [0.1, 0.1, 0.001, 0.001, 0.001, 0.1, 0.1]
    program = compile_problem(Problem("x*y + z*w", (0, 1)), qubits=2, steps=2, **EXACT)
    laid = check(program, Chip.of(line_with_errors(errors), 10, 8))
    assert laid.construction == "registers on a line"


def test_spare_qubits_are_neither_measured_nor_in_the_layout():
    bonds = [(j, (j + 1) % 11) for j in range(11)]
    program = compile_problem(quadratic(11, bonds), qubits=1, steps=1, **EXACT)
    target = Target.from_configuration(["u", "cx", "measure"], 12, CouplingMap.from_ring(12))
    routed = route(program, target)
    used = {qubit for item in routed.circuit.data for qubit in item.qubits}
    assert (len(used), len(routed.layout), routed.circuit.num_clbits) == (12, 11, 11)
    state = Statevector(routed.circuit.remove_final_measurements(inplace=False))
    expected = simulate(program, "fast").probabilities.ravel("F")
    np.testing.assert_allclose(state.probabilities(routed.layout), expected, rtol=0, atol=1e-9)
