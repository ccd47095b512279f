"""f along one variable, with the others held at a point."""

from collections import defaultdict

import numpy as np

from qhdcircuits.objective.model import Objective
from qhdcircuits.support.arrays import Reals


class Lines:
    """The lines through a point. On each, only the terms that touch its variable are evaluated."""

    def __init__(self, function: Objective, point: Reals) -> None:
        self._point, self._terms = point, defaultdict(list)
        for term in function.terms:
            for j in term.variables:
                self._terms[j].append(term)
        self._polynomial = function.polynomial

    @property
    def with_terms(self) -> list[int]:
        """The variables on which f depends through more than its monomials."""
        return sorted(j for j, terms in self._terms.items() if terms)

    def along(self, j: int, coordinates: Reals) -> Reals:
        """f but for a constant, as variable j takes these values. NaN where it is not finite."""
        factors, coefficients = self._polynomial.factors, self._polynomial.coefficients
        is_own = (factors == j).any(axis=1)
        others = np.append(self._point, 1)  # An absent factor picks the 1.
        others[j] = 1
        weights = coefficients[is_own] * others[factors[is_own]].prod(axis=1)
        by_power = np.bincount((factors[is_own] == j).sum(axis=1), weights, 1)
        with np.errstate(all="ignore"):
            values = np.polyval(by_power[::-1], coordinates).astype(float)
            for term in self._terms[j]:
                held = {k: np.full(len(coordinates), self._point[k]) for k in term.variables}
                values += term.evaluate(held | {j: coordinates})
        return np.where(np.isfinite(values), values, np.nan)
