import numpy as np
import pytest
from qiskit import qasm3
from qiskit.primitives import StatevectorEstimator, StatevectorSampler
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Statevector

from qhdcircuits import (
    Gaussian,
    InputError,
    Problem,
    compile_problem,
    flatten,
    parameterize,
    simulate,
)

PROBLEM = Problem("sin(3x) + x*y + y^2 + 4", (-1, 1.5))
SIZE = {"qubits": [3, 2], "steps": 3, "method": "gauge", "epsilon": 1e-9}
LINE = [[q, q + 1] for q in range(6)] + [[q + 1, q] for q in range(6)]


def programs(**settings):
    """Two with different weights."""
    schedules = {}, {"step_size": 0.2, "t0": 0.8}
    return [compile_problem(PROBLEM, **SIZE | settings | own) for own in schedules]


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"hamiltonian": "plain", "method": "qsvt", "native_rzz": True},
        {"boundary": ["hard", "reflecting"], "kinetic": "finite-difference"},
        {"beta": 0.1, "order": 2, "substeps": 4, "initial_state": Gaussian(0.2, 0.5)},
    ],
)
def test_it_binds_to_the_state_of_a_fresh_compile(settings):
    first, other = programs(**settings, unit_box=True)
    circuit = parameterize(first, measure=False)
    for program in (first, other):
        bound = Statevector(circuit.circuit.assign_parameters(circuit.values_of(program)))
        fresh = flatten(program.circuit(measure=True)).remove_final_measurements(inplace=False)
        assert abs(bound.inner(Statevector(fresh))) == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize("basis", [["cz", "rz", "sx", "x"], ["cz", "rzz", "rx", "rz", "sx"]])
def test_routed_once_it_gives_an_estimator_the_mean_of_f(basis):
    both = programs(unit_box=True)
    device = GenericBackendV2(7, basis, coupling_map=LINE, seed=1)
    routed = parameterize(both[0], device, measure=False)
    values = [routed.values_of(program) for program in both]
    found = StatevectorEstimator().run([(routed.circuit, routed.observable, values)]).result()
    expected = [simulate(program, "fast").expected_f for program in both]
    np.testing.assert_allclose(found[0].data.evs, expected, atol=1e-8)
    assert abs(expected[0] - expected[1]) > 0.05


def test_a_sampler_runs_it_and_the_decoder_reads_the_counts():
    program = programs()[0]
    routed = parameterize(program, GenericBackendV2(7, coupling_map=LINE, seed=1))
    job = StatevectorSampler(seed=1).run([(routed.circuit, routed.values)], shots=8000)
    samples = routed.decoder.decode(job.result()[0].join_data().get_counts())
    assert np.abs(samples.probabilities - simulate(program, "fast").probabilities).sum() < 0.08


def test_the_weights_are_inputs_of_openqasm_3(qhd):
    line = "compile x^2+x --bounds -1:1 --qubits 2 --steps 2 --method gauge --parameters -o"
    assert qhd(f"{line} open.qasm --no-measure").exit_code == 0
    program = compile_problem(Problem("x^2+x", (-1, 1)), qubits=2, steps=2, method="gauge")
    bound = qasm3.load("open.qasm").assign_parameters(parameterize(program).values)
    np.testing.assert_allclose(Statevector(bound).probabilities(), simulate(program).probabilities)
    assert "qasm3 or qpy" in qhd(f"{line} open.qasm2").stderr


def test_what_has_no_linear_angles_is_refused():
    with pytest.raises(InputError, match="method gauge"):
        parameterize(programs(method="qsvt", epsilon=1e-3)[0])
    with pytest.raises(InputError, match="other steps"):
        parameterize(programs()[0]).values_of(programs(steps=2)[0])


@pytest.mark.parametrize("boundary", ["periodic", "reflecting", "hard"])
def test_it_is_routed_with_any_boundary(boundary):
    settings = {"qubits": 2, "steps": 2, "method": "gauge", "boundary": boundary}
    program = compile_problem(Problem("x*y", (-1, 1)), **settings, epsilon=1e-9)
    routed = parameterize(program, "fake_guadalupe", measure=False)
    job = StatevectorEstimator().run([(routed.circuit, routed.observable, routed.values)])
    assert job.result()[0].data.evs == pytest.approx(simulate(program, "fast").expected_f)
