"""Expressions as text that sympy reads back, and as LaTeX."""

import builtins
import keyword
from collections.abc import Mapping

import sympy

from cuffspice.symbolic.values import Expression


def plain(expression: Expression) -> Expression:
    """With symbols that carry no assumptions, so that they equal a user's own of the same name."""
    return expression.xreplace({symbol: sympy.Symbol(symbol.name) for symbol in expression.free_symbols})


def as_text(expression: Expression) -> str:
    """A name that sympy would take for something else, such as E1 or rf, is written Symbol('E1')."""
    taken = [symbol for symbol in expression.free_symbols if _is_taken(symbol.name)]
    quoted = expression.xreplace({symbol: sympy.Symbol(f"Symbol('{symbol.name}')") for symbol in taken})
    return str(sympy.sstr(quoted, full_prec=False))


def as_latex(expression: Expression, names: Mapping[tuple[str, str], str]) -> str:
    """A part of a device, written "gm M1" in `names`, is set as g with the subscript m,M1."""
    subscripts = {
        sympy.Symbol(name): rf"{name[0]}_{{\mathrm{{{name[1:].replace('_', ',', 1).replace('_', '.').lstrip(',')}}}}}"
        for (_, written), name in names.items()
        if " " in written
    }
    return str(sympy.latex(expression, symbol_names=subscripts, mul_symbol=r"\,"))


def _is_taken(name: str) -> bool:
    return name in sympy.__all__ or hasattr(builtins, name) or keyword.iskeyword(name) or not name.isidentifier()
