import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytket.qasm import circuit_from_qasm_str
from qiskit import QuantumCircuit, qasm2, qasm3, qpy, transpile
from qiskit.circuit.library import CXGate, XGate
from qiskit.providers import QubitProperties
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator, Statevector
from qiskit.transpiler import CouplingMap, InstructionProperties, Target
from qiskit_aer import AerSimulator

from qhdcircuits import Decoder, Gaussian, InputError, Problem, compile_problem, flatten, simulate
from qhdcircuits.hardware.devices import find_backend
from qhdcircuits.hardware.lines import along_line
from qhdcircuits.hardware.peephole import MergePairs
from qhdcircuits.hardware.quality import forecast
from qhdcircuits.hardware.routing import route

SCHEDULE = {"steps": 2, "step_size": 0.1, "t0": 1}
WELLS = Problem("(x^2 - 1)^2 + x/2 + (y^2 - 1)^2 + y/2", (-2, 2))
STAR = CouplingMap([(0, leaf) for leaf in range(1, 6)])


def device(gate, coupling):
    size, basis = coupling.size() if coupling else 6, ["rz", "sx", "x", *gate.split()]
    return GenericBackendV2(size, basis, coupling_map=coupling, seed=1)


def random_calls(names, width):
    def call(name, angle, wires):
        is_pair, has_angle = name in ("cx", "swap", "rzz"), name[0] == "r"
        return name, angle if has_angle else None, tuple(wires[: 1 + is_pair])

    wires = st.permutations(range(width))
    return st.lists(
        st.builds(call, st.sampled_from(names), st.floats(-9, 9), wires), min_size=20, max_size=150
    )


def circuit_of(calls, width, phase=0.0):
    circuit = QuantumCircuit(width, global_phase=phase)
    for name, angle, wires in calls:
        getattr(circuit, name)(*[angle] * (angle is not None), *wires)
    return circuit


def final_state(routed):
    """The program's qubits where they end, with every other qubit at zero."""
    width = routed.circuit.num_qubits
    state = Statevector(routed.circuit).data.reshape([2] * width, order="F")
    others = [qubit for qubit in range(width) if qubit not in routed.layout]
    return state.transpose(routed.layout + others).ravel("F")[: 2 ** len(routed.layout)]


@given(
    random_calls(["cx", "cx", "rzz", "rx", "ry", "rz", "h", "x", "z", "s", "sdg", "t", "tdg"], 5),
    st.booleans(),
    st.sampled_from([1, 8]),
)
def test_a_line_makes_the_same_state(calls, starts_uniform, beam):
    calls = [("h", None, (wire,)) for wire in range(5)] * starts_uniform + calls
    on_line, phase = along_line(calls, 5, beam)
    assert all(max(wires) - min(wires) <= 1 for _, _, wires in on_line)
    expected = Statevector(circuit_of(calls, 5)).data
    np.testing.assert_allclose(
        Statevector(circuit_of(on_line, 5, phase)), expected, rtol=0, atol=1e-12
    )


@given(random_calls(["cx", "swap", "rzz", "rzz", "rz", "h"], 3), st.booleans())
def test_merging_pairs_keeps_the_unitary(calls, native_rzz):
    circuit = circuit_of(calls, 3)
    merged = MergePairs(native_rzz)(circuit)
    np.testing.assert_allclose(Operator(merged), Operator(circuit), rtol=0, atol=1e-12)
    assert all(0 <= item.params[0] <= math.pi / 2 for item in merged.data if item.name == "rzz")


def test_a_swap_after_a_rotation_of_the_pair_takes_three_cx():
    calls = [("cx", None, (0, 1)), ("rz", 1e-9, (1,)), ("cx", None, (0, 1)), ("swap", None, (0, 1))]
    merged = MergePairs(False)(circuit_of(calls, 2))
    assert [item.params for item in merged.data] == [[], [1e-9], [], []]


@pytest.mark.parametrize(
    "backend",
    [
        device("cz", CouplingMap.from_line(7)),
        device("ecr", CouplingMap.from_ring(7, bidirectional=False)),
        device("cz rzz", CouplingMap.from_grid(2, 3)),
        device("cx", STAR),
        device("cz rzz", None),
    ],
    ids=["line", "one-way ring", "grid with rzz", "star", "all-to-all"],
)
@pytest.mark.parametrize(
    ("objective", "settings"),
    [
        ("x*y + sin(3*x)", {"qubits": 3, "method": "gauge", "initial_state": Gaussian()}),
        ("x^2 + cos(y) + 0*z", {"qubits": 2, "method": "gauge", "native_rzz": True}),
        ("x^3", {"qubits": 1, "method": "gqsp", "steps": 1}),
    ],
)
def test_a_routed_circuit_is_native_and_makes_the_same_state(backend, objective, settings):
    program = compile_problem(Problem(objective, (-1, 2)), **SCHEDULE | settings)
    routed = route(program, backend, measure=False)
    for item in routed.circuit.data:
        qubits = tuple(routed.circuit.find_bit(qubit).index for qubit in item.qubits)
        assert backend.target.instruction_supported(item.name, qubits)
    assert routed.two_qubit_gates == sum(len(item.qubits) == 2 for item in routed.circuit.data)
    expected = Statevector(flatten(program.circuit())).data
    assert np.linalg.norm(final_state(routed) - expected) < 1e-10


@pytest.mark.parametrize("coupling", [CouplingMap.from_line(3), STAR], ids=["line", "star"])
def test_small_rotations_survive(coupling):
    def compiled(objective):
        problem = Problem(objective, (-1, 1))
        return compile_problem(problem, qubits=1, method="gauge", epsilon=1e-11, **SCHEDULE)

    program = compiled("x + y + z + 1e-7*x*z")
    expected, without = (Statevector(p.circuit()).data for p in (program, compiled("x + y + z")))
    routed = route(program, device("cz", coupling), measure=False)
    assert np.linalg.norm(final_state(routed) - expected) < 1e-12
    assert np.linalg.norm(without - expected) > 1e-8


def test_fewer_gates_than_level_3_on_fez():
    program = compile_problem(WELLS, qubits=3, method="gauge", **SCHEDULE)
    fez, flat = find_backend("FakeFez"), flatten(program.circuit(measure=True))
    theirs = transpile(flat, fez, optimization_level=3, seed_transpiler=0).count_ops()["cz"]
    routed = route(program, fez)
    assert routed.two_qubit_gates < 0.7 * theirs
    assert routed.duration == pytest.approx(routed.circuit.estimate_duration(fez.target))
    assert not routed.warnings


def test_a_run_that_would_be_noise_is_warned_of():
    program = compile_problem(Problem("x^2", (-1, 1)), qubits=3, steps=40, method="gauge")
    assert "mostly noise" in route(program, "fake_manila").warnings[0]


def test_the_forecast_counts_errors_and_waiting():
    target = Target(num_qubits=2, qubit_properties=[QubitProperties(t1=100.0, t2=50.0)] * 2)
    target.add_instruction(XGate(), {(q,): InstructionProperties(1.0, 0.1) for q in (0, 1)})
    target.add_instruction(CXGate(), {(0, 1): InstructionProperties(5.0, 0.2)})
    calls = [("x", None, (0,))] * 3 + [("x", None, (1,)), ("cx", None, (0, 1))]
    duration, loss = forecast(circuit_of(calls, 2), target)
    assert duration == 8
    assert math.exp(-loss) == pytest.approx(0.9**4 * 0.8 * math.exp(-2 / 400 - 2 / 100))


def test_a_target_without_calibration_has_no_forecast():
    program = compile_problem(WELLS, qubits=2, method="gauge", **SCHEDULE)
    target = Target.from_configuration(["u", "cx", "measure"], 4, CouplingMap.from_line(4))
    routed = route(program, target)
    assert (routed.duration, routed.fidelity, routed.warnings) == (None, None, [])
    with pytest.raises(InputError, match="cannot compile for"):
        route(program, Target.from_configuration(["x", "cx", "measure"], 4))


@pytest.mark.parametrize("gate", ["ecr", "cz rzz"])
def test_a_routed_circuit_is_read_back_from_every_format(tmp_path, gate):
    program = compile_problem(Problem("x^3 + x*y", (-1, 1)), qubits=2, method="gauge", **SCHEDULE)
    routed = route(program, device(gate, CouplingMap.from_line(4)), measure=False)
    for suffix in ("qasm", "qasm2", "qpy"):
        routed.export(tmp_path / f"c.{suffix}")
    expected = Statevector(routed.circuit)
    with open(tmp_path / "c.qpy", "rb") as file:
        assert qpy.load(file) == [routed.circuit]
    np.testing.assert_allclose(
        Statevector(qasm3.load(tmp_path / "c.qasm")), expected, rtol=0, atol=1e-12
    )
    assert Statevector(qasm2.load(tmp_path / "c.qasm2", strict=True)).equiv(expected)
    elsewhere = circuit_from_qasm_str((tmp_path / "c.qasm2").read_text()).get_statevector()
    assert Statevector(elsewhere).reverse_qargs().equiv(expected)


def test_a_compiled_file_and_its_decoder_agree_through_the_layout(qhd):
    line = "x^3+x*y --bounds -1:1 --qubits 2 --steps 2 --step-size 0.1 --t0 1 --method gauge"
    record = json.loads(qhd(f"compile {line} --backend fake_manila -o c.qasm --json").stdout)
    circuit = qasm3.load("c.qasm")
    assert circuit.count_ops()["cx"] == record["routing"]["two_qubit_gates"]
    counts = AerSimulator().run(circuit, shots=10**5, seed_simulator=1).result().get_counts()
    program = compile_problem(Problem("x^3+x*y", (-1, 1)), qubits=2, method="gauge", **SCHEDULE)
    found = Decoder.load(record["decoder"]).decode(counts).probabilities
    np.testing.assert_allclose(found, simulate(program, "fast").probabilities, rtol=0, atol=0.005)


def test_a_device_that_mixes_two_qubit_gates():
    program = compile_problem(Problem("x^2 + x*y", (-1, 1)), qubits=2, steps=2, method="gauge")
    assert route(program, "fake_cairo").fidelity > 0.3
