"""A parsed text as a SymPy expression, which is what NWQLib takes."""

import sympy

from qhdcircuits.objective.expression import Expression
from qhdcircuits.objective.graph import Product, Sum, Variable, folded


def to_sympy(expression: Expression) -> sympy.Expr:
    def converted(node, *operands):
        if isinstance(node, Variable):
            return sympy.Symbol(expression.names[node.number], real=True)
        if isinstance(node, Sum):
            constant = _number(node.constant)
            return sympy.Add(*map(sympy.Mul, map(_number, node.weights), operands), constant)
        if isinstance(node, Product):
            return sympy.Mul(*map(sympy.Pow, operands, map(_number, node.exponents)))
        return getattr(sympy, node.name)(*operands)

    return folded([expression.root], converted)[expression.root]


def _number(value) -> sympy.Expr:
    exact = sympy.Rational(*value.as_integer_ratio())
    return exact if exact.q < 10**12 else sympy.Float(float(value))
