"""The periodic grid of a box."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from qhdcircuits.arrays import Integers, Reals


@dataclass(frozen=True, eq=False)
class Grid:
    """N = 2^qubits points lo + i·(hi − lo)/N for each variable, `hi` excluded.

    Internally each variable also has a *unit coordinate* u = (x − centre)/width. The centre is
    that of the points, so u is a sum of Pauli Z operators with no constant, and polynomials in
    u do not cancel however far the box lies from the origin. On a grid that is not `centred`,
    u is x itself.
    """

    names: tuple[str, ...]
    lower: Reals
    upper: Reals
    qubits: int
    centred: bool = True

    @classmethod
    def of(cls, bounds: Mapping[str, Sequence[float]], qubits: int) -> Self:
        """From each variable's (lo, hi), in the order of the registers."""
        lower, upper = np.array(list(bounds.values()), dtype=float).T
        return cls(tuple(bounds), lower, upper, qubits)

    @property
    def size(self) -> int:
        """N, the number of points for each variable."""
        return 1 << self.qubits

    @property
    def dimension(self) -> int:
        """d, the number of variables."""
        return len(self.names)

    @cached_property
    def width(self) -> Reals:
        return self.upper - self.lower

    @cached_property
    def centre(self) -> Reals:
        return (self.lower + self.width * (0.5 - 0.5 / self.size)) * self.centred

    @cached_property
    def unit(self) -> Reals:
        """dx/du."""
        return self.width if self.centred else np.ones(self.dimension)

    @property
    def unit_momenta(self) -> Reals:
        """The momentum conjugate to the unit coordinate, in FFT order."""
        return np.asarray(2 * np.pi * np.fft.fftfreq(self.size, 1 / self.size), dtype=float)

    def axis(self, variable: int, stride: int = 1) -> Reals:
        """The values of one variable."""
        indices = np.arange(0, self.size, stride)
        return self.lower[variable] + indices * (self.width[variable] / self.size)

    def points(self, indices: Integers) -> Reals:
        """Points of the box from grid indices, the last axis being the variable."""
        return self.lower + indices * (self.width / self.size)

    def register(self, variables: Sequence[int]) -> list[int]:
        """The qubits of these variables, each least significant first."""
        return [j * self.qubits + bit for j in variables for bit in range(self.qubits)]
