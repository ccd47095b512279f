"""A problem and its settings from a file or a line of text."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from qhdcircuits.objective.quadratic import QuadraticProgram
from qhdcircuits.problem.files import SUFFIXES, read_problem_file
from qhdcircuits.problem.model import Problem
from qhdcircuits.problem.variables import Interval
from qhdcircuits.schedules.settings import RUN_OPTIONS
from qhdcircuits.support.storage import PathLike


def load_problem(
    source: PathLike,
    bounds: Mapping[str | None, Interval] | None = None,
    *,
    variables: Sequence[str] | None = None,
    maximize: bool | None = None,
    constraints: Sequence[str] = (),
    ceiling: float | None = None,
) -> tuple[Problem, dict[str, Any]]:
    """Read a problem file. Text that does not name a file is taken as the objective itself.

    Args:
        source: The file's path, or an objective.
        bounds: Intervals by name, which override the file's. The key None stands for all.
        variables, maximize, ceiling: As in `Problem`. They override the file.
        constraints: As in `Problem`. They add to the file's.

    Returns:
        The problem, and the settings that the file holds. If those include options of a run, such
        as `shots`, `split_settings` sets them apart.

    Raises:
        InputError: If the file cannot be read, or does not state a problem.

    >>> _ = Path("well.json").write_text('{"objective": "x^2", "bounds": [-1, 1], "qubits": 4}')
    >>> problem, settings = load_problem("well.json")
    >>> problem.bounds, settings
    ({'x': (-1.0, 1.0)}, {'qubits': 4})
    """
    bounds = dict(bounds or {})
    if isinstance(source, str) and not _names_a_file(source):
        return Problem(
            source,
            bounds,
            variables=variables,
            maximize=bool(maximize),
            constraints=constraints,
            ceiling=ceiling,
        ), {}
    file = read_problem_file(source)
    objective = file.objective
    order = variables or file.variables
    if None in bounds and not order:
        # A variable that only the file's bounds mention stays a variable.
        bounds = dict.fromkeys(file.bounds, bounds[None]) | bounds
    problem = Problem(
        objective if isinstance(objective, str) else QuadraticProgram(*objective),
        bounds if None in bounds else file.bounds | bounds,
        variables=order,
        maximize=file.maximize if maximize is None else maximize,
        constraints=[*file.constraints, *constraints],
        ceiling=file.ceiling if ceiling is None else ceiling,
    )
    settings = dict(file.settings)
    if isinstance(schedule := settings.get("schedule"), str):
        settings["schedule"] = os.path.join(os.path.dirname(source), schedule)
    return problem, settings


def split_settings(given: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Set a file's options of a run apart from its settings.

    Args:
        given: The settings from `load_problem`.

    Returns:
        The keywords of `compile_problem`, and those of `simulate`.

    >>> split_settings({"qubits": 4, "shots": 100})
    ({'qubits': 4}, {'shots': 100})
    """
    options = {name: value for name, value in given.items() if name in RUN_OPTIONS}
    return {name: value for name, value in given.items() if name not in options}, options


def _names_a_file(text: str) -> bool:
    suffix = Path(text).suffix
    return suffix.lower() in SUFFIXES or (suffix[1:].isalpha() and os.path.isfile(text))
