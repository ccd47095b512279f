import json
from pathlib import Path

import numpy as np
import pytest
import scipy.stats

from qhdcircuits import InputError, Problem, Result, compile_problem, simulate
from qhdcircuits.results import result as result_module

PROBLEM = Problem("x*z + cos(3y) + x^2", {"x": (-1, 2), "y": (0, 1), "z": (3, 5)})
PROGRAM = compile_problem(PROBLEM, qubits=2, steps=5, step_size=0.1, t0=1, method="gauge")


@pytest.fixture(params=["aer", "fast"])
def result(request):
    return simulate(PROGRAM, request.param, shots=20_000, seed=3)


def test_shots_are_seeded_points_of_the_box_from_the_exact_distribution(result):
    assert np.allclose(result.sample_values, PROBLEM.evaluate(result.samples))
    assert result.best_f == result.sample_values.min()
    assert result.best_f == pytest.approx(PROBLEM.evaluate(list(result.best_x.values())))
    counts = np.zeros((4, 4, 4))
    np.add.at(counts, tuple(result.sample_indices.T), 1)
    assert (
        scipy.stats.chisquare(counts.ravel(), 20_000 * result.probabilities.ravel()).pvalue > 1e-3
    )
    assert np.array_equal(
        simulate(PROGRAM, result.engine, shots=20_000, seed=3).samples, result.samples
    )


def test_a_seed_is_recorded_so_that_any_run_replays():
    first = simulate(PROGRAM, shots=50)
    assert np.array_equal(simulate(PROGRAM, **first.inputs["options"]).samples, first.samples)


def test_without_shots_the_best_point_is_the_most_probable():
    result = simulate(PROGRAM, "fast")
    peak = np.unravel_index(result.probabilities.argmax(), (4, 4, 4))
    assert list(result.best_x.values()) == [-1 + 0.75 * peak[0], 0.25 * peak[1], 3 + 0.5 * peak[2]]


def test_marginals_follow_the_order_of_their_names(result):
    assert np.allclose(result.marginal("z", "y"), result.probabilities.sum(axis=0).T)
    with pytest.raises(InputError, match="distinct variables"):
        result.marginal("w")


def test_a_result_loads_whole(result, tmp_path):
    result.save(tmp_path / "run.npz")
    loaded = Result.load(tmp_path / "run.npz")
    assert loaded.as_dict() == json.loads(json.dumps(result.as_dict(), allow_nan=False))
    assert np.array_equal(loaded.amplitudes, result.amplitudes)
    with np.load(tmp_path / "run.npz") as arrays:
        assert np.array_equal(arrays["probabilities"], result.probabilities)


def test_a_file_of_format_version_1_still_loads():
    stored = Result.load(Path(__file__).parents[1] / "data" / "result_v1.npz")
    assert np.linalg.norm(stored.amplitudes - simulate(PROGRAM, "fast").amplitudes) < 1e-10
    assert stored.samples.shape == (5, 3)


def test_foreign_damaged_and_newer_files_are_named(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(result_module, "format_version", lambda grid: 99)
        simulate(PROGRAM).save(tmp_path / "newer.npz")
    (tmp_path / "cut.npz").write_bytes((tmp_path / "newer.npz").read_bytes()[:900])
    np.savez(tmp_path / "pickled.npz", header=np.array([print], dtype=object))
    np.save(tmp_path / "array.npy", np.ones(3))
    messages = {"cut.npz": "damaged", "pickled.npz": "pickled", "array.npy": "not an archive"}
    for name, message in (messages | {"newer.npz": "Upgrade", "absent": "no such file"}).items():
        with pytest.raises(InputError, match=message):
            Result.load(tmp_path / name)


@pytest.mark.parametrize(("offset", "value"), [(8, 0x20), (8, 0x01), (10, 8), (10, 99)])
def test_an_archive_with_damaged_flags_is_refused(tmp_path, offset, value):
    data = bytearray((Path(__file__).parents[1] / "released/39c2baf/result.npz").read_bytes())
    data[data.index(b"PK\x01\x02") + offset] = value
    (tmp_path / "r.npz").write_bytes(data)
    with pytest.raises(InputError, match="damaged"):
        Result.load(tmp_path / "r.npz")
