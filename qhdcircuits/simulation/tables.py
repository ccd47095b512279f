"""f and its gradient tabulated for groups of variables, and the means that they give."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qhdcircuits.arrays import Complexes, Reals
from qhdcircuits.errors import InputError
from qhdcircuits.problem.field import Field
from qhdcircuits.problem.landscape import Landscape

Group = tuple[int, ...]


class Snapshot(NamedTuple):
    """A product state, with one array for each batch of groups."""

    probabilities: list[Reals]
    amplitudes: list[Complexes] | None
    ancilla_zero_probability: float


class Batch:
    """Groups with equally many variables. Tables have an axis for the group, then the variables."""

    def __init__(self, landscape: Landscape, groups: list[Group], objectives: list[Field]) -> None:
        self.landscape, self.groups = landscape, groups
        self.variables = np.array(groups)
        #: f without its constant.
        self.objective = self._tabulate(objectives)

    def _tabulate(self, fields: Sequence[Field]) -> Reals:
        tables = [field.table(group) for field, group in zip(fields, self.groups, strict=True)]
        return np.stack(tables) if len(tables) > 1 else tables[0][None]

    def along(self, values: np.ndarray, axis: int) -> np.ndarray:
        """Values for each group and point of one variable, shaped to broadcast with a table."""
        shape = [1] * self.objective.ndim
        shape[0], shape[axis] = len(values), -1
        return values.reshape(shape)

    def derivative(self, axis: int) -> Reals:
        """∂f/∂u for the variable on this axis."""
        return self._tabulate([self.landscape.gradient[j] for j in self.variables[:, axis - 1]])

    def _squared_gradient(self, metric: Reals) -> Reals:
        total = np.zeros(self.objective.shape)
        for axis in range(1, total.ndim):
            square = self.derivative(axis)
            square *= square
            square *= self.along(metric[self.variables[:, axis - 1]], axis)
            total += square
        return total

    @cached_property
    def gradient_norm(self) -> Reals:
        """‖∇f‖² as the Hamiltonian has it."""
        return self._squared_gradient(self.landscape.metric)

    @cached_property
    def observed_gradient_norm(self) -> Reals | None:
        """‖∇f‖² in the user's units, or None if it is not finite on the grid."""
        try:
            if self.landscape.unit_box:
                return self._squared_gradient(self.landscape.grid.width**-2.0)
            return self.gradient_norm
        except InputError:
            return None


def batches(landscape: Landscape, groups: Sequence[Group]) -> list[Batch]:
    """The groups, which no term of f may couple, gathered by size."""
    group_of = np.empty(landscape.grid.dimension, dtype=np.int64)
    by_size = defaultdict(list)
    for number, group in enumerate(groups):
        group_of[list(group)] = number
        by_size[len(group)].append(number)
    fields = landscape.values.split(group_of)
    return [
        Batch(landscape, [groups[k] for k in numbers], [fields[k] for k in numbers])
        for numbers in by_size.values()
    ]


def mean(probabilities: Sequence[Reals], tables: Sequence[Reals | None]) -> float:
    """The mean of a sum over the groups. NaN if a table is missing."""
    return sum(
        np.nan if table is None else float(np.einsum("i,i", weights.ravel(), table.ravel()))
        for weights, table in zip(probabilities, tables, strict=True)
    )
