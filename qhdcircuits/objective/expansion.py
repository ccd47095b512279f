"""Finding the polynomials in a formula, and multiplying them out.

Circuits want polynomials in coordinates u that are centred on the box. There the monomials do not
cancel one another, however far the box lies from the origin: (x − 10⁵)⁸ on a box around 10⁵ is a
multiple of u⁸, where its expansion in x would lose every digit.
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import reduce
from typing import Self

import numpy as np

from qhdcircuits.objective.graph import Node, Product, Sum, Variable
from qhdcircuits.support.arrays import Reals
from qhdcircuits.support.values import ByValue

# Past these sizes a product stays as it was written, and is treated as any other formula.
_MAX_DEGREE = 12
# Quadratics may have many more monomials, since alias sampling needs them.
_MAX_MONOMIALS, _MAX_QUADRATIC_MONOMIALS = 1000, 1_000_000

#: Coefficients, by the variables of each monomial in rising order, repeated by their powers.
Monomials = dict[tuple[int, ...], float]


@dataclass(frozen=True, eq=False)
class Frame(ByValue):
    """The coordinates u = (x − origin)/unit of an objective's polynomial and of its derivatives.

    Products of sums are multiplied out only in a frame that `is_centred` on the box.
    """

    origin: Reals
    unit: Reals
    is_centred: bool = True

    @classmethod
    def plain(cls, dimension: int) -> Self:
        """The frame in which u is x itself."""
        return cls(np.zeros(dimension), np.ones(dimension), is_centred=False)


class _NotPolynomial(Exception):
    pass


def monomials_of(node: Node, frame: Frame) -> Monomials | None:
    """The node as a polynomial in the frame, or None if it is none or is too large."""
    try:
        return _expanded(node, frame)
    except _NotPolynomial:
        return None


def has_factors(node: Node) -> bool:
    """Whether the node is a power or a product of sums, in several variables."""
    is_product = isinstance(node, Product) and len(node.variables) > 1
    return is_product and any(isinstance(operand, Sum) for operand in node.operands)


def multiplied(left: Monomials, right: Monomials) -> Monomials:
    """The product of two polynomials."""
    result: Monomials = defaultdict(float)
    for left_key, left_value in left.items():
        for right_key, right_value in right.items():
            result[tuple(sorted(left_key + right_key))] += left_value * right_value
    return result


def _expanded(node: Node, frame: Frame) -> Monomials:
    if isinstance(node, Variable):
        j = node.number
        linear: Monomials = {(j,): float(frame.unit[j])}
        return linear | {(): float(frame.origin[j])} if frame.is_centred else linear
    if isinstance(node, Sum) and (frame.is_centred or not node.operands):
        total: Monomials = defaultdict(float, {(): node.constant})
        for operand, weight in zip(node.operands, node.weights, strict=True):
            for key, value in _expanded(operand, frame).items():
                total[key] += weight * value
        return total
    if isinstance(node, Product) and all(e in range(1, _MAX_DEGREE + 1) for e in node.exponents):
        factors = [_expanded(operand, frame) for operand in node.operands]
        return _product_of(list(zip(factors, map(int, node.exponents), strict=True)))
    raise _NotPolynomial


def _product_of(powers: list[tuple[Monomials, int]]) -> Monomials:
    degree = sum(max(map(len, factor)) * exponent for factor, exponent in powers)
    variables = {j for factor, _ in powers for key in factor for j in key}
    most_monomials = min(
        math.prod(math.comb(len(factor) + exponent - 1, exponent) for factor, exponent in powers),
        math.comb(len(variables) + degree, degree),
    )
    limit = _MAX_MONOMIALS if degree > 2 else _MAX_QUADRATIC_MONOMIALS
    if degree > _MAX_DEGREE or most_monomials > limit:
        raise _NotPolynomial
    return reduce(multiplied, [factor for factor, exponent in powers for _ in range(exponent)])
