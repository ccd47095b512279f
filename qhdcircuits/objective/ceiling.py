"""A function with a ceiling, which stands wherever the function is higher or is not defined.

A circuit needs a finite phase at every grid point. The minimum is not moved by a ceiling above it.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from qhdcircuits.objective import graph
from qhdcircuits.objective.functions import call
from qhdcircuits.objective.graph import Node, Variable, as_node
from qhdcircuits.objective.model import Objective
from qhdcircuits.support.arrays import Reals


def capped(function: Objective, ceiling: float, box: Reals) -> Objective:
    """min(f, ceiling). Unless f is known to be finite in the box, circuits take it as a table."""
    formula = function.formula
    if not formula.variables:
        return function
    if _is_bounded(formula, box):
        node = call("min", formula, as_node(ceiling))
    else:
        node = _Below(formula, ceiling, formula, ceiling)
    return Objective.of(node, function.frame, function.label)


def _is_bounded(formula: Node, box: Reals) -> bool:
    bounds: dict[Node, Any] = {Variable(j): tuple(box[:, j]) for j in formula.variables}
    with np.errstate(all="ignore"):
        graph.bounded(formula, bounds)
    return bool(np.isfinite(list(bounds.values())).all())


@dataclass(frozen=True, eq=False)
class _Below(Node):
    """`value` where `test` is below the ceiling, and `otherwise` where it is above it or NaN.

    Its operands are its variables, so that no arithmetic is built for what is not finite.
    """

    test: Node
    ceiling: float
    value: Node
    otherwise: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "operands", tuple(map(Variable, self.test.variables)))

    @property
    def is_black_box(self) -> bool:
        return True

    def compute(self, *operands: Any) -> Any:
        coordinates = dict(zip(self.test.variables, map(np.asarray, operands), strict=True))
        with np.errstate(all="ignore"):
            test = self.test.evaluate(coordinates)
            value = test if self.value == self.test else self.value.evaluate(coordinates)
        return np.where(test < self.ceiling, value, self.otherwise)

    def slopes(self) -> Iterable[tuple[Node, Node]]:
        for j, slope in graph.derivatives(self.value).items():
            yield Variable(j), _Below(self.test, self.ceiling, slope, 0.0)

    def text(self, names: Sequence[str]) -> str:
        test, value = self.test.text(names), self.value.text(names)
        if self.value == self.test:
            return f"min({test}, {self.ceiling:.6g})"
        return f"where({test} < {self.ceiling:.6g}, {value}, 0)"
