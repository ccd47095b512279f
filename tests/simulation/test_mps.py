import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qhdcircuits import (
    Gaussian,
    InputError,
    Problem,
    Result,
    compile_problem,
    simulate,
    sweep,
)

SHORT = {"method": "gauge", "steps": 5, "step_size": 0.1, "t0": 1}


def chain(size, order=None):
    text = " + ".join(f"{np.cos(3.0 * j):.3f}*x{j}*x{j + 1} + x{j}/5" for j in range(size - 1))
    return Problem(text, (-1, 1), variables=order)


def random_problem(generator):
    shapes = ["{}*{}", "sin({} + 2{})", "{}*{}^2*{}", "exp({}/2)", "abs({} - {} + 0.013)"]
    terms = [
        f"{generator.normal():.3f}*" + shape.format(*generator.permutation(list("abcdf")))
        for shape in generator.choice(shapes, 5)
    ]
    return Problem(" + ".join([*terms, "3 + a + b + c + d + f"]), (-1, 1.5))


@settings(max_examples=12)
@given(st.integers(0, 10**6))
def test_at_full_bond_it_meets_the_dense_emulation(seed):
    generator = np.random.default_rng(seed)
    program = compile_problem(
        random_problem(generator),
        qubits=generator.integers(1, 3, 5).tolist(),
        boundary=generator.choice(["periodic", "reflecting", "hard"], 5).tolist(),
        kinetic=str(generator.choice(["spectral", "finite-difference"])),
        order=int(generator.integers(1, 3)),
        beta=float(generator.choice([0, 0.1])),
        initial_state=Gaussian(0.2, 0.5) if seed % 2 else None,
        **SHORT,
    )
    chained, dense = simulate(program, "mps", bond=64), simulate(program, "fast")
    assert np.linalg.norm(chained.amplitudes - dense.amplitudes) < 1e-8
    assert chained.discarded_weight < 1e-12
    assert chained.grid_min == pytest.approx(dense.grid_min, abs=1e-12)
    np.testing.assert_allclose(chained.marginal("d", "a"), dense.marginal("d", "a"), atol=1e-8)
    for name, series in dense.history.items():
        np.testing.assert_allclose(chained.history[name], series, atol=1e-8)


def test_an_entangled_initial_state():
    amplitudes = np.random.default_rng(0).normal(size=(4, 4, 4))
    program = compile_problem(chain(3), qubits=2, initial_state=amplitudes, **SHORT)
    difference = simulate(program, "mps").amplitudes - simulate(program, "fast").amplitudes
    assert np.linalg.norm(difference) < 1e-8


def test_the_error_follows_the_discarded_weight():
    program = compile_problem(chain(7), qubits=2, steps=20, method="gauge")
    exact = simulate(program, "fast", history=False).amplitudes
    results = [simulate(program, "mps", bond=bond, history=False) for bond in (1, 2, 4, 8, 24)]
    errors = np.array([1 - abs(np.vdot(exact, each.amplitudes)) ** 2 for each in results])
    discarded = np.array([each.discarded_weight for each in results])
    assert (np.diff(errors) < 0).all()
    assert (np.diff(discarded) < 0).all()
    # The errors of the steps add up as amplitudes at worst.
    assert ((discarded / 3 < errors) & (errors < 20 * discarded)).all()
    assert (errors <= [each.infidelity_bound + 1e-12 for each in results]).all()
    assert "--bond 2" in results[0].warnings[-1]
    assert not any("discarded" in warning for warning in results[-1].warnings)


def test_small_cuts_that_add_up_coherently_are_warned_of():
    problem = Problem("(x^2-1)^2 + (y^2-1)^2 + 0.004x*y", (-2, 2))
    program = compile_problem(problem, qubits=3, method="gauge")
    cut, exact = simulate(program, "mps", bond=1), simulate(program, "fast")
    infidelity = 1 - abs(np.vdot(cut.amplitudes, exact.amplitudes)) ** 2
    assert 20 * cut.discarded_weight < infidelity <= cut.infidelity_bound
    assert "can add up to an infidelity" in cut.warnings[-1]


def test_aers_matrix_product_method_checks_it_where_no_dense_state_fits():
    program = compile_problem(chain(20), qubits=2, epsilon=1e-8, **SHORT | {"steps": 2})
    gates = simulate(program, "aer", aer_options={"method": "matrix_product_state"})
    emulated = simulate(program, "mps", bond=32)
    assert not gates.is_emulation
    np.testing.assert_allclose(
        gates.history["expected_f"], emulated.history["expected_f"], atol=1e-6
    )
    assert abs(np.diff(gates.history["expected_f"])).max() > 0.01
    np.testing.assert_allclose(gates.marginal("x3", "x4"), emulated.marginal("x3", "x4"), atol=1e-6)


def test_auto_takes_it_and_orders_shuffled_variables():
    names = np.random.default_rng(0).permutation([f"x{j}" for j in range(30)]).tolist()
    plain, shuffled = (
        simulate(compile_problem(chain(30, order), qubits=2, **SHORT), history=False)
        for order in (None, names)
    )
    assert (shuffled.engine, shuffled.is_emulation) == ("mps", True)
    assert shuffled.expected_f == pytest.approx(plain.expected_f, abs=1e-5)


def test_samples_follow_the_state():
    program = compile_problem(chain(4), qubits=2, steps=20, method="gauge")
    result = simulate(program, "mps", shots=20_000, seed=1, history=False)
    shares = np.zeros(program.grid.shape)
    np.add.at(shares, tuple(result.sample_indices.T), 1 / 20_000)
    exact = simulate(program, "fast").probabilities
    assert np.abs(shares - exact).sum() < 0.1 < np.abs(exact - exact.mean()).sum() / 5


def test_a_large_result_saves_loads_and_plots(qhd):
    text = chain(30).description.replace(" ", "")
    line = f"run {text} --bounds -1:1 --qubits 2 --steps 4 --method gauge --shots 9 --json"
    record = json.loads(qhd(f"{line} --bond 4 --save run.npz --plot run.png").stdout)
    stored = Result.load("run.npz")
    assert (stored.expected_f, stored.discarded_weight) == (
        record["expected_f"],
        record["discarded_weight"],
    )
    assert stored.marginal("x7").sum() == pytest.approx(1)
    np.testing.assert_allclose(stored.sample_values, chain(30).evaluate(stored.samples))
    with pytest.raises(InputError, match="marginals"):
        _ = stored.probabilities


def test_a_sweep_reports_the_discarded_weight():
    table = sweep(chain(5), {"steps": [9]}, engine="mps", bond=1, jobs=1, qubits=2, method="gauge")
    assert table.rows[0]["discarded_weight"] > 1e-3


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("qsvt", {"engine": "mps"}, "--method gauge"),
        ("gauge", {"engine": "fast", "bond": 3}, "for the engine mps"),
        ("gauge", {"engine": "mps", "bond": 0}, "from 1 up"),
    ],
)
def test_refusals(method, options, message):
    with pytest.raises(InputError, match=message):
        simulate(compile_problem(chain(3), qubits=2, **SHORT | {"method": method}), **options)
