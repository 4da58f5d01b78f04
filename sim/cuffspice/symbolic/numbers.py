"""Evaluate an expression in floating point, and round its constants."""

import math
from collections.abc import Mapping
from functools import lru_cache

import sympy

from cuffspice.symbolic.values import Expression

_SIMPLE, _LARGEST_WHOLE = 12, 100_000
_number = lru_cache(4096)(complex)  # sympy's conversion is slow, and a curve asks for the same few numbers


def value_of(expression: Expression, values: Mapping[str, complex]) -> complex:
    """Return an expression's value, given each symbol's by name. It is infinite at a pole."""
    try:
        return _value(expression, values)
    except (ZeroDivisionError, OverflowError):
        return math.inf


def _value(node: Expression, values: Mapping[str, complex]) -> complex:
    if node.is_Symbol:
        return values[node.name]
    if node.is_Atom:
        return _number(node)
    parts = [_value(each, values) for each in node.args]
    if node.is_Add:
        return sum(parts)
    if node.is_Mul:
        return math.prod(parts)
    if node.is_Pow:
        return complex(parts[0] ** (int(node.exp) if node.exp.is_Integer else parts[1]))
    return complex(node.func(*parts))


def rounded(expression: Expression, digits: int) -> Expression:
    """Return an expression with all but its simple fractions as decimals of so many digits."""

    def is_long(number: Expression) -> bool:
        if number.is_Float:
            return True
        return bool(max(abs(number.p), number.q) > _LARGEST_WHOLE or min(abs(number.p), number.q) > _SIMPLE)

    numbers = expression.atoms(sympy.Rational, sympy.Float)
    return expression.xreplace({x: sympy.Float(f"{float(x):.{digits}g}") for x in numbers if is_long(x)})
