"""Print expressions as text that sympy reads back, and as LaTeX."""

import builtins
import keyword
import re
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
import sympy
from sympy.core.alphabets import greeks
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

from cuffspice.engine.linear.parts import is_part
from cuffspice.symbolic.values import Expression

_QUANTITY = re.compile("(?i)(?!rho|chi)[rclzg]([a-z]{1,2}|out|load)")
"""Names such as Rin and zt, whose first letter says what they are."""


class Printer:
    """This printer prints each sum only once, since the same long factors recur in every source of a noise density."""

    def __init__(self, names: Mapping[tuple[str, str], str], short: Mapping[str, str] = {}) -> None:
        parts = [name for (_, written), name in names.items() if is_part(written)]
        self._parts = {*parts, *(short.get(name) for name in parts)}
        self._text = StrPrinter({"full_prec": False})
        self._latex = LatexPrinter({"mul_symbol": r"\,", "imaginary_unit": "j", "min": -4, "max": 5})
        self._usual_symbol = self._latex._print_Symbol
        self._text._print_Symbol, self._latex._print_Symbol = cache(_symbol_text), cache(self._symbol_latex)
        self._text._print_Float = _float_text
        for printer in (self._text, self._latex):
            printer._print_Add = cache(printer._print_Add)
            printer._as_ordered_terms = _added_first

    def __call__(self, expression: Expression) -> dict[str, Any]:
        """Return the text and the LaTeX, under their keys in a result."""
        return {"expression": self._text.doprint(expression), "latex": self._latex.doprint(expression)}

    def _symbol_latex(self, symbol: Expression) -> str:
        """Write a letter with an upright subscript, as in z_t1 or a device's g_m,M1; or a word, all upright."""
        stem, rest = re.split(r"(?<=.)(?=[\d_])|$", symbol.name, maxsplit=1)
        if symbol.name in self._parts or _QUANTITY.fullmatch(stem):
            stem, rest = stem[0], stem[1:] + rest
        is_letter = stem.lower() in greeks or len(stem) == 1
        base = str(self._usual_symbol(sympy.Symbol(stem))) if is_letter else rf"\mathrm{{{stem}}}"
        subscript = rest.replace("_", ",", 1).replace("_", ".").lstrip(",")
        return rf"{base}_{{\mathrm{{{subscript}}}}}" if subscript else base


def _added_first(total: Expression, order: object = None) -> list[Expression]:
    """Order a sum's terms to give b - a, and not -a + b."""
    terms = list(total.as_ordered_terms())
    if terms[0].could_extract_minus_sign():
        terms.sort(key=lambda term: term.could_extract_minus_sign())
    return terms


def _float_text(number: Expression) -> str:
    """Write 2.5e8, and not 250000000.0."""
    if 1e-3 <= abs(number) < 1e5 or not 1e-300 < abs(number) < 1e300:
        return str(sympy.sstr(number, full_prec=False))
    return np.format_float_scientific(float(number), 14, trim="-", exp_digits=1).replace("e+", "e")


def _symbol_text(symbol: Expression) -> str:
    """A name that sympy would take for something else, such as E1 or rf, is written Symbol('E1')."""
    name: str = symbol.name
    is_taken = name in sympy.__all__ or hasattr(builtins, name) or keyword.iskeyword(name) or not name.isidentifier()
    return f"Symbol('{name}')" if is_taken else name
