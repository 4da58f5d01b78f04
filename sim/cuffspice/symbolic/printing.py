"""Expressions as text that sympy reads back, and as LaTeX."""

import builtins
import keyword
from collections.abc import Mapping
from functools import cache
from typing import Any

import sympy
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

from cuffspice.symbolic.values import Expression


class Printer:
    """Prints each sum once: the same long factors recur in every source of a noise density."""

    def __init__(self, names: Mapping[tuple[str, str], str]) -> None:
        self._names = names
        self._text, self._latex = StrPrinter({"full_prec": False}), LatexPrinter({"mul_symbol": r"\,"})
        self._usual_symbol = self._latex._print_Symbol
        self._text._print_Symbol, self._latex._print_Symbol = cache(_symbol_text), cache(self._symbol_latex)
        for printer in (self._text, self._latex):
            printer._print_Add = cache(printer._print_Add)

    def __call__(self, expression: Expression) -> dict[str, Any]:
        """Both forms, by their names in a result."""
        return {"expression": self._text.doprint(expression), "latex": self._latex.doprint(expression)}

    def _symbol_latex(self, symbol: Expression) -> str:
        """A part of a device, written "gm M1" among the names, is set as g with the subscript m,M1."""
        name = symbol.name
        if not any(" " in written for (_, written), known in self._names.items() if known == name):
            return str(self._usual_symbol(symbol))
        subscript = name[1:].replace("_", ",", 1).replace("_", ".").lstrip(",")
        return rf"{name[0]}_{{\mathrm{{{subscript}}}}}"


def _symbol_text(symbol: Expression) -> str:
    """A name that sympy would take for something else, such as E1 or rf, is written Symbol('E1')."""
    name: str = symbol.name
    is_taken = name in sympy.__all__ or hasattr(builtins, name) or keyword.iskeyword(name) or not name.isidentifier()
    return f"Symbol('{name}')" if is_taken else name
