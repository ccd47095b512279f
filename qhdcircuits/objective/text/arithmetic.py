"""SymPy arithmetic that refuses to grow without bound.

SymPy evaluates as it builds, so each operation checks its operands first and its result after.
Constants stay exact while that is cheap, and are rounded to double precision past that point.
"""

import math
from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache

import sympy
from sympy import Expr

from qhdcircuits.support.errors import InputError

MAX_DIGITS = 400
MAX_EXPONENT = 1000

_EXACT_BITS = 2048
_EXACT_OPERATIONS = 8
_EXACT_ROOT = 4
_FEW_VARIABLES = 4
_RANGE = "double precision, which ends near 1e±308"


def literal(text: str) -> Expr:
    """The exact value of a decimal literal or a simple fraction."""
    if len(text) > MAX_DIGITS:
        raise InputError(f"a number has more than {MAX_DIGITS} digits")
    if "/" not in text:
        if not text.lower().partition("e")[0].strip("0."):
            return sympy.S.Zero
        if not 0 < float(text) < math.inf:
            raise InputError(f"a number is outside {_RANGE}")
    return sympy.Rational(*Fraction(text).as_integer_ratio())


def add(terms: Iterable[Expr]) -> Expr:
    """The sum, in time linear in the number of terms."""
    collected: dict[Expr, Expr] = {}
    for term in terms:
        for part in sympy.Add.make_args(term):
            weight, rest = part.as_coeff_Mul()
            if rest in collected:
                collected[rest] = checked(collected[rest] + weight * rest)
            else:
                collected[rest] = part
    return checked(sympy.Add(*collected.values()))


def multiply(factors: Iterable[Expr]) -> Expr:
    """The product."""
    constant, others = sympy.S.One, []
    for factor in factors:
        for part in sympy.Mul.make_args(factor):
            if part.is_number:
                constant = checked(constant * part)
            else:
                others.append(part)
    return checked(sympy.Mul(constant, *others))


def power(base: Expr, exponent: Expr) -> Expr:
    """`base` raised to `exponent`."""
    if base is sympy.E:
        return exponential(exponent)
    if base == 0 and exponent.is_negative:
        raise InputError("division by zero: the value is not finite")
    if not exponent.is_number:
        if base.is_number and not base.is_positive:
            raise InputError(f"{base} to a variable power is not real, or has no gradient")
        return checked(base ** _round_large(exponent))
    if abs(exponent) > MAX_EXPONENT:
        raise InputError(f"the exponent {float(exponent):g} is past the limit of {MAX_EXPONENT}")
    # An exact root such as 12^0.123456789 makes SymPy build integers of a billion digits.
    has_constant = any(factor.is_number for factor in sympy.Mul.make_args(base))
    if has_constant and exponent.is_Rational and exponent.q > _EXACT_ROOT:
        exponent = _rounded(exponent)
    return checked(base**exponent)


def exponential(argument: Expr) -> Expr:
    """e raised to `argument`."""
    # SymPy turns exp(n·log(9)) into the integer 9^n.
    if argument.has(sympy.log):
        return checked(sympy.exp(_round_large(argument)))
    return checked(sympy.exp(argument, evaluate=not is_long_sum(argument)))


def is_long_sum(argument: Expr) -> bool:
    """SymPy takes long to find that it cannot simplify a function of such an argument."""
    return argument.is_Add and len(argument.free_symbols) > _FEW_VARIABLES


def checked(expression: Expr) -> Expr:
    """A newly built expression, once its constants and its size are known to be sound."""
    if expression.is_number:
        return _constant(expression)
    if expression.is_Mul:
        factors = tuple(_constant(part) if part.is_number else part for part in expression.args)
        if factors != expression.args:
            expression = sympy.Mul(*factors)
    elif expression.is_Add:
        # A number times a sum is multiplied out, which makes new coefficients.
        for term in expression.args:
            _constant(term.as_coeff_Mul()[0])
    elif expression.is_Pow and expression.base.is_number:
        expression = expression.base ** _round_large(expression.exp)
    if (degree := _degree(expression)) > MAX_EXPONENT:
        raise InputError(
            f"the powers multiply up to degree {degree:g}; the limit is {MAX_EXPONENT}"
        )
    return expression


def _rounded(number: Expr) -> Expr:
    return number.evalf(17)


def _bits(number: sympy.Rational) -> int:
    return max(number.p.bit_length(), number.q.bit_length())


def _round_large(exponent: Expr) -> Expr:
    """Keep SymPy from raising integers exactly to the large numbers inside an exponent."""
    large = [n for n in exponent.atoms(sympy.Rational) if max(abs(n.p), n.q) > MAX_EXPONENT]
    return exponent.xreplace({number: _rounded(number) for number in large})


def _constant(number: Expr) -> Expr:
    if number.is_Rational and _bits(number) < 1000:
        return number
    value = _rounded(number)
    if not value.is_finite:
        raise InputError("a constant is not finite")
    if not value.is_real:
        raise InputError("the value is not real")
    if not math.isfinite(float(value)):
        raise InputError(f"a constant is outside {_RANGE}")
    if float(value) == 0:
        return sympy.S.Zero
    if number.is_Rational:
        return number if _bits(number) <= _EXACT_BITS else value
    if (
        sympy.count_ops(number) > _EXACT_OPERATIONS
        # NumPy's functions take no integer wider than a machine word.
        or any(_bits(part) > 62 for part in number.atoms(sympy.Rational))
        or any(p.exp.is_Rational and p.exp.q > _EXACT_ROOT for p in number.atoms(sympy.Pow))
    ):
        return value
    return number


@lru_cache(maxsize=4096)
def _degree(expression: Expr) -> float:
    """The highest power of any one factor, once powers of powers are multiplied through."""
    if expression.is_number:
        return 0
    if expression.is_Add or expression.is_Mul:
        return max(map(_degree, expression.args))
    if expression.is_Pow and expression.exp.is_number:
        return max(1, _degree(expression.base) * abs(float(expression.exp)))
    return 1
