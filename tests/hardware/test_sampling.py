import json
from collections import Counter
from pathlib import Path
from types import SimpleNamespace

import anchor
import numpy as np
import pytest
import qiskit_ibm_runtime
from qiskit.primitives import (
    BackendSamplerV2,
    BitArray,
    DataBin,
    PrimitiveResult,
    SamplerPubResult,
    StatevectorSampler,
)
from qiskit.providers import BackendV2, Options
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error
from qiskit_aer.primitives import SamplerV2 as AerSampler
from qiskit_ibm_runtime.accounts import AccountNotFoundError
from qiskit_ibm_runtime.exceptions import RuntimeJobFailureError
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

from qhdcircuits import InputError, Problem, compile_problem, simulate, solve
from qhdcircuits.hardware.routing import route
from qhdcircuits.hardware.sampling import fetch, sample
from qhdcircuits.results.decoding import Decoder

SHOTS = 20_000
SCHEDULE = {"qubits": 2, "steps": 2, "step_size": 0.3, "t0": 0.7, "method": "gauge"}
PROGRAM = compile_problem(Problem("(x - 1)^2 + y^2/2", (-2, 2)), **SCHEDULE)
LINE = (
    "run (x-1)^2+y^2/2 --bounds -2:2 --qubits 2 --steps 2 --step-size 0.3 --t0 0.7 --method gauge"
)
NOISELESS = GenericBackendV2(7, coupling_map=CouplingMap.from_line(7), noise_info=False, seed=1)


def assert_drawn_from(samples, probabilities, lists=1):
    """Within five standard errors, when `lists` lists of shots carry sampling error."""
    error = np.sqrt(lists * (probabilities + 1 / samples.shots) / samples.shots)
    assert (np.abs(samples.probabilities - probabilities) < 5 * error).all()


@pytest.mark.parametrize(
    "backend",
    [
        StatevectorSampler(seed=1),
        AerSampler(seed=1),
        AerSimulator(),
        NOISELESS,
        BackendSamplerV2(backend=AerSimulator(), options={"seed_simulator": 1}),
    ],
    ids=lambda backend: type(backend).__name__,
)
def test_samples_follow_the_exact_distribution(backend):
    samples = sample(PROGRAM, backend, shots=SHOTS, seed=1)
    assert_drawn_from(samples, simulate(PROGRAM, "fast").probabilities)
    x, y = samples.samples.T
    assert samples.sample_values == pytest.approx((x - 1) ** 2 + y**2 / 2)


def test_ancillas_are_read_through_the_layout():
    settings = SCHEDULE | {"method": "gqsp", "steps": 1, "step_size": 0.1, "t0": 2}
    program = compile_problem(Problem("x^2 + x", (-1, 1)), **settings)
    samples = sample(program, NOISELESS, shots=SHOTS, seed=1)
    assert samples.ancilla_zero_probability > 0.999
    assert_drawn_from(samples, simulate(program, "fast").probabilities)


def test_a_fake_device_has_the_noise_of_its_whole_model():
    device = FakeManilaV2()
    job = AerSimulator.from_backend(device).run(
        route(PROGRAM, device).circuit, shots=10 * SHOTS, seed_simulator=2
    )
    expected = Decoder.of(PROGRAM).decode(job.result().get_counts()).probabilities
    samples = sample(PROGRAM, "fake_manila", shots=10 * SHOTS, seed=1)
    assert_drawn_from(samples, expected, lists=2)
    with pytest.raises(AssertionError):
        assert_drawn_from(samples, simulate(PROGRAM, "fast").probabilities)


def test_a_recorded_seed_replays_the_shots():
    first = sample(PROGRAM, "fake_manila", shots=200)
    again = sample(PROGRAM, "fake_manila", shots=200, seed=first.seed)
    np.testing.assert_array_equal(first.samples, again.samples)


def test_two_wells_under_the_noise_of_fez():
    problem = Problem("(x^2 - 1)^2 + x/2 + (y^2 - 1)^2 + y/2", (-2, 2))
    settings = {"qubits": 3, "steps": 4, "t0": 0.7, "step_size": 0.28, "hamiltonian": "plain"}
    samples = sample(compile_problem(problem, **settings), "fake_fez", shots=SHOTS, seed=1)
    assert samples.best_x == {"x": -1, "y": -1}
    assert samples.probabilities[2, 2] * 64 > 5.5


def test_run_keeps_its_keys_and_files_on_a_back_end(qhd):
    flags = "--backend fake_manila --shots 500 --seed 1 --save s.npz --plot p.svg --json"
    record = json.loads(qhd(f"{LINE} {flags}").stdout)
    assert (record["engine"], record["best_x"]) == ("fake_manila", {"x": 1, "y": 0})
    assert (record["grid_min"], record["best_f"]) == pytest.approx((0, 0))
    assert record["ancilla_zero_probability"] == 1
    exact = simulate(PROGRAM, "fast")
    with np.load("s.npz") as saved:
        probabilities = saved["probabilities"]
    assert record["expected_f"] == pytest.approx((probabilities * exact.values).sum())
    successes = probabilities[exact.values <= 1 + 1e-9].sum()
    assert record["success_probability"] == pytest.approx(successes)
    assert "<svg" in Path("p.svg").read_text()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--backend fake_manila --engine aer", "--engine does not go with"),
        ("--backend fake_manila --shots 0", "at least one shot"),
        ("--backend ibm_fez --delta -1", "delta must be"),
        ("--backend ibm_fez --save missing/s.npz", "does not exist"),
        ("--backend fez", "such as fake_fez"),
    ],
)
def test_run_refuses(qhd, flags, cause):
    result = qhd(f"{LINE} {flags}")
    assert result.exit_code == 2
    assert cause in result.stderr


@pytest.fixture
def jobs(monkeypatch):
    """An account whose device runs in the runtime's local mode. Holds the jobs submitted."""
    jobs, device, run = {}, FakeManilaV2(), qiskit_ibm_runtime.SamplerV2.run

    def record(sampler, *args, **kwargs):
        job = run(sampler, *args, **kwargs)
        jobs[job.job_id()] = job
        return job

    service = SimpleNamespace(backend=lambda name: device, job=jobs.__getitem__)
    monkeypatch.setattr(qiskit_ibm_runtime.SamplerV2, "run", record)
    monkeypatch.setattr(qiskit_ibm_runtime, "QiskitRuntimeService", lambda: service)
    return jobs


@pytest.mark.parametrize("answer", ["n\n", "\n", ""])
def test_a_paid_job_needs_a_yes(qhd, jobs, answer):
    result = qhd(f"{LINE} --backend ibm_manila", answer)
    assert (result.exit_code, jobs) == (2, {})
    assert "predicted fidelity" in result.stderr
    assert "nothing was submitted" in result.stderr


@pytest.mark.parametrize(("flag", "answer"), [("--yes", None), ("", "y\n")])
def test_a_paid_job_can_be_fetched_again(qhd, jobs, flag, answer):
    result = qhd(f"{LINE} --backend ibm_manila --shots 300 --json {flag}", answer)
    (job_id,) = jobs
    record, fetched = json.loads(result.stdout), json.loads(qhd(f"fetch {job_id} --json").stdout)
    assert f"qhd fetch {job_id}" in result.stderr
    assert record["job_id"] == fetched["job_id"] == job_id
    assert record["samples"] == fetched["samples"]
    assert sum(each["count"] for each in record["samples"]) == 300
    qhd("compile x --bounds 0:1 --qubits 1 --steps 1 --method gauge -o other.qasm")
    assert "measured 4 bits" in qhd(f"fetch {job_id} --decoder other.qasm.decoder.json").stderr


def test_the_runtime_sampler_of_a_fake_device_needs_no_confirmation():
    samples = sample(PROGRAM, qiskit_ibm_runtime.SamplerV2(mode=FakeManilaV2()), shots=50)
    assert (samples.engine, samples.shots, samples.job_id) == ("fake_manila", 50, None)


def test_a_missing_account_is_named(qhd, monkeypatch):
    def no_account():
        raise AccountNotFoundError("not found")

    monkeypatch.setattr(qiskit_ibm_runtime, "QiskitRuntimeService", no_account)
    assert "no IBM account is saved" in qhd(f"{LINE} --backend ibm_fez").stderr


class FailingDevice(BackendV2):
    """Another vendor's device, on which every job fails."""

    target, max_circuits, submitted = NOISELESS.target, None, 0

    @classmethod
    def _default_options(cls):
        return Options()

    def run(self, run_input, shots):
        def fail():
            raise RuntimeJobFailureError("the fridge is warm")

        self.submitted += 1
        return SimpleNamespace(job_id=lambda: "job-7", result=fail)


def test_an_unknown_device_is_confirmed_and_its_job_is_named_before_waiting(capsys):
    device = FailingDevice(name="elsewhere")
    for backend in (device, BackendSamplerV2(backend=device)):
        with pytest.raises(InputError, match="Pass confirm=True"):
            sample(PROGRAM, backend)
    assert not device.submitted
    with pytest.raises(InputError, match="the fridge is warm"):
        sample(PROGRAM, device, confirm=True)
    assert "job-7" in capsys.readouterr().err


def test_near_seeds_give_unrelated_shots_under_noise():
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(0.01, 2), "cx")
    device = AerSimulator(noise_model=model, method="statevector")
    wide = compile_problem(Problem("x*y", (0, 1)), qubits=5, steps=1, method="gauge")

    def outcomes(seed):
        return Counter(map(tuple, sample(wide, device, shots=60, seed=seed).sample_indices))

    first = outcomes(1)
    assert first == outcomes(1)
    assert (first & outcomes(2)).total() < 30
    assert (first & outcomes(2**63 + 1)).total() < 30


def test_more_shots_than_ibm_takes_are_not_submitted(qhd, jobs):
    result = qhd(f"{LINE} --backend ibm_manila --shots 10000001 --yes")
    assert (result.exit_code, jobs) == (2, {})
    assert "up to 10,000,000 shots" in result.stderr


@pytest.mark.parametrize("empty", [None, [], PrimitiveResult([])])
def test_an_empty_result_is_named(empty):
    class Silent(StatevectorSampler):
        def run(self, pubs, shots=None):
            return SimpleNamespace(result=lambda: empty)

    with pytest.raises(InputError, match="result is empty"):
        sample(PROGRAM, Silent())


def test_routed_shots_are_those_of_algorithm_1():
    program = compile_problem(Problem(anchor.TEXT, anchor.BOX), **anchor.SETTINGS)
    anchor.assert_drawn_from_it(sample(program, AerSimulator(), shots=anchor.SHOTS, seed=1).samples)


@pytest.mark.parametrize(("asked", "taken"), [(1000, 1000), (1009, 1010)])
def test_a_twirled_job_takes_the_shots_that_were_confirmed(qhd, jobs, asked, taken):
    result = qhd(f"{LINE} --backend ibm_manila --twirling --shots {asked} --json", "y\n")
    assert f"Submit {taken:,} shots" in result.stderr
    record = json.loads(result.stdout[result.stdout.index("{") :])
    # Older runtimes twirl on the server, and so not at all in this stand-in.
    assert record["options"]["shots"] in (asked, taken)


def test_a_fake_device_checks_the_runtime_options_and_applies_none():
    options = {"twirling": {"enable_gates": True}, "dynamical_decoupling": {"enable": True}}
    plain = sample(PROGRAM, "fake_manila", shots=1000, seed=1)
    checked = sample(PROGRAM, "fake_manila", shots=1000, seed=1, runtime_options=options)
    np.testing.assert_array_equal(plain.samples, checked.samples)
    assert "only a real device applies them" in checked.warnings[0]
    with pytest.raises(InputError, match="refuses these options"):
        sample(PROGRAM, "fake_manila", runtime_options={"twirl": True})


def test_no_way_to_a_fake_device_skips_the_guard_on_work(monkeypatch):
    monkeypatch.setattr("qhdcircuits.hardware.methods._TOO_LONG", 1e-9)
    with pytest.raises(InputError, match="would take hours"):
        sample(PROGRAM, "fake_manila", runtime_options={"twirling": {"enable_gates": True}})
    with pytest.raises(InputError, match="in place of a sampler"):
        sample(PROGRAM, qiskit_ibm_runtime.SamplerV2(mode=FakeManilaV2()))


def test_a_twirled_circuit_has_no_fractional_gate(monkeypatch):
    device = GenericBackendV2(4, ["cz", "rzz", "rx", "rz", "sx", "x"], seed=1)
    for figures in device.target["rzz"].values():
        figures.error = 0.0
    service, seen = SimpleNamespace(backend=lambda name: device), []
    monkeypatch.setattr(qiskit_ibm_runtime, "QiskitRuntimeService", lambda: service)

    def confirm(routed):
        seen.append(routed.circuit.count_ops().keys() & {"rzz", "rx"})
        return True

    for options in None, {"twirling": {"enable_gates": True}}:
        sample(PROGRAM, "ibm_x", shots=64, confirm=confirm, runtime_options=options)
    assert "rzz" in seen[0]
    assert not seen[1]
    device = GenericBackendV2(4, ["rzz", "rx", "rz", "sx", "x"], seed=1)
    with pytest.raises(InputError, match="twirling needs a Clifford gate"):
        sample(PROGRAM, "ibm_x", confirm=confirm, runtime_options=options)
    assert len(seen) == 2


@pytest.mark.parametrize("kind", ["kerneled", "avg_kerneled"])
def test_raw_signals_are_refused_before_the_job(jobs, kind):
    options = {"execution": {"meas_type": kind}}
    own = qiskit_ibm_runtime.SamplerV2(mode=FakeManilaV2(), options=options)
    for backend, given in [("ibm_manila", options), ("fake_manila", options), (own, None)]:
        with pytest.raises(InputError, match="raw readout signals"):
            sample(PROGRAM, backend, confirm=pytest.fail, runtime_options=given)
    assert not jobs


def result_of(**registers):
    return PrimitiveResult([SamplerPubResult(DataBin(**registers))])


def zeros(*shape):
    return BitArray.from_bool_array(np.zeros(shape, dtype=bool))


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        ('{"results": [{"da', "damaged"),
        ({"schema_version": "v9"}, "damaged"),
        (["junk"], "no register named point"),
        (json.JSONDecodeError("Unterminated string", "{", 1), "Unterminated string"),
        (KeyError("schema_version"), "KeyError"),
        (result_of(point=np.zeros((5, 4), complex)), "raw readout"),
        (result_of(point=zeros(2, 5, 4)), "several values"),
        (result_of(point=zeros(5, 4), leak=zeros(3, 1)), "different numbers of shots"),
        (result_of(point=zeros(5, 3)), "measured 3 bits"),
    ],
)
def test_a_damaged_result_is_named_with_its_job(jobs, reply, cause):
    def result():
        if isinstance(reply, Exception):
            raise reply
        return reply

    jobs["job-7"] = SimpleNamespace(result=result, backend=lambda: None)
    with pytest.raises(InputError, match=f"cannot fetch job job-7: .*{cause}"):
        fetch("job-7", Decoder.of(PROGRAM))


def test_a_mitigated_job_is_confirmed_whole_and_fetched_whole(qhd, jobs):
    flags = "--backend ibm_manila --shots 100 --mitigate readout,zne --json"
    result = qhd(f"{LINE} {flags}", "y\n")
    assert "Submit 500 shots" in result.stderr
    (job_id,) = jobs
    record = json.loads(result.stdout[result.stdout.index("{") :])
    fetched = json.loads(qhd(f"fetch {job_id} --json").stdout)
    assert fetched["mitigation"] == ["readout", "zne"]
    assert fetched["mitigated_expected_f"] == record["mitigated_expected_f"] != record["expected_f"]
    assert (record["ideal_expected_f"], record["options"]["shots"]) == (None, 100)


@pytest.mark.parametrize("command", ["run", "solve"])
def test_the_flags_reach_the_runtime(qhd, jobs, monkeypatch, command):
    received, run = [], qiskit_ibm_runtime.SamplerV2.run

    def record(sampler, *arguments, **keywords):
        received.append(sampler.options)
        return run(sampler, *arguments, **keywords)

    monkeypatch.setattr(qiskit_ibm_runtime.SamplerV2, "run", record)
    line = f"{command} x^2 --bounds -1:1 --qubits 2 --steps 2 --method gauge --twirling"
    qhd(f"{line} --dynamical-decoupling xy4 --backend ibm_manila --shots 20 --yes")
    (options,) = received
    assert (options.dynamical_decoupling.enable, options.twirling.enable_gates) == (True, True)
    assert options.dynamical_decoupling.sequence_type == "XY4"
    assert "need --backend" in qhd(line).stderr


def test_solve_hands_on_its_runtime_options():
    size = {"qubits": 2, "steps": 2, "method": "gauge", "shots": 20}
    with pytest.raises(InputError, match="twirl"):
        solve(Problem("x^2", (-1, 1)), backend="fake_manila", runtime_options={"twirl": 1}, **size)
