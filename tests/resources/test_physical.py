import os
import sys
from importlib.util import find_spec

import pytest

from qhdcircuits import InputError, Problem, compile_problem, estimate
from qhdcircuits.resources.physical import physical_cost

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
    cost = physical_cost(100, t_gates, 100, 1e-4)
    # A logical cycle is d rounds, each of four gates, a fifth and a measurement.
    distance = cost["seconds"] / t_gates / 350e-9
    assert distance == pytest.approx(round(distance), rel=1e-4)
    assert cost["qubits"] > 100 * 2 * distance**2
    assert 100 * t_gates * 0.03 * 0.01 ** ((distance + 1) / 2) < cost["error"] <= 0.01


def test_a_run_beyond_every_factory_is_refused():
    with pytest.raises(InputError, match="no code and factory"):
        physical_cost(100, 10**40, 100, 1e-3)


@pytest.mark.parametrize("rate", [0, 0.01, float("nan"), "low"])
def test_error_rates_without_a_model_are_refused(rate):
    with pytest.raises(InputError, match="error rate"):
        physical_cost(10, 10, 10, rate)
