"""Search for the cost to solution of the named cases, or of all, and store what is found.

Each winner goes to solutions/NAME.toml, and what was measured to solutions/measured.json. All the
cases take about a quarter of an hour of CPU time. `regenerate.py` then counts the stored winners.
"""

import json
import sys
import time
from collections.abc import Callable
from functools import partial

import numpy as np
import scipy.optimize
from solutions import FOLDER, MEASURED

from qhdcircuits import Problem, cost_to_solution
from qhdcircuits.problem.builtin import PAPER_PROBLEMS
from qhdcircuits.support.storage import write_text

DIMENSIONS = (2, 5, 10, 20, 50)
# The search's own count of simulations ends it long before.
TIME_LIMIT = 3600


def near_minimum(problem: Problem) -> tuple[Problem, float]:
    """With a target 1% of the way from the best of many local minima to the median of f."""
    lower, upper = problem.corners
    points = np.random.default_rng(0).uniform(lower, upper, (4096, len(lower)))
    values = problem.evaluate(points)
    options = {"jac": problem.gradient, "bounds": scipy.optimize.Bounds(lower, upper)}
    starts = points[np.argsort(values)[:40]]
    least = min(scipy.optimize.minimize(problem.evaluate, x, **options).fun for x in starts)
    return problem, float(f"{least + (np.median(values) - least) / 100:.4g}")


def named(name: str, target: float, box: tuple[float, float] | None = None):
    return Problem(name, box), target


CASES: dict[str, Callable[[], tuple[Problem, float]]] = {
    **{
        f"styblinski-tang_{d}": partial(named, f"styblinski-tang:{d}", round(-38.966 * d, 1))
        for d in DIMENSIONS
    },
    **{f"ackley_{d}": partial(named, f"ackley:{d}", 1, (-4, 5)) for d in (2, 5, 10, 20)},
    **{f"rotated-wells_{d}": partial(named, f"rotated-wells:{d}", 0.08) for d in DIMENSIONS},
    "rastrigin_20": partial(named, "rastrigin:20", 8, (-4.1, 5.7)),
    **{name: lambda name=name: near_minimum(Problem(name)) for name in PAPER_PROBLEMS},
}


def search(name: str) -> dict:
    problem, target = CASES[name]()
    start = time.process_time()
    report = cost_to_solution(problem, target, time_limit=TIME_LIMIT, jobs=1)
    record, path = report.as_dict(), FOLDER / f"{name}.toml"
    if report.winner:
        report.save(path)
    else:
        path.unlink(missing_ok=True)
    kept = ("target", "engine", "success_probability", "error", "shots", "why_not", "baselines")
    seconds = time.process_time() - start
    print(f"{name}: {report}, in {seconds:.0f} CPU seconds", flush=True)
    return {key: record[key] for key in kept} | {"search_cpu_seconds": round(seconds)}


def main(names: list[str]) -> None:
    if set(names) - CASES.keys():
        raise SystemExit(f"{__doc__}\nThe cases are {', '.join(CASES)}.")
    FOLDER.mkdir(exist_ok=True)
    for name in names or CASES:
        found = {name: search(name)}
        stored = (json.loads(MEASURED.read_text("utf-8")) if MEASURED.exists() else {}) | found
        in_order = {case: stored[case] for case in CASES if case in stored}
        write_text(MEASURED, json.dumps(in_order, indent=1) + "\n")


if __name__ == "__main__":
    main(sys.argv[1:])
