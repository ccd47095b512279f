import json
from pathlib import Path

import numpy as np
import pytest

from qhdcircuits import Decoder, InputError, Problem, Result, compile_problem, simulate, sweep

SHORT = {"method": "gauge", "steps": 6, "epsilon": 1e-8}
ENGINES = ["fast", "mps", "aer", "aer-gates"]


def mesh(program):
    return np.meshgrid(*(axis.points() for axis in program.grid), indexing="ij")


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("sign", [1, -1])
def test_success_is_feasible_and_within_the_target_in_the_users_units(engine, sign):
    problem = Problem(
        f"{sign}*(x*y + z^2 - y + 3)", (-1, 1), maximize=sign < 0, constraints="x + y <= 0.3"
    )
    program = compile_problem(problem, qubits=2, target=sign * 3.0, oracle="phase", **SHORT)
    result, (x, y, z) = simulate(program, engine), mesh(program)
    is_low, is_feasible = x * y + z**2 - y <= 0, x + y <= 0.3
    expected = result.probabilities[is_low & is_feasible].sum()
    assert result.success_probability == pytest.approx(expected, abs=1e-12)
    assert result.history["success_probability"][0] == pytest.approx(np.mean(is_low & is_feasible))
    assert expected < result.probabilities[is_low].sum() - 1e-3
    assert (result.success_is_exact, result.target_is_reachable) == (True, True)


def test_the_penalty_of_an_equality_does_not_count_towards_f():
    problem = Problem("x", {"x": (0, 4), "y": (0, 4)}, constraints="x + y = 3.4")
    result = simulate(compile_problem(problem, qubits=2, target=1, **SHORT), "fast")
    expected = result.probabilities[0, 3] + result.probabilities[1, 2:].sum()
    assert result.success_probability == pytest.approx(expected)


@pytest.mark.parametrize("engine", ["fast", "mps", "aer"])
@pytest.mark.parametrize(
    ("problem", "target", "reason"),
    [
        (Problem("(x - 0.2)^2 + y", (0, 2)), 0.03, "the best one has f = 0.04."),
        (Problem("x + y", (0, 2), maximize=True), 3.5, "the best one has f = 3."),
        (Problem("x + y", (0, 2), constraints="x*y >= 1"), 1.5, "best feasible one has f = 2."),
        (Problem("x + y", (0, 2), constraints="x*y >= 3"), 9, "none is feasible"),
    ],
)
def test_a_target_that_no_grid_point_reaches(engine, problem, target, reason):
    program = compile_problem(problem, qubits=2, target=target, oracle="phase", **SHORT)
    samples = Decoder.of(program).decode({"0000": 3})
    for outcome in (simulate(program, engine), samples):
        assert (outcome.success_probability, outcome.target_is_reachable) == (0, False)
        assert reason in outcome.warnings[-1]


def test_a_coarse_grid_no_longer_succeeds_far_from_the_minimum():
    program = compile_problem(Problem("rosenbrock:10"), qubits=3, target=1, **SHORT)
    result = simulate(program, history=False)
    assert (result.engine, result.success_probability) == ("mps", 0)
    assert "no grid point reaches the target 1" in result.warnings[-1]


def test_fifty_separable_variables_against_their_samples():
    program = compile_problem(
        Problem("styblinski-tang:50"), qubits=5, steps=50, method="gauge", target=-1700
    )
    result = simulate(program, "fast", shots=20_000, seed=1, history=False)
    lower, upper = result.success_bounds
    assert 0.05 < lower <= result.success_probability <= upper < min(0.95, lower + 0.01)
    assert np.mean(result.sample_values <= -1700) == pytest.approx(upper, abs=0.015)


def test_files_keep_the_target(qhd):
    Path("p.toml").write_text(
        'objective = "x + 2y"\nbounds = [0, 4]\nmaximize = true\n'
        'qubits = 2\nsteps = 3\nmethod = "gauge"\ntarget = 7\n'
    )
    assert "(f ≥ 7)" in qhd("run p.toml --save run.npz --plot run.png").stdout
    stored = Result.load("run.npz")
    assert stored.success_probability == pytest.approx(
        stored.probabilities[stored.values <= -7].sum()
    )
    assert stored.target_is_reachable
    assert json.loads(str(np.load("run.npz")["header"]))["version"] == 4

    qhd("compile p.toml -o c.qasm")
    Path("counts.json").write_text('{"1111": 1, "1011": 3, "0011": 6}')
    record = json.loads(qhd("decode c.qasm.decoder.json counts.json --json").stdout)
    assert record["success_probability"] == pytest.approx(0.4)
    assert "0.1 (f ≥ 8)" in qhd("decode c.qasm.decoder.json counts.json --target 8").stdout
    decoder = Decoder.load("c.qasm.decoder.json")
    assert decoder.with_target(8).decode({"1111": 1, "1011": 3}).success_probability == 0.25
    with pytest.raises(InputError, match="target must be a finite number"):
        decoder.with_target(np.nan)


def test_a_sweep_varies_the_target():
    table = sweep(Problem("x^2", (-1, 1)), {"target": [-1, 0, 1]}, qubits=2, jobs=1, **SHORT)
    never, sometimes, always = (row["success_probability"] for row in table.rows)
    assert never == 0 < sometimes < 0.999 < always
    assert "no grid point" in table.rows[0]["warnings"]
