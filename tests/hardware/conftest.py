import pytest
from click.testing import CliRunner

from qhdcircuits.cli import qhd as command


@pytest.fixture
def qhd(tmp_path, monkeypatch):
    """Runs a command line in an empty folder."""
    monkeypatch.chdir(tmp_path)
    return lambda line, answer=None: CliRunner().invoke(
        command, line.split(), input=answer, catch_exceptions=False
    )


@pytest.fixture(autouse=True)
def no_account(monkeypatch):
    """No test may reach the account of whoever runs it."""

    def refuse(*args, **kwargs):
        pytest.fail("a test tried to open the saved IBM account")

    monkeypatch.setattr("qiskit_ibm_runtime.QiskitRuntimeService", refuse)
