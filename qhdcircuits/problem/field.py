"""Real functions on a grid, as sums of terms that each touch a few variables."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from qhdcircuits.arrays import Integers, Reals
from qhdcircuits.errors import InputError
from qhdcircuits.memory import require_memory
from qhdcircuits.problem.grid import Grid
from qhdcircuits.problem.polynomial import ABSENT, Polynomial, positions_by_label

_SLAB_POINTS = 2**16
ZERO = Polynomial.of({})


@dataclass(frozen=True, eq=False)
class Formula:
    """A term that is known only through its values.

    `values` takes one array of x for each of `variables`, and broadcasts them. `derivative`
    gives the derivative by the unit coordinate of a variable.
    """

    variables: tuple[int, ...]
    values: Callable[..., Reals]
    derivative: Callable[[int], "Field"] | None = None


@dataclass(frozen=True, eq=False)
class Field:
    """A polynomial in the unit coordinates plus formulas. `label` names it in errors."""

    grid: Grid
    label: str
    polynomial: Polynomial = ZERO
    formulas: tuple[Formula, ...] = ()

    def __bool__(self) -> bool:
        return bool(len(self.polynomial) or self.formulas)

    @cached_property
    def variables(self) -> tuple[int, ...]:
        """The variables that some term touches."""
        touched = set(self.polynomial.variables).union(*(term.variables for term in self.formulas))
        return tuple(sorted(touched))

    def at(self, points: Reals) -> Reals:
        """Values at the rows of `points`, on the grid or off it. NaN where not real."""
        values = self.polynomial.at((points - self.grid.centre) / self.grid.unit)
        with np.errstate(all="ignore"):
            for formula in self.formulas:
                values += formula.values(*(points[:, j] for j in formula.variables))
        return values

    def evaluate(self, coordinates: dict[int, Reals]) -> Reals:
        """Values from an array of x for each variable touched. The arrays broadcast."""
        grid = self.grid
        unit = {j: (x - grid.centre[j]) / grid.unit[j] for j, x in coordinates.items()}
        # Terms of one shape are added first, so few additions are of full size.
        by_support: defaultdict[frozenset[int], Reals] = defaultdict(lambda: np.zeros(()))
        with np.errstate(all="ignore"):
            for factors, coefficient in self.polynomial.monomials():
                product = np.asarray(coefficient)
                for j in factors:
                    product = product * unit[j]
                by_support[frozenset(factors)] = by_support[frozenset(factors)] + product
            for formula in self.formulas:
                support = frozenset(formula.variables)
                values = formula.values(*(coordinates[j] for j in formula.variables))
                by_support[support] = by_support[support] + values
            return sum(sorted(by_support.values(), key=np.size), np.zeros(()))

    def table(self, variables: Sequence[int], stride: int = 1) -> Reals:
        """Values on the grid of `variables`, one axis each. Raises where one is not finite."""
        points = len(range(0, self.grid.size, stride))
        require_memory(
            8 * points ** len(variables),
            f"a table of {self.label} over {len(variables) * self.grid.qubits} qubits",
            "Use fewer qubits, or write the objective as a sum of terms in few variables.",
        )
        if not variables:
            return np.asarray(self.polynomial.constant)
        axes = [self.grid.axis(j, stride) for j in variables]
        table = np.empty((points,) * len(variables))
        # Slabs keep the temporaries of a large table small.
        rows = max(1, _SLAB_POINTS * points // table.size)
        for start in range(0, points, rows):
            slab = [axes[0][start : start + rows], *axes[1:]]
            values = table[start : start + rows]
            values[...] = self.evaluate(dict(zip(variables, np.ix_(*slab), strict=True)))
            if not np.isfinite(values).all():
                where = np.argwhere(~np.isfinite(values))[0]
                point = ", ".join(
                    f"{self.grid.names[j]} = {axis[i]:g}"
                    for j, axis, i in zip(variables, slab, where, strict=True)
                )
                raise InputError(
                    f"{self.label} is not a finite real number at the grid point {point}. "
                    "Change the bounds so that the grid avoids it."
                )
        return table

    @cached_property
    def magnitude(self) -> float:
        """About the largest |value − constant|. Large formulas are only sampled."""
        polynomial = self.polynomial[self.polynomial.degrees > 0]
        size = float(np.abs(polynomial.coefficients) @ 0.5**polynomial.degrees)
        for formula in self.formulas:
            count = len(formula.variables)
            stride = 1 << max(0, self.grid.qubits - max(1, 16 // count))
            alone = replace(self, polynomial=ZERO, formulas=(formula,))
            size += float(np.abs(alone.table(formula.variables, stride)).max())
        return size

    def split(self, group_of: Integers) -> list["Field"]:
        """The terms of each group of variables, given each variable's group. No constant."""
        count = int(group_of.max()) + 1
        leading = self.polynomial.factors[:, 0]
        rows = positions_by_label(np.where(leading == ABSENT, ABSENT, group_of[leading]), count)
        formulas: list[list[Formula]] = [[] for _ in range(count)]
        for formula in self.formulas:
            formulas[group_of[formula.variables[0]]].append(formula)
        return [
            replace(self, polynomial=self.polynomial[own_rows], formulas=tuple(own_formulas))
            for own_rows, own_formulas in zip(rows, formulas, strict=True)
        ]

    def gather(self, hosts: Sequence[tuple[int, ...]]) -> tuple[list["Field"], Polynomial]:
        """Give each term to the first set of variables that contains it.

        Every formula must have a host. Returns the terms of each host, and the monomials left.
        """
        hosts_of = defaultdict(list)
        for index, host in enumerate(hosts):
            for j in host:
                hosts_of[j].append(index)

        def find(variables: Sequence[int]) -> int:
            candidates = hosts_of[variables[0]] if variables else []
            return next((i for i in candidates if set(variables) <= set(hosts[i])), ABSENT)

        hosted = self.polynomial.within(list(hosts_of))
        labels = np.full(len(self.polynomial), ABSENT)
        labels[hosted] = [find(factors) for factors, _ in self.polynomial[hosted].monomials()]
        formulas: list[list[Formula]] = [[] for _ in hosts]
        for formula in self.formulas:
            formulas[find(formula.variables)].append(formula)
        gathered = [
            replace(self, polynomial=self.polynomial[rows], formulas=tuple(own))
            for rows, own in zip(positions_by_label(labels, len(hosts)), formulas, strict=True)
        ]
        return gathered, self.polynomial[labels == ABSENT]

    def pieces(self) -> tuple[list["Field"], Polynomial]:
        """The formulas, each with the terms on its own variables, and the monomials left."""
        return self.gather(outermost([formula.variables for formula in self.formulas]))


def outermost(supports: Sequence[tuple[int, ...]]) -> list[tuple[int, ...]]:
    """The sets of variables that no other one contains."""
    kept: list[tuple[int, ...]] = []
    containing: defaultdict[int, list[set[int]]] = defaultdict(list)
    for support in sorted(set(supports), key=lambda variables: (-len(variables), variables)):
        if not any(other.issuperset(support) for other in containing[support[0]]):
            kept.append(support)
            for j in support:
                containing[j].append(set(support))
    return sorted(kept)


def product(left: Field, right: Field, factor: float) -> Formula:
    """factor · left · right, as one term."""
    variables = tuple(sorted({*left.variables, *right.variables}))

    def values(*axes: Reals) -> Reals:
        coordinates = dict(zip(variables, axes, strict=True))
        first = left.evaluate(coordinates)
        return factor * first * (first if right is left else right.evaluate(coordinates))

    return Formula(variables, values)
