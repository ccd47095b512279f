"""The settings that a problem file may hold, each with the function that checks its type."""

from collections.abc import Callable

from qhdcircuits.problem.formats.values import boolean, choice, integer, real

SETTINGS: dict[str, Callable[[object], object]] = {
    "qubits": integer,
    "steps": integer,
    "substeps": integer,
    "order": integer,
    "shots": integer,
    "seed": integer,
    "step_size": real,
    "t0": real,
    "alpha": real,
    "beta": real,
    "gamma": real,
    "epsilon": real,
    "delta": real,
    "objective_scale": real,
    "unit_box": boolean,
    "split_groups": boolean,
    "native_rzz": boolean,
    "method": choice,
    "engine": choice,
    "oracle": choice,
    "hamiltonian": choice,
    "times": choice,
}
