"""No command overwrites its input, writes a misleading file, or leaves part of one."""

import json
import sys
from pathlib import Path

import anchor
import numpy as np
import pytest
from qiskit import qasm2
from qiskit_aer import AerSimulator

from qhdcircuits import TunedSchedule, cli
from qhdcircuits.cli import output
from qhdcircuits.plots.figures import new_figure

SMALL = "--qubits 2 --steps 2 --method gauge"


@pytest.mark.parametrize(
    "line",
    [
        "estimate p.json -o p.json",
        "estimate p.json -o ./link.json",
        "sweep p.json --vary gamma=1,2 -o p.json",
        "compile p.json --format qasm3 -o p.json",
        "compile c.decoder.json --format qasm3 -o c",
        "run p.npz --save p.npz",
        "run p.json --amplitudes start --save start",
        "estimate names_k.toml -o k.json",
        "estimate p.json --schedule k.json -o k.json",
        "compile names_k.toml --format qasm3 -o k.json",
        "estimate names_k.toml --schedule k.svg -o k.json",
        "tune names_k.toml -o k.json",
        "run names_svg.toml --plot k.svg",
        "sweep names_k.toml --vary gamma=1,2 -o k.json",
        "sweep p.json --vary schedule=k.json,k.svg -o k.json",
        "sweep p.json --vary schedule=k.json,k.svg --plot k.svg",
        "sweep p.json --vary gamma=1,2 --schedule t.csv.journal -o t.csv",
        "compile c.decoder.json --format qasm3 -o c --no-measure",
    ],
)
def test_an_input_is_never_overwritten(qhd, tmp_path, line):
    for name in ("p.json", "c.decoder.json"):
        (tmp_path / name).write_text('{"objective": "x^2", "bounds": [0, 1]}')
    (tmp_path / "link.json").symlink_to("p.json")
    for name in ("k.json", "k.svg", "t.csv.journal"):
        TunedSchedule([1, 2], [0.1, 0.2]).save(name)
    for name, schedule in (("names_k.toml", "k.json"), ("names_svg.toml", "k.svg")):
        (tmp_path / name).write_text(f'objective = "x^2"\nbounds = [0, 1]\nschedule = "{schedule}"')
    np.savez("p.npz", Q=np.eye(1))
    with open("start", "wb") as file:
        np.save(file, np.ones(4))
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    result = qhd(f"{line} {SMALL}")
    assert (result.exit_code, "is an input" in result.stderr) == (2, True)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"run x --bounds 0:1 {SMALL} --save a.csv", "End its name in .npz"),
        (f"run x --bounds 0:1 {SMALL} --save a.PNG --backend fake_manila", "End its name in .npz"),
        (f"run x --bounds 0:1 {SMALL} --save a.npz --plot a.npz", "another output"),
        (f"run x --bounds 0:1 {SMALL} --save -", "standard output"),
        (f"compile x --bounds 0:1 {SMALL} --format qasm3 -o -", "standard output"),
        (f"estimate x --bounds 0:1 {SMALL} -o -", "standard output"),
        ("scaling -o -", "standard output"),
        ("run x^2 --bounds 0:1 --objective-scale 1e300", "would overflow"),
        ("run x^2 --bounds 0:1 --objective-scale 1e-300", "would overflow"),
        ("run x^2 --bounds 0:1 --alpha 1e200", "would overflow"),
        ("estimate x^2 --bounds 0:1 --step-size 1e99", "overflow"),
    ],
)
def test_refusals_write_nothing(qhd, tmp_path, line, message):
    result = qhd(line)
    assert (result.exit_code, message in result.stderr) == (2, True)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("flags", ["", "--parameters"])
def test_a_circuit_without_measurements_removes_the_decoder_of_the_one_before(qhd, tmp_path, flags):
    qhd(f"compile x^2 --bounds 0:1 {SMALL} -o z.qasm")
    assert (tmp_path / "z.qasm.decoder.json").exists()
    qhd(f"compile x^3 --bounds 0:2 {SMALL} -o z.qasm --no-measure {flags}")
    assert [path.name for path in tmp_path.iterdir()] == ["z.qasm"]


@pytest.fixture
def decode(qhd, tmp_path):
    (tmp_path / "p.toml").write_text('objective = "x"\nbounds = [0, 4]\ndelta = 2.5')
    qhd(f"compile p.toml {SMALL} -o c.qasm")

    def run(counts, flags="--json"):
        (tmp_path / "counts.json").write_text(counts)
        return qhd(f"decode c.qasm.decoder.json counts.json {flags}")

    return run


def test_decode_loses_no_shot_and_keeps_the_files_delta(decode):
    counts = '{"10": 12, "10": 3, "11": 5.0}'
    found = json.loads(decode(counts).stdout)
    assert (sum(each["count"] for each in found["samples"]), found["success_probability"]) == (
        20,
        0.75,
    )
    assert json.loads(decode(counts, "--json --delta 1").stdout)["success_probability"] == 0


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        ('{"10": 1,\n "11" 2}', "line 2, column 7"),
        ('{"10": 0.25}', "Multiply probabilities"),
        ('{"10": NaN}', "must be a whole number"),
        ('{"10": 3, "10": -3}', "must be a whole number"),
    ],
)
def test_decode_names_the_fault(decode, counts, message):
    assert message in decode(counts).stderr


def test_decode_keeps_its_inputs(decode):
    Path("link.npz").symlink_to("counts.json")
    assert "is an input" in decode('{"10": 1}', "--save link.npz").stderr


def test_windows_does_not_expand_a_product_as_a_pattern(monkeypatch):
    calls = []
    monkeypatch.setattr(cli, "qhd", lambda **options: calls.append(options))
    monkeypatch.setattr(cli, "stop_on_signals", lambda: None)
    monkeypatch.setattr(sys, "stdout", None)
    monkeypatch.setattr(sys, "stderr", None)
    cli.main()
    assert calls[0]["windows_expand_args"] is False


def test_run_and_the_way_through_a_file_give_the_shots_of_algorithm_1(qhd, tmp_path):
    qhd(f"run {anchor.LINE} --engine fast --shots {anchor.SHOTS} --seed 1 --save run.npz")
    qhd(f"compile {anchor.LINE} --flat -o c.qasm2")
    job = AerSimulator().run(qasm2.load("c.qasm2"), shots=anchor.SHOTS, seed_simulator=1)
    (tmp_path / "counts.json").write_text(json.dumps(job.result().get_counts()))
    qhd("decode c.qasm2.decoder.json counts.json --save decoded.npz")
    for name in ("run.npz", "decoded.npz"):
        with np.load(name) as arrays:
            anchor.assert_drawn_from_it(arrays["samples"])


@pytest.mark.parametrize("name", ["bond", "engine", "delta", "shots"])
def test_varying_an_option_of_the_run_gets_advice_for_the_command_line(qhd, name):
    message = qhd(f"sweep x --bounds 0:1 {SMALL} --vary {name}=2,4").stderr
    assert "one sweep for each" in message
    assert "split_settings" not in message


def test_figures_that_an_earlier_run_left_are_named_and_kept(tmp_path, capsys):
    for name in ("old.png", "old.npz", "new.png", "mine.png"):
        (tmp_path / name).write_text("before")
    output.save_figures(str(tmp_path), lambda: {"new": new_figure(1, 1)}, ["old", "new", "absent"])
    assert "also holds old.npz, old.png, from an earlier run" in capsys.readouterr().err
    kept = {path.name for path in tmp_path.iterdir() if path.read_bytes() == b"before"}
    assert kept == {"old.png", "old.npz", "mine.png"}
