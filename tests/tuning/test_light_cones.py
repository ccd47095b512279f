import json

import numpy as np
import pytest
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap

from qhdcircuits import (
    Gaussian,
    InputError,
    Problem,
    QuadraticProgram,
    TunedSchedule,
    compile_problem,
    simulate,
    tune,
)
from qhdcircuits.tuning import responses
from qhdcircuits.tuning.light_cones import LightCones

WALLS = {"qubits": 2, "boundary": "reflecting"}


def banded(size, reach=1):
    generator = np.random.default_rng([size, reach])
    upper = np.triu(np.tril(generator.uniform(-1, 1, (size, size)), reach))
    return QuadraticProgram(upper + np.triu(upper, 1).T, generator.uniform(-1, 1, size))


def descent(problem, engine="mps", **settings):
    """The share of the way from f's mean to the grid's minimum that E[f] goes."""
    result = simulate(compile_problem(problem, **settings), engine)
    start = result.history["expected_f"][0]
    return (start - result.expected_f) / (start - result.grid_min)


@pytest.mark.parametrize(
    ("objective", "steps", "options"),
    [
        (banded(8), 2, {"qubits": 1}),
        ("a*b + sin(b*c*d) + d*g^2 + cos(g + h) + h*k + exp(a) + z", 1, {"qubits": 1}),
        (
            "a*b - b*c + c*d/2 + d*g + g^2",
            1,
            {
                "qubits": {"*": 2, "c": 1},
                "boundary": {"a": "hard", "d": "reflecting"},
                "initial_state": Gaussian(0.3, 0.4),
            },
        ),
    ],
)
def test_cones_that_fit_give_the_mean_of_the_whole_state(objective, steps, options):
    problem, generator = Problem(objective, (0, 1)), np.random.default_rng(0)
    trials = generator.uniform(0.3, 1, (3, steps, 2)) * [3, 0.1]
    programs = [compile_problem(problem, schedule=TunedSchedule(*w.T), **options) for w in trials]
    response = LightCones(programs[0]).response(2**20, generator)
    assert max(len(cone.variables) for cone in response.subsystems) < len(problem.variables)
    results = [simulate(program, "fast") for program in programs]
    descents = np.array([result.expected_f - result.values.mean() for result in results])
    # The cones' cost is in units of their own, which one trial fixes.
    units = np.array([response(weights)[0] for weights in trials]) / descents
    assert units[0] > 0
    np.testing.assert_allclose(units, units[0], rtol=1e-9)


@pytest.mark.parametrize(("size", "reach", "qubits"), [(6, 1, 2), (12, 3, 1), (12, 11, 1)])
def test_cut_cones_tune_nearly_as_well_as_the_whole_state(size, reach, qubits, monkeypatch):
    problem = Problem(banded(size, reach))
    options = {"cost": "mean", "steps": 2, "starts": 3, "qubits": qubits, "boundary": "reflecting"}
    whole = descent(problem, "fast", schedule=tune(problem, **options))
    for name in ("_QUICK_QUBITS", "_MOST_QUBITS"):
        monkeypatch.setattr(responses, name, 8)
    for name in ("_DRAFT_AMPLITUDES", "_FINAL_AMPLITUDES"):
        monkeypatch.setattr(responses, name, 2**11 if qubits == 2 else 2**13)
    assert descent(problem, "fast", schedule=tune(problem, **options)) > 0.95 * whole


def test_the_command_tunes_a_chain_of_sixty_qubits(qhd):
    program = banded(30)
    np.savez("chain.npz", Q=program.Q.toarray(), b=program.b)
    size = "--qubits 2 --boundary reflecting --steps 3 --starts 3"
    record = json.loads(qhd(f"tune chain.npz {size} -o s.json --json").stdout)
    assert record["expected_f"] < record["automatic_expected_f"]
    assert (record["schedule"]["cost"], "light cones" in record["warnings"][-1]) == ("mean", True)
    assert descent(Problem(program), schedule="s.json") > 0.7


def test_noise_decides_the_steps_of_a_wide_circuit():
    problem, chosen = Problem(banded(22)), []
    for error in (1e-5, 0.1):
        device = GenericBackendV2(22, coupling_map=CouplingMap.from_line(22), seed=1)
        for link in device.target["cx"].values():
            link.error = error
        chosen.append(tune(problem, backend=device, qubits=1, steps=3, starts=2).steps)
    assert chosen == [3, 1]


@pytest.mark.parametrize(
    ("objective", "options", "need"),
    [
        (banded(11), {"cost": "cvar"}, "the cost mean"),
        (banded(11), {"steps": 11}, "at most 10 steps"),
        ("sin(sum(x[i], i=1..11))", {}, "at most 14 qubits"),
    ],
)
def test_what_cones_cannot_do_is_refused(objective, options, need):
    with pytest.raises(InputError, match=need):
        tune(Problem(objective, (0, 1)), **WALLS | options)
