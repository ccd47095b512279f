"""A problem on its grid: f, its gradient, and which variables they couple."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from qhdcircuits.arrays import Integers, Reals
from qhdcircuits.problem.field import Field, Formula, product
from qhdcircuits.problem.grid import Grid
from qhdcircuits.problem.polynomial import ABSENT, Polynomial, distinct_rows, positions_by_label


@dataclass(frozen=True, eq=False)
class Landscape:
    """What the gates need to know of a problem. Get one from `Problem.on_grid`.

    Derivatives and momenta are those of the unit coordinates, and `metric` turns them into the
    Hamiltonian's: p² = Σ_j metric[j]·p_j², and likewise ‖∇f‖² and the anticommutator.
    """

    objective: Field
    #: Gives f on any grid.
    lay_out: Callable[[Grid], Field]
    unit_box: bool = False

    @cached_property
    def as_written(self) -> "Landscape":
        """The problem in x itself, with no sum multiplied out.

        Rounding in `objective` goes with the largest value in the box. That suits a phase, but on
        a wide box it would swamp the values near a minimum.
        """
        return Landscape(self.lay_out(replace(self.grid, centred=False)), self.lay_out)

    @cached_property
    def values(self) -> Field:
        """f for results: as written, unless only multiplying out has uncoupled its variables."""
        written = self.as_written
        fits = all(len(set(self.group_of[list(group)])) == 1 for group in written.groups)
        return written.objective if fits else self.objective

    @property
    def grid(self) -> Grid:
        return self.objective.grid

    @property
    def num_qubits(self) -> int:
        return self.grid.dimension * self.grid.qubits

    @cached_property
    def metric(self) -> Reals:
        return np.ones(self.grid.dimension) if self.unit_box else self.grid.width**-2.0

    @cached_property
    def group_of(self) -> Integers:
        """For each variable, the number of its group. No term couples two groups."""
        factors = self.objective.polynomial.factors
        rows, columns = np.nonzero(factors != ABSENT)
        links = [(term.variables[0], j) for term in self.objective.formulas for j in term.variables]
        first, second = np.hstack(
            [[factors[rows, 0], factors[rows, columns]], np.reshape(links, (-1, 2)).T.astype(int)]
        )
        shape = (self.grid.dimension,) * 2
        graph = scipy.sparse.csr_array((np.ones(len(first)), (first, second)), shape=shape)
        return connected_components(graph, directed=False)[1].astype(np.int64)

    @cached_property
    def groups(self) -> list[tuple[int, ...]]:
        """The variables of each group."""
        members = positions_by_label(self.group_of, int(self.group_of.max()) + 1)
        return [tuple(variables.tolist()) for variables in members]

    @cached_property
    def gradient(self) -> list[Field]:
        """∂f/∂u_j for each variable."""
        addends = defaultdict(list)
        for formula in self.objective.formulas:
            assert formula.derivative is not None
            for j in formula.variables:
                addends[j].append(formula.derivative(j))
        components = []
        for j, polynomial in enumerate(self.objective.polynomial.gradient(self.grid.dimension)):
            if addends[j]:
                polynomial = Polynomial.total([polynomial, *(a.polynomial for a in addends[j])])
            formulas = tuple(formula for addend in addends[j] for formula in addend.formulas)
            components.append(Field(self.grid, "∇f", polynomial, formulas))
        return components

    @cached_property
    def gradient_norm_magnitude(self) -> float:
        """About the largest ‖∇f‖², without multiplying it out."""
        peaks = [field.magnitude + abs(field.polynomial.constant) for field in self.gradient]
        return float(self.metric @ np.square(peaks))

    @cached_property
    def gradient_norm(self) -> Field:
        """‖∇f‖², multiplied out so that each term touches few variables."""
        polynomial_only = np.ones(self.grid.dimension)
        monomials: dict[tuple[int, ...], float] = defaultdict(float)
        formulas: list[Formula] = []
        for j in sorted({j for formula in self.objective.formulas for j in formula.variables}):
            polynomial_only[j] = 0
            for left, right in combinations_with_replacement(_addends(self.gradient[j]), 2):
                factor = self.metric[j] * (1 if left is right else 2)
                if left.formulas or right.formulas:
                    formulas.append(product(left, right, factor))
                    continue
                for left_factors, left_value in left.polynomial.monomials():
                    for right_factors, right_value in right.polynomial.monomials():
                        monomials[left_factors + right_factors] += factor * left_value * right_value
        squares = self.objective.polynomial.squared_gradient(self.metric * polynomial_only)
        polynomial = Polynomial.total([squares, Polynomial.of(monomials)])
        return Field(self.grid, "∇f", polynomial, tuple(formulas))


def _addends(field: Field) -> list[Field]:
    """The field as a sum of fields, each on as few variables as its terms allow."""
    pieces, rest = field.pieces()
    supports, labels = distinct_rows(rest.by_support()[0])
    rows = positions_by_label(labels, len(supports))
    return pieces + [replace(field, polynomial=rest[own], formulas=()) for own in rows]
