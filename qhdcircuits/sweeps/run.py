"""`sweep`: from a grid of settings to a table.

Points that a journal already holds are taken from it. The rest run in local processes or on a Dask
cluster, and go into the journal as they finish.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import numpy as np

from qhdcircuits.problem.model import Problem, require_problem
from qhdcircuits.schedules.settings import RULES, Settings
from qhdcircuits.simulation.kernels import default_threads
from qhdcircuits.support.checks import THE_REST, require_counts
from qhdcircuits.support.errors import InputError
from qhdcircuits.support.records import json_ready
from qhdcircuits.support.storage import PathLike, guarding_inputs
from qhdcircuits.sweeps.cluster import on_cluster
from qhdcircuits.sweeps.journal import Journal
from qhdcircuits.sweeps.point import Job, Point, Runner, Task
from qhdcircuits.sweeps.processes import in_processes
from qhdcircuits.sweeps.table import Table, require_table_path

MAX_POINTS = 100_000


@guarding_inputs()
def sweep(
    problem: Problem,
    vary: Mapping[str, Iterable[Any]],
    *,
    estimate: bool = False,
    output: PathLike | None = None,
    jobs: int | None = None,
    dask: Any = None,
    engine: str = "auto",
    delta: float = 1.0,
    initial_state: Any = None,
    progress: Callable[[int, int], None] | None = None,
    bond: int | None = None,
    **settings: Any,
) -> Table:
    """Simulate or estimate a problem at every combination of some settings.

    A point that fails gets a row with its error, and the others go on.

    Args:
        problem: The objective and its box.
        vary: The values of each setting to sweep, by its name in `Settings`.
        estimate: Count each circuit, and simulate none.
        output: A `.csv` or `.json` file for the table. Finished points are kept beside it, with
            `.journal` added to the name, and a sweep that finds them there does not repeat them.
        jobs: How many local processes to use. By default, one for each core.
        dask: In place of local processes, a scheduler's address, a cluster or a `Client`.
        engine, delta, bond: As in `simulate`.
        initial_state: As in `compile_problem`.
        progress: Called with the points done and their total.
        settings: Those that stay fixed. A variable that is named here, as in `qubits={"x": 2}`,
            keeps its value while that setting is varied for the others.

    Returns:
        A row of figures for each combination.

    Raises:
        InputError: If a setting is unknown, or `output` cannot be written.

    >>> vary = {"steps": [10, 20]}
    >>> table = sweep(Problem("x^2", (-1, 1)), vary, estimate=True, jobs=1, method="gauge")
    >>> [row["queries_f"] for row in table.rows]
    [10, 20]
    """
    require_problem(problem)
    grid = _points(vary)
    fixed = {name: value for name, value in settings.items() if name not in vary}
    for name in vary.keys() & settings.keys():
        if isinstance(by_variable := settings[name], Mapping):
            fixed[name] = {v: own for v, own in by_variable.items() if v not in (THE_REST, None)}
    if schedule := Settings().changed(**fixed).schedule:
        # Workers on other machines cannot read its file.
        fixed["schedule"] = schedule
    task = Task(problem, fixed, initial_state, estimate, engine, delta, bond)
    keys = [task.key(point) if output else repr(point) for point in grid]

    journal = None
    if output is not None:
        require_table_path(output)
        journal = Journal(Path(f"{output}.journal"))
    figures = dict(journal.finished) if journal else {}
    resumed = sum(key in figures for key in keys)
    pending = {key: point for key, point in zip(keys, grid, strict=True) if key not in figures}
    with workers(task, jobs, dask, len(pending)) as run:
        for done, (key, own) in enumerate(run(pending), 1):
            figures[key] = own
            if journal and "error" not in own:
                journal.add(key, own)
            if progress:
                progress(resumed + done, resumed + len(pending))

    rows = [{**point, **figures[key]} for key, point in zip(keys, grid, strict=True)]
    columns = [*dict.fromkeys(name for row in rows for name in row if name != "error"), "error"]
    rows = [{name: row.get(name) for name in columns} for row in rows]
    table = Table(tuple(vary), rows, resumed, task.inputs())
    if output is not None:
        table.save(output)
    return table


def workers(task: Job, jobs: int | None, dask: Any, most: int) -> AbstractContextManager[Runner]:
    """Up to `most` local processes, or a Dask cluster. `jobs` and `dask` are as in `sweep`."""
    require_counts(jobs=jobs)
    if dask is None:
        return in_processes(task, min(jobs or default_threads(), most))
    if jobs is not None:
        raise InputError("give a number of local jobs or a Dask cluster, not both")
    return on_cluster(task, dask)


def _points(vary: Mapping[str, Iterable[Any]]) -> list[Point]:
    """Every combination, with the last setting changing fastest."""
    if not (isinstance(vary, Mapping) and vary):
        raise InputError("a sweep needs a setting to vary, with a list of its values")
    # Unknown names are refused here, and a bad value is the failure of its own points.
    Settings().changed(**dict.fromkeys(vary.keys() - RULES.keys()))
    axes = []
    for name, given in vary.items():
        is_list = np.iterable(given) and not isinstance(given, str)
        values = json_ready(list(itertools.islice(given, MAX_POINTS + 1))) if is_list else []
        if not values or not all(isinstance(v, str | int | float | None) for v in values):
            raise InputError(f"the values of {name} must be a list of numbers or of names")
        axes.append(values)
    if math.prod(map(len, axes)) > MAX_POINTS:
        raise InputError(f"a sweep may have at most {MAX_POINTS:,} points")
    return [dict(zip(vary, values, strict=True)) for values in itertools.product(*axes)]
