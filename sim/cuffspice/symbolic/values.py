"""A circuit's values as exact sympy expressions of the symbols that are kept."""

import operator
import re
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, TypeAlias

import sympy

from cuffspice.design.formula import Call, Formula, Symbol, evaluate, symbols
from cuffspice.errors import InputError
from cuffspice.netlist.circuit import VALUE, Circuit, Element, matches

Expression: TypeAlias = Any
S = sympy.Symbol("s")

_ARITHMETIC: dict[str, Callable[..., Expression]] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "neg": operator.neg,
}  # fmt: skip
_SMOOTH: dict[str, Callable[..., Expression]] = {
    "pow": operator.pow, "sqrt": sympy.sqrt, "exp": sympy.exp, "ln": sympy.log,
    "**": lambda base, exponent: sympy.sqrt(base**2) ** exponent,
}  # fmt: skip


def exact(number: float) -> Expression:
    """The fraction that a number was most likely written as, so that what should cancel does."""
    simple = Fraction(number).limit_denominator(1000)
    return sympy.Rational(simple if float(simple) == number else Fraction(f"{number:.15g}"))


class Values:
    """Names each symbol once. One stays symbolic if it matches a glob in `keep` (if given) and none in `fix`."""

    def __init__(self, circuit: Circuit, keep: Sequence[str] | None = None, fix: Sequence[str] = ()) -> None:
        self.circuit, self._keep, self._fix = circuit, keep, fix
        self.nominal: dict[Expression, Expression] = {}
        """The value of each kept symbol."""
        self.names: dict[tuple[str, str], str] = {}
        """The name of each symbol met, kept or not, by what it stands for."""

    def named(self, kind: str, written: str, value: float) -> Expression:
        """The symbol of a parameter, an element or a constant; or its value, if it is fixed."""
        if (kind, written) not in self.names:
            name = re.sub(r"\W", "_", written)
            while name == S.name or name in self.names.values():
                name += "_"
            self.names[kind, written] = name
        name = self.names[kind, written]
        kept = self._keep is None or any(matches(name, pattern) for pattern in self._keep)
        if not kept or any(matches(name, pattern) for pattern in self._fix):
            return exact(value)
        symbol = sympy.Symbol(name, positive=True) if value > 0 else sympy.Symbol(name, real=True)
        self.nominal[symbol] = exact(value)
        return symbol

    def of_element(self, element: Element) -> Expression:
        """An element's value: in the parameters that set it, else under its own name."""
        formula = element.values[VALUE]
        if isinstance(formula, float):
            return self.named("element", element.name, formula)
        return self.of_formula(formula, f"{element.where}: {element.name}")

    def of_formula(self, formula: Formula, where: str) -> Expression:
        """A formula in the independent parameters. Raises InputError if it is not smooth in the kept ones."""
        return self._convert(self.circuit.expanded(formula), where)

    def _convert(self, formula: Formula, where: str) -> Expression:
        nominal = self.circuit.nominal
        if isinstance(formula, Symbol):
            return self.named("parameter", self.circuit.spelling.get(formula.name, formula.name), nominal[formula.name])
        if isinstance(formula, Call):
            if formula.function in _ARITHMETIC:
                return _ARITHMETIC[formula.function](*[self._convert(part, where) for part in formula.arguments])
            if formula.function == "if":
                self._require_fixed(formula.arguments[0], "a condition", where)
                return self._convert(formula.arguments[1 if evaluate(formula.arguments[0], nominal) else 2], where)
            if formula.function in _SMOOTH and self._kept_in(formula):
                return _SMOOTH[formula.function](*[self._convert(part, where) for part in formula.arguments])
            self._require_fixed(formula, f"'{formula.function}'", where)
        return exact(float(evaluate(formula, nominal)))

    def _kept_in(self, formula: Formula) -> list[str]:
        converted = (self._convert(Symbol(name), "") for name in sorted(symbols(formula)))
        return [symbol.name for symbol in converted if symbol.is_Symbol]

    def _require_fixed(self, formula: Formula, what: str, where: str) -> None:
        if kept := self._kept_in(formula):
            raise InputError(f"{where}: {what} cannot be kept symbolic. Add --fix {','.join(kept)}.")
