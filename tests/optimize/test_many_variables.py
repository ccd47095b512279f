import itertools

import numpy as np
import pytest

from qhdcircuits import Problem, QuadraticProgram, solve


def concave_chain(size):
    """The program, and its minimum by dynamic programming over the corners."""
    generator = np.random.default_rng(size)
    links, b = generator.uniform(-2, 2, size - 1), generator.uniform(-1, 1, size)
    least = np.array([0, b[0]])
    for link, own in zip(links, b[1:], strict=True):
        least = np.array([least.min(), min(least[0], least[1] + link) + own])
    return Problem(QuadraticProgram(np.diag(links, 1) + np.diag(links, -1), b)), least.min()


def dense(size):
    generator = np.random.default_rng(size)
    upper = np.triu(generator.normal(size=(size, size)), 1)
    return upper + upper.T, generator.normal(size=size)


def test_the_samples_of_a_chain_come_close_to_its_minimum():
    problem, minimum = concave_chain(30)
    solution = solve(problem, seed=1, steps=60, safety_net=False)
    assert (solution.rounds[0].result.engine, solution.is_hybrid) == ("mps", False)
    assert solution.fun == pytest.approx(minimum, abs=1e-9)
    uniform = problem.evaluate(np.full(30, 0.5))
    assert solution.sample_values.mean() - minimum < 0.25 * (uniform - minimum)


def test_a_dense_program_is_searched_in_blocks_that_the_circuits_solve():
    Q, b = dense(24)
    solution = solve(Problem(QuadraticProgram(Q, b)), seed=1, time_limit=1e-9, refine=False)
    (block,) = solution.rounds
    assert (solution.is_hybrid, solution.stopped_by) == (True, "time limit")
    assert "hybrid" in solution.warnings[0]
    corners = np.tile(block.held, (2 ** len(block.free), 1))
    corners[:, block.free] = list(itertools.product([0, 1], repeat=len(block.free)))
    values = np.einsum("ij,jk,ik->i", corners, Q, corners) / 2 + corners @ b
    assert solution.fun == pytest.approx(values.min())
    assert solution.sample_values.mean() < np.quantile(values, 0.05)


def test_an_interrupted_search_gives_its_best_point():
    def interrupt(done, total):
        raise KeyboardInterrupt

    problem = Problem(QuadraticProgram(*dense(24)))
    solution = solve(problem, seed=1, progress=interrupt)
    assert solution.stopped_by == "interruption"
    assert solution.fun <= solution.sample_values.min() + 1e-9
    assert solution.total_cost["circuits"] == len(solution.rounds) > 1


def test_the_command_says_that_it_is_a_hybrid(qhd):
    Q, b = dense(24)
    np.savez("dense.npz", Q=Q, b=b)
    outcome = qhd("solve dense.npz --time-limit 0.01")
    assert (outcome.exit_code, "this is a hybrid" in outcome.stderr) == (0, True)


def test_a_time_limit_covers_the_counting_of_gates(monkeypatch):
    solution = solve(Problem(QuadraticProgram(*dense(24))), seed=1, time_limit=0.2)
    monkeypatch.delattr("qhdcircuits.optimize.rounds.estimate")
    record = solution.as_dict()
    assert record["total_cost"]["circuits"] == len(solution.rounds)
    assert record["samples"][0]["fun"] == solution.sample_values.min()
