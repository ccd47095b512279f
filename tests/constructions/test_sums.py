"""Sums whose terms share work qubits, and functions of linear forms, followed gate by gate."""

import numpy as np
import pytest
from arithmetic.checks import assert_cost_is_exact
from hypothesis import given, settings
from hypothesis import strategies as st
from sparse import SparseState

from qhdcircuits import InputError, Problem, compile_problem, estimate, simulate
from qhdcircuits.compiler import plan_potential
from qhdcircuits.constructions.linear_forms import LinearForms
from qhdcircuits.constructions.strings import Strings
from qhdcircuits.problem.rotated_wells import rotation

ONE_STEP = {"steps": 1, "step_size": 0.5, "t0": 1, "hamiltonian": "plain", "method": "gauge"}
WEIGHT = 0.5 * 1.5**3


def assert_has_the_phase(program, function, points=24):
    """On random basis states, the potential's own gates leave the phase of f and nothing else."""
    grid, potential = program.grid, program.shapes.potentials[0]
    indices = np.unique(grid.scattered_indices(points), axis=0)
    gate = program.evolution.gradient_register.lent_to(potential, potential.num_qubits)
    state = SparseState(gate.num_qubits, np.ones(len(indices)))
    bits = [
        index >> b & 1
        for index, axis in zip(indices.T, grid, strict=True)
        for b in range(axis.qubits)
    ]
    state.bits[:], before = 0, np.zeros_like(state.bits)
    state.bits[: grid.num_qubits] = before[: grid.num_qubits] = bits
    state.apply(gate)
    found = dict(zip(map(bytes, state.bits.T), state.amplitudes, strict=True))
    phases = np.array([found[bytes(row)] for row in before.T])
    error = np.abs(phases - np.exp(-1j * WEIGHT * function(*grid.points(indices).T))).max()
    assert 0 < error <= program.settings.epsilon


def chosen(program):
    return {part.construction.name for part in program.plan.potential}


@pytest.fixture
def only_linear_forms(monkeypatch):
    monkeypatch.setattr(plan_potential, "TERM_PHASES", (LinearForms,))
    monkeypatch.setattr(plan_potential, "WHOLE_PHASES", ())


@pytest.mark.usefixtures("only_linear_forms")
@settings(max_examples=4)
@given(st.integers(0, 99), st.lists(st.integers(1, 6), min_size=3, max_size=3))
def test_linear_forms_give_the_phase_of_each_term(seed, qubits):
    a, b, c = np.random.default_rng(seed).uniform(0.2, 2, size=(3, 3)).round(3) * [1, -1, 1]
    u, v = (f"({row[0]}*x + {row[1]}*y + {row[2]}*z)" for row in (a, b))
    text = f"{u}^4/9 - ({u} - 0.5)^3/5 + log(1 + exp({v})) + abs({c[0]}*x + {c[1]}*y - 0.1)"

    def function(*x):
        u, v = a @ x, b @ x
        return u**4 / 9 - (u - 0.5) ** 3 / 5 + np.logaddexp(0, v) + abs(c[:2] @ x[:2] - 0.1)

    given = ONE_STEP | {"oracle": "arithmetic", "boundary": ["hard", "periodic", "periodic"]}
    program = compile_problem(Problem(text, (-1, 1.5)), qubits=qubits, **given)
    assert chosen(program) == {"linear forms"}
    assert_has_the_phase(program, function)
    assert_cost_is_exact(next(iter(program.shapes.potentials[0].parts()))[0])


@pytest.mark.usefixtures("only_linear_forms")
@pytest.mark.parametrize("method", ["gauge", "gqsp"])
def test_linear_forms_meet_epsilon_on_aer(method):
    problem = Problem("cos(1.3x - 0.71y) + (0.37x + y)^4", (-1, 1))
    given = {"qubits": 3, "steps": 2, "step_size": 0.1, "t0": 1, "method": method}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(plan_potential, "WHOLE_PHASES", (Strings,))
        patch.setattr(Strings, "is_worth_pricing", lambda query, _: query == "grad")
        program = compile_problem(problem, oracle="auto", **given)
    assert "linear forms" in chosen(program)
    exact = simulate(compile_problem(problem, **given), "fast").amplitudes
    assert 0 < np.linalg.norm(simulate(program, "aer").amplitudes - exact) <= 1e-3


@pytest.mark.parametrize("text", ["sqrt(x + 1.317y + pi*z)", "where(x + 1.317y > pi*z, 1, 0)"])
def test_a_form_with_no_bounded_slope_is_left_to_other_constructions(text):
    program = compile_problem(Problem(text, (0, 1)), qubits=8, **ONE_STEP)
    assert chosen(program) == {"arithmetic, term by term"}


def test_rotated_wells_have_their_phase():
    program = compile_problem(Problem("rotated-wells:3", (-1, 1)), qubits=10, goal="t", **ONE_STEP)
    assert "linear forms" in chosen(program)

    def function(*x):
        y = rotation(3) @ x
        return (y**4 - (y - 1 / 32) ** 2 + 0.295648678894007).sum(axis=0)

    potential = program.shapes.potentials[0]
    assert not potential.cost.gradient_bits
    assert_has_the_phase(program, function)


def test_sixteen_rotated_wells_are_small():
    report = estimate(compile_problem(Problem("rotated-wells:16"), qubits=8, method="gauge"))
    assert report.gates["toffoli"] <= 150_000 * 200
    assert report.queries == {"f": 400, "grad": 0, "block_encoding": 0}


def test_a_long_product_is_kept_as_a_product():
    problem = Problem("prod(1 + sin(x[i])/9, i=1..32)", (-3, 3))
    assert problem.evaluate(np.ones(32)) == pytest.approx((1 + np.sin(1) / 9) ** 32)
    program = compile_problem(problem, qubits=3, **ONE_STEP)
    assert_has_the_phase(program, lambda *x: np.prod(1 + np.sin(x) / 9, axis=0))


def fit(rows):
    times = np.linspace(0.1, 4, rows).round(3)
    values = (2.5 * np.exp(-1.3 * times) + 0.5).round(3)
    pairs = zip(times, values, strict=True)
    text = " + ".join(f"({y} - a*exp(-{t}*b) - c)^2" for t, y in pairs)

    def function(a, b, c):
        return ((values - a[:, None] * np.exp(-np.outer(b, times)) - c[:, None]) ** 2).sum(axis=1)

    return Problem(text, (0.5, 3)), function


@pytest.mark.parametrize("most", [None, 330])
def test_batches_give_the_phase_of_the_sum(most):
    problem, function = fit(7)
    program = compile_problem(problem, qubits=8, max_qubits=most, **ONE_STEP)
    assert len(program.plan.potential) > 1
    assert program.num_qubits <= (most or 800)
    assert_has_the_phase(program, function)
    assert estimate(program).queries["f"] == 2


def test_ten_times_the_rows_take_few_more_qubits():
    few, many = (
        compile_problem(fit(rows)[0], qubits=8, method="gauge", goal="t") for rows in (10, 100)
    )
    assert many.num_qubits <= min(800, 1.5 * few.num_qubits)


def test_a_cap_splits_the_gradient_too():
    problem, _ = fit(12)
    given = {"qubits": 8, "steps": 1, "step_size": 0.01, "t0": 1, "oracle": "arithmetic"}
    free = compile_problem(problem, method="gqsp", **given)
    program = compile_problem(problem, method="gqsp", max_qubits=free.num_qubits // 2, **given)
    (part,), (encoding,) = program.plan.gradient, program.evolution.encodings
    assert part.construction.name == "arithmetic, term by term"
    indices, oracle = program.grid.scattered_indices(40), encoding.gradient.oracle
    errors = np.abs(oracle.evaluate(indices) - problem.gradient(program.grid.points(indices)))
    assert 0 < (errors @ np.sqrt(program.landscape.metric)).max() <= part.tolerance
    assert estimate(program).queries == estimate(free).queries
    with pytest.raises(InputError, match="max_qubits is 60"):
        compile_problem(problem, method="gqsp", max_qubits=60, **given)
