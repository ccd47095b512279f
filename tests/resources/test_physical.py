import json
import os
import sys
from importlib.util import find_spec
from itertools import pairwise

import pytest

from qhdcircuits import InputError, Problem, compile_problem, estimate, export
from qhdcircuits.resources.physical import LogicalCounts, physical_cost

pytestmark = pytest.mark.skipif(not find_spec("qdk"), reason="needs the physical extra")


def test_a_report_gains_physical_figures_with_telemetry_off(monkeypatch):
    monkeypatch.delenv("QDK_PYTHON_TELEMETRY", raising=False)
    report = estimate(compile_problem(Problem("cube-wave"), steps=100, step_size=0.02, t0=1))
    noisy, quiet = (report.with_physical(rate).physical for rate in (1e-3, 1e-4))
    assert os.environ["QDK_PYTHON_TELEMETRY"] == "none"
    assert not sys.modules["qdk.telemetry"].TELEMETRY_ENABLED
    assert report.physical is None
    # A surface-code patch of distance 3 has 17 qubits.
    assert noisy["qubits"] > quiet["qubits"] > 17 * report.qubits
    assert 0 < noisy["error"] <= 0.01
    assert "| physical qubits | estimate |" in report.with_physical()._repr_markdown_()


@pytest.mark.parametrize("t_gates", [10**8, 10**13, 10**17, 10**20])
def test_a_t_gate_takes_one_logical_cycle_however_long_the_run(t_gates):
    cost = physical_cost(LogicalCounts(100, t_gates, measurements=100), 1e-4)
    # A logical cycle is d rounds, each of four gates, a fifth and a measurement.
    distance = cost["seconds"] / t_gates / 350e-9
    assert distance == pytest.approx(round(distance), rel=1e-4)
    assert cost["qubits"] > 100 * 2 * distance**2
    assert 100 * t_gates * 0.03 * 0.01 ** ((distance + 1) / 2) < cost["error"] <= 0.01


def test_a_run_beyond_every_factory_is_refused():
    with pytest.raises(InputError, match="no code and factory"):
        physical_cost(LogicalCounts(100, 10**40), 1e-3)


@pytest.mark.parametrize("rate", [0, 0.01, float("nan"), "low"])
def test_error_rates_without_a_model_are_refused(rate):
    with pytest.raises(InputError, match="error rate"):
        physical_cost(LogicalCounts(10, 10), rate)


def smallest_by_qdk(application):
    """With qdk's own defaults for all but the hardware."""
    from qdk import qre
    from qdk.qre import models

    hardware = models.GateBased(error_rate=1e-3, gate_time=50, measurement_time=100)
    codes = models.SurfaceCode.q() * models.Litinski19Factory.q()
    machine = min(
        qre.estimate(application, hardware, codes, max_error=0.01), key=lambda m: m.qubits
    )
    return machine.qubits, machine.runtime / 1e9


@pytest.mark.parametrize("settings", [{}, {"oracle": "auto", "goal": "t"}])
def test_qdk_agrees_on_the_same_logical_counts(settings):
    program = compile_problem(Problem("cube-wave"), qubits=6, steps=50, method="gqsp", **settings)
    report = estimate(program).with_physical()
    from qdk.estimator import LogicalCounts
    from qdk.qre.application import QSharpApplication

    gates = report.gates
    counts = {"numQubits": report.qubits, "tCount": gates["plain_t"], "cczCount": gates["toffoli"]}
    counts |= {"rotationCount": gates["synthesized"], "rotationDepth": report.rotation_depth}
    counts["measurementCount"] = gates["uncompute"] + report.qubits
    expected = smallest_by_qdk(QSharpApplication(LogicalCounts(counts)))
    assert (report.physical["qubits"], report.physical["seconds"]) == pytest.approx(expected, 0.1)


@pytest.mark.parametrize(("method", "qubits", "steps"), [("gauge", 5, 20), ("gqsp", 7, 2)])
def test_qdk_agrees_on_an_exported_circuit(method, qubits, steps, tmp_path):
    settings = {"method": method, "qubits": qubits, "steps": steps, "step_size": 0.02, "t0": 1}
    program = compile_problem(Problem("cube-wave"), **settings)
    report = estimate(program).with_physical()
    from qdk.qre.application import OpenQASMApplication

    export(program, tmp_path / "c.qasm")
    expected = smallest_by_qdk(OpenQASMApplication((tmp_path / "c.qasm").read_text()))
    assert (report.physical["qubits"], report.physical["seconds"]) == pytest.approx(expected, 0.25)


def test_ross_selinger_takes_longer():
    program = compile_problem(Problem("cube-wave"), steps=50, method="gauge")
    mixed, unitary = (
        estimate(program.changed(synthesis=name)).with_physical().physical["seconds"]
        for name in ("mixed-fallback", "ross-selinger")
    )
    assert unitary > 3 * mixed


def test_the_trade_off_as_a_table_and_a_figure(qhd, tmp_path):
    line = "estimate cube-wave --paper --method gauge"
    machines = json.loads(qhd(f"{line} --tradeoff --json").stdout)["tradeoff"]
    assert len(machines) > 2
    for fast, small in pairwise(machines):
        assert fast["seconds"] < small["seconds"]
        assert fast["qubits"] > small["qubits"]
    assert f"{machines[-1]['qubits']:,}" in qhd(f"{line} --plot t.svg").stdout
    assert "<svg" in (tmp_path / "t.svg").read_text()


def test_the_error_includes_that_of_ross_selinger_synthesis():
    counts = LogicalCounts(20, rotations=500, rotation_depth=100, t_per_rotation=37)
    exact, loose = (physical_cost(counts._replace(synthesis_error=e), 1e-3) for e in (0, 0.1))
    assert loose == exact | {"error": exact["error"] + 0.1}


def test_a_report_with_ross_selinger_synthesis_counts_its_error():
    settings = {"steps": 5, "method": "gauge", "epsilon": 0.1, "synthesis": "ross-selinger"}
    report = estimate(compile_problem(Problem("cube-wave"), **settings))
    assert 0.1 < report.with_physical().physical["error"] <= 0.11
