"""The final distribution for one row of weights after another, as quickly as NumPy can give it.

A search needs thousands of runs and three digits of each. So this works in single precision, runs
groups of variables that are alike only once, and measures nothing on the way. No figure that a
user sees comes from here: the winner of a search goes through `simulate`.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache, partial, reduce

import numpy as np
import scipy.fft

from qhdcircuits.gates.initial_state import Preparation, independent_groups
from qhdcircuits.grid.axis import Axis
from qhdcircuits.grid.landscape import Landscape
from qhdcircuits.support.arrays import Complexes, Reals

# On an axis with up to this many points, a matrix product is quicker than a fast transform.
_MOST_DENSE_POINTS = 128
# The phases of as many steps are computed together as give this many numbers.
_PHASES_AT_ONCE = 2**15


class Emulator:
    """Steps of exp(−i·a·f/height) and then exp(−i·b·p²), for each row (a, b) of weights.

    Attributes:
        groups: The variables of each group that stays independent of the others.
        values: Each group's part of f/height on its grid, less its least value.
        distinct: For each group, the number of the first one with the same axes, f and start.
    """

    def __init__(self, landscape: Landscape, preparation: Preparation, height: float) -> None:
        grid = landscape.grid
        self.groups = independent_groups(landscape, preparation)
        is_split = preparation.is_product
        functions = landscape.values.split(landscape.group_of) if is_split else [landscape.values]
        tables = map(grid.table, functions, self.groups)
        self.values = [(table - table.min()) / height for table in tables]
        starts = [preparation.amplitudes(group) for group in self.groups]

        first_alike: dict[object, int] = {}
        by_axes: dict[tuple[Axis, ...], list[int]] = {}
        self.distinct = []
        for number, group in enumerate(self.groups):
            axes = tuple(grid[j].on_unit_interval for j in group)
            key = axes, np.float32(self.values[number]).tobytes(), starts[number].tobytes()
            self.distinct.append(first_alike.setdefault(key, number))
            if self.distinct[-1] == number:
                by_axes.setdefault(axes, []).append(number)
        self._stacks = [
            (numbers, Stack(axes, [self.values[g] for g in numbers], [starts[g] for g in numbers]))
            for axes, numbers in by_axes.items()
        ]

    @property
    def points(self) -> int:
        """How many amplitudes a step updates."""
        return sum(self.values[number].size for number in set(self.distinct))

    def probabilities(self, weights: Reals) -> list[Reals]:
        """The final distribution of each group."""
        found: dict[int, Reals] = {}
        for numbers, stack in self._stacks:
            found.update(zip(numbers, stack.probabilities(weights), strict=True))
        return [found[number] for number in self.distinct]


class Stack:
    """Groups that have the same axes, with the group on axis 0 of every array.

    `kept_modes` weighs the modes of p² in each step, so that it can absorb some of them.
    """

    def __init__(
        self,
        axes: Sequence[Axis],
        values: Sequence[Reals],
        starts: Sequence[Complexes],
        kept_modes: Reals | None = None,
    ) -> None:
        self._modes = Modes(axes, np.complex64)
        self._values = np.array(values, dtype=np.float32)
        self._energies = reduce(np.add.outer, [axis.energies() for axis in axes]).astype(np.float32)
        self._start: Complexes = np.array(starts, dtype=np.complex64)
        self._kept_modes = kept_modes

    def probabilities(self, weights: Reals) -> Reals:
        state = self._start.copy()
        steps_at_once = math.ceil(_PHASES_AT_ONCE / state.size)
        for first in range(0, len(weights), steps_at_once):
            potential, kinetic = weights[first : first + steps_at_once].astype(np.float32).T
            drifts = _phases(kinetic, self._energies)
            if self._kept_modes is not None:
                drifts *= self._kept_modes
            for kick, drift in zip(_phases(potential, self._values), drifts, strict=True):
                state *= kick
                state = self._modes.of(state)
                state *= drift
                state = self._modes.undone(state)
        return np.square(np.abs(state), dtype=float)


class Modes:
    """The change to the eigenstates of p² and back, for states that are stacked along axis 0."""

    def __init__(self, axes: Sequence[Axis], dtype: type) -> None:
        self._sizes = [axis.size for axis in axes]
        self._forward = [_transform(axis.ends.transform, axis.size, dtype) for axis in axes]
        self._backward = [_transform("i" + axis.ends.transform, axis.size, dtype) for axis in axes]

    def of(self, states: Complexes) -> Complexes:
        return self._transformed(states, self._forward)

    def undone(self, states: Complexes) -> Complexes:
        return self._transformed(states, self._backward)

    def _transformed(self, states: Complexes, transforms: Sequence[Callable]) -> Complexes:
        if len(transforms) == 1:
            return transforms[0](states)
        # Each pass takes the first axis and puts it last, so all end where they began.
        for size, transform in zip(self._sizes, transforms, strict=True):
            states = transform(states.reshape(len(states), size, -1).mT)
        return states.reshape(-1, *self._sizes)


def _phases(weights: np.ndarray, values: np.ndarray) -> Complexes:
    angles = np.multiply.outer(-weights, values)
    phases = np.empty(angles.shape, dtype=np.complex64)
    phases.real, phases.imag = np.cos(angles), np.sin(angles)
    return phases


@cache
def _transform(name: str, size: int, dtype: type) -> Callable[[Complexes], Complexes]:
    """A transform of `scipy.fft`, along the last axis."""
    fast = partial(getattr(scipy.fft, name), norm="ortho")
    if size > _MOST_DENSE_POINTS:
        return fast
    return fast(np.eye(size)).astype(dtype).__rmatmul__
