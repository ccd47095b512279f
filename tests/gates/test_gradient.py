"""Block-encodings of the gradient as products of tables, and on sampled bits."""

import numpy as np
import pytest
import sympy
from dense import Dense, apply, assert_cost_is_exact, random_state, x, y

from qhdcircuits import AnticommutatorEncoding, Problem, compile_problem, estimate, simulate
from qhdcircuits.gates.base.cost_model import Price
from qhdcircuits.gates.base.named_gate import Block
from qhdcircuits.gates.gradient.encoding import Slopes, by_products, by_sampled_bits, index_shares
from qhdcircuits.problem.builtin import PAPER_PROBLEMS


def sampled(landscape, variables):
    return by_sampled_bits(Slopes(landscape, tuple(variables)))


def products(landscape, variables):
    return by_products(Slopes(landscape, tuple(variables)))


def prefer(kind, monkeypatch):
    """On a small problem, the planner would keep to tables."""
    monkeypatch.setattr("qhdcircuits.gates.gradient.encoding._MAX_PLAIN_QUBITS", 0)
    monkeypatch.setattr(
        Slopes, "price", lambda _, encoding, weight: Price(encoding.construction != kind)
    )


@pytest.mark.parametrize(
    ("kind", "expression", "qubits"),
    [
        (sampled, x**2 * y - x, [3, 2]),
        (sampled, (x - y) ** 3, [2, 2]),
        (sampled, x**4 + x * y, [2, 1]),
        (products, sympy.cos(x) * sympy.cos(2 * y) + x**2, [3, 3]),
        (products, sympy.sin(x - 2 * y), [3, 2]),
        (products, sympy.exp(x + y) + x**3 * y, [2, 3]),
    ],
)
def test_the_block_is_the_weighted_sum_of_the_slopes(kind, expression, qubits):
    dense = Dense(expression, {"x": (-1, 2), "y": (0, 1)}, qubits)
    encoding, data = kind(dense.landscape, range(2)), sum(qubits)
    reflection, prepare = encoding.reflection(controlled=False), encoding.prepare
    flags, everything = range(data, data + prepare.num_qubits), range(reflection.num_qubits)
    parts = [(prepare, flags), (reflection, everything), (prepare.inverse(), flags)]
    gate = Block("block", max(flags.stop, everything.stop), parts)

    shares, state = index_shares(dense.landscape, range(2)), random_state(dense.f.size)
    slopes = np.array(dense.slopes) * [[3], [1]]
    expected = shares @ slopes / (shares @ encoding.norms) * state
    assert np.linalg.norm(apply(gate, state) - expected) < 1e-11
    assert (encoding.norms >= np.abs(slopes).max(axis=1) - 1e-12).all()
    assert_cost_is_exact(reflection)


@pytest.mark.parametrize(
    ("kind", "expression"), [(sampled, x**2 * y), (products, sympy.cos(x) * sympy.exp(y))]
)
def test_they_encode_the_anticommutator(kind, expression):
    dense = Dense(expression, {"x": (-1, 2), "y": (0, 1)}, [2, 1], ["hard", "periodic"])
    gate = AnticommutatorEncoding(dense.landscape, gradient=kind(dense.landscape, range(2)))
    state = random_state(dense.f.size)
    assert np.allclose(gate.normalization * apply(gate, state), dense.anticommutator @ state)


@pytest.mark.parametrize("method", ["qsvt", "gqsp"])
@pytest.mark.parametrize("kind", ["sampled bits", "products of tables"])
def test_a_program_on_aer_is_within_epsilon(kind, method, monkeypatch):
    prefer(kind, monkeypatch)
    dense = Dense(x**2 * y, {"x": (-1, 2), "y": (0, 1)}, [2, 1])
    steps = {"steps": 1, "step_size": 0.1, "t0": 1, "alpha": -0.1, "beta": 0, "gamma": 1}
    program = compile_problem(dense.problem, qubits=[2, 1], method=method, **steps)
    assert estimate(program).groups[0]["construction"] == kind
    found = simulate(program, "aer").amplitudes.ravel("F")
    assert np.linalg.norm(found - dense.algorithm_1(**steps)[-1]) <= 1e-3


@pytest.mark.parametrize(("method", "most"), [("qsvt", 120_000), ("gqsp", 50_000)])
def test_the_papers_convex_problem_is_small_and_tight(method, most):
    settings = PAPER_PROBLEMS["convex"].settings
    report = estimate(compile_problem(Problem("convex"), method=method, **settings))
    assert report.gates["cx"] <= most * settings["steps"]
    assert report.normalization == pytest.approx(report.tight_normalization)


@pytest.mark.parametrize("problem", [Problem("himmelblau"), Problem("griewank:2", (-10, 10))])
def test_they_cost_a_seventh_of_one_table(problem):
    chosen, table = (
        estimate(compile_problem(problem, qubits=7, method="gqsp", steps=10, encoding=encoding))
        for encoding in ("auto", "table")
    )
    assert 7 * chosen.gates["cx"] <= table.gates["cx"]
    assert table.normalization == pytest.approx(chosen.tight_normalization)
    assert chosen.normalization >= chosen.tight_normalization


def test_aer_goes_back_to_tables_if_the_ancillas_do_not_fit(monkeypatch):
    prefer("sampled bits", monkeypatch)
    problem = Problem("(x + y)^6", (-1, 1))
    program = compile_problem(problem, qubits=3, steps=1, step_size=0.001, t0=1, method="gqsp")
    result = simulate(program, "aer")
    assert any("--encoding table" in warning for warning in result.warnings)
    assert np.linalg.norm(result.amplitudes - simulate(program, "fast").amplitudes) <= 1e-3
