"""How fine a grid and how many steps `solve` takes by default, and on which engine.

A dense state holds a few coupled variables finely, or about twenty at their two ends. A chain holds
any number that are coupled in a narrow band. All else is searched in blocks.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from qhdcircuits.grid.band import Ordering
from qhdcircuits.grid.grid import Grid
from qhdcircuits.objective.expansion import Frame
from qhdcircuits.objective.model import Objective
from qhdcircuits.optimize.boxes import uses_gradient
from qhdcircuits.problem.model import Problem
from qhdcircuits.schedules.rules import overlaid
from qhdcircuits.schedules.settings import RULES, Settings

# By the number of coupled variables. Larger groups get one qubit a variable.
_QUBITS = {1: 7, 2: 6, 3: 5, 4: 4, 5: 3, 6: 3, 7: 2, 8: 2, 9: 2}
_MOST_DENSE_VARIABLES = 21
# By the number of variables in a window of a chain.
_CHAIN_QUBITS = {2: 4, 3: 2, 4: 2, 5: 1, 6: 1, 7: 1, 8: 1}
# Grid points × iterations: a few seconds of simulation.
_WORK = 2**23
_FEWEST_STEPS = 12
# A block has so many qubits and steps, and a variable one qubit of them if f is quadratic.
_BLOCK_QUBITS, _BLOCK_STEPS, _QUBITS_IN_A_BLOCK = 12, 30, 4


class Size(NamedTuple):
    settings: Settings
    engine: str

    def only(self, names: Sequence[str]) -> "Size":
        """For a problem in some of the variables."""
        own = {name: getattr(self.settings, name) for name in RULES}
        by_name = {name: value for name, value in own.items() if isinstance(value, Mapping)}
        changes = {name: {j: value[j] for j in names} for name, value in by_name.items()}
        return Size(self.settings.changed(**changes), self.engine)


def gauge_settings(given: Mapping[str, Any], qubits: int = Settings.qubits) -> Settings:  # type: ignore[assignment]
    """The given settings, over the method gauge and this many qubits."""
    own = overlaid(qubits, given.get("qubits", qubits))
    return Settings(method="gauge").changed(**{**given, "qubits": own})


def whole_size(
    problem: Problem, given: Mapping[str, Any], engine: str, is_on_device: bool
) -> Size | None:
    """For one circuit over all the variables, or None if that would be out of reach."""
    groups = problem.groups
    largest = max(map(len, groups))
    may_chain = engine in ("auto", "mps") and not uses_gradient(gauge_settings(given))
    if may_chain and not is_on_device and largest not in _QUBITS:
        width = int(Ordering.narrowest([problem.centred]).widths.max())
        if width in _CHAIN_QUBITS:
            qubits = min(_CHAIN_QUBITS[width], 2 if is_quadratic(problem.function) else 4)
            return Size(gauge_settings(given, qubits), "mps")
    if largest > _MOST_DENSE_VARIABLES and not (is_on_device or "qubits" in given):
        return None
    settings = gauge_settings(given, _QUBITS.get(largest, 1))
    if "steps" in given or settings.step_size is not None:
        return Size(settings, engine)
    grid = Grid.of(problem.bounds, settings.qubits)
    points = sum(2 ** grid.qubits_of(group) for group in groups)
    steps = min(settings.steps, max(_FEWEST_STEPS, _WORK // points))
    return Size(settings.changed(steps=steps), engine)


def block_size(problem: Problem, given: Mapping[str, Any], engine: str) -> tuple[int, Size]:
    """How many variables a block has, and the size of its circuit."""
    qubits = 1 if is_quadratic(problem.function) else _QUBITS_IN_A_BLOCK
    settings = gauge_settings({"steps": _BLOCK_STEPS, **given}, qubits)
    longest = int(Grid.of(problem.bounds, settings.qubits).lengths.max())
    size = Size(settings.for_variables(problem.variables), "fast" if engine == "auto" else engine)
    return max(1, _BLOCK_QUBITS // longest), size


def is_quadratic(function: Objective) -> bool:
    """If so, the minimum is at the ends of most variables, or else a polish finds it."""
    if function.has_black_box:
        return False
    centred = function.centred(Frame(np.zeros(function.dimension), np.ones(function.dimension)))
    return all(slope.is_affine for slope in centred.gradient)
