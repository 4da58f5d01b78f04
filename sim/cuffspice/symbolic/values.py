"""Write a circuit's values as exact sympy expressions of the symbols that are kept."""

import math
import operator
from collections import ChainMap
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from copy import copy
from fractions import Fraction
from typing import Any, TypeAlias

import sympy

from cuffspice.design.formula import Call, Formula, Symbol, call, evaluate, symbols
from cuffspice.design.parameters import TEMPERATURE
from cuffspice.engine.linear.noise import BOLTZMANN, ZERO_CELSIUS
from cuffspice.engine.linear.parts import SIZE, WRITTEN, symbol_name
from cuffspice.errors import InputError
from cuffspice.netlist.circuit import VALUE, Circuit, Element, matches
from cuffspice.netlist.macro_models import paths_to

Expression: TypeAlias = Any
S = sympy.Symbol("s")
_SIMPLE = 1000

_ARITHMETIC: dict[str, Callable[..., Expression]] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "neg": operator.neg,
}  # fmt: skip
_SMOOTH: dict[str, Callable[..., Expression]] = {
    "pow": operator.pow, "sqrt": sympy.sqrt, "exp": sympy.exp, "ln": sympy.log,
    **dict.fromkeys(("**", "pwr"), lambda base, exponent: sympy.sqrt(base**2) ** exponent),
}  # fmt: skip
_SMOOTH |= {name: getattr(sympy, name) for name in ("sin", "cos", "tan", "atan", "sinh", "cosh", "tanh")}
_SMOOTH["log10"] = lambda x: sympy.log(x, 10)
_STEPS = ("floor", "ceil", "nint", "int", "sgn", "u", "!", "<", "<=", "==", ">", ">=", "!=", "&&", "||")


def _simple(number: float) -> Expression | None:
    fraction = Fraction(number).limit_denominator(_SIMPLE) if 0 < abs(number) <= _SIMPLE else 0
    return sympy.Rational(fraction) if fraction and math.isclose(fraction, number, rel_tol=1e-14) else None


class NotSymbolic(InputError):
    """A kept symbol stands where only a number can."""


def exact(number: float) -> Expression:
    """Return the fraction that a number was most likely written as, so that what should cancel does."""
    simple = Fraction(number).limit_denominator(1000)
    return sympy.Rational(simple if float(simple) == number else Fraction(f"{number:.15g}"))


def _piece(formula: Call, nominal: Mapping[str, float]) -> Formula | None:
    """Return what a piecewise function comes to near the nominal values, or None for any other function."""
    value = float(evaluate(formula, nominal))
    if formula.function not in ("min", "max", "abs", "uramp"):
        return value if formula.function in _STEPS else None
    pieces = (*formula.arguments, call("neg", formula.arguments[0]), 0.0)
    return next(piece for piece in pieces if evaluate(piece, nominal) == value)


def _size(part: Element) -> float:
    return float(evaluate(part.values[SIZE], {}))


def _twins(elements: Iterable[Element], within: float) -> dict[str, Element]:
    """Map a device's part to the same part of the smallest device that has the same value for each of its m copies."""
    firsts: dict[str, list[tuple[float, Element]]] = {}
    twins = {}
    for part in sorted((element for element in elements if SIZE in element.values), key=_size):
        per_copy = float(evaluate(part.values[VALUE], {})) / _size(part)
        alike = firsts.setdefault(part.name.split()[0], [])
        if first := next((other for value, other in alike if math.isclose(per_copy, value, rel_tol=within)), None):
            twins[part.key] = first
        else:
            alike.append((per_copy, part))
    return twins


class Values:
    """This names each symbol once. One stays symbolic if it matches a glob in `keep` (if given) and none in `fix`.

    `matched` is for approximations: devices that match within that relative tolerance share their symbols.
    """

    def __init__(
        self, circuit: Circuit, keep: Sequence[str] | None, fix: Sequence[str], matched: float | None = None
    ) -> None:
        self.circuit, self._keep, self._fix, self._matched = circuit, keep, fix, matched
        self.in_kelvin = False
        """Whether the temperature is written as T, as it is in a noise density."""
        self.by_pieces = bool(matched)
        """Whether a piecewise function is replaced by the piece that holds at nominal."""
        self._patterns = [*(keep or ()), *fix]
        self.match_among(circuit.elements)
        self._only: Collection[str] | None = None
        self._taken = {S.name}
        self._elements: dict[str, Expression] = {}
        self.nominal: dict[Expression, Expression] = {}
        """The value of each kept symbol."""
        self.names: dict[tuple[str, str], str] = {}
        """The name of each symbol met, kept or not, by what it stands for."""

    def match_among(self, elements: Iterable[Element]) -> None:
        """From now on, let only these elements share their symbols with each other."""
        self._twins = _twins(elements, self._matched) if self._matched else {}

    def match_all_but_the_kept(self) -> None:
        """Match every element that is not asked for, so that a balanced circuit is exactly so but for those."""
        self.match_among(each for each in self.circuit.elements if not self.is_asked_for(symbol_name(each.name)))

    def standing_in(self, circuit: Circuit, symbols: Mapping[str, Expression]) -> "Values":
        """Return these values for another circuit, some of whose elements have `symbols` of their own, by key."""
        other = copy(self)
        other.circuit, other._elements = circuit, {**self._elements, **symbols}
        other.nominal = ChainMap(self.nominal, dict.fromkeys(symbols.values(), sympy.S.One))  # type: ignore[assignment]
        return other

    def sharing(self, owner: str, symbol: Expression) -> tuple[str, ...]:
        """Return the keys of the element that a symbol is named after, and of the matched ones that go by it."""
        others = (key for key, value in self._elements.items() if key != owner.lower() and symbol in value.free_symbols)
        return owner.lower(), *others

    def is_asked_for(self, name: str) -> bool:
        """Return whether a pattern of `keep` matches a symbol's name."""
        return any(matches(name, pattern) for pattern in self._keep or ())

    def keeping(self, names: Collection[str]) -> "Values":
        """Return a copy in which only these symbols are kept."""
        fewer = copy(self)
        fewer._only, fewer._elements = names, {}
        return fewer

    def named(self, kind: str, written: str, value: float) -> Expression:
        """Return the symbol of a parameter, an element or a constant; or its value, if it is fixed."""
        if (kind, written) not in self.names:
            name = symbol_name(written)
            while name in self._taken:
                name += "_"
            self._taken.add(name)
            self.names[kind, written] = name
        name = self.names[kind, written]
        if self._only is not None and name not in self._only:
            return exact(value)
        # A macro-model's insides stand for no real circuit.
        paths = paths_to(written.rpartition(" ")[2])
        is_inner = kind == "element" and any(path in self.circuit.macro_models for path in paths)
        kept = (self._keep is None and not is_inner) or self.is_asked_for(name)
        if not kept or any(matches(name, pattern) for pattern in self._fix):
            return exact(value)
        symbol = sympy.Symbol(name, positive=True) if value > 0 else sympy.Symbol(name, real=True)
        self.nominal[symbol] = exact(value)
        return symbol

    def of_element(self, element: Element) -> Expression:
        """Return an element's value in the parameters that set it, or else under its own name."""
        if element.key not in self._elements:
            formula = element.values[VALUE]
            if twin := self._twins.get(element.key):
                value = exact(_size(element) / _size(twin)) * self.of_element(twin)
            elif isinstance(formula, float) and not self._is_wiring(element):
                factor = element.folded if isinstance(element.folded, float) else 1.0
                value = exact(factor) * self.named("element", element.name, formula / factor)
            else:
                value = self.of_formula(formula, f"{element.where}: {element.name}")
            self._elements[element.key] = value
        return self._elements[element.key]

    def _is_wiring(self, element: Element) -> bool:
        """Return whether no designer chooses this value: it is a number in a formula, or a 1 inside a subcircuit."""
        if WRITTEN in element.flags:
            return True
        is_plain_gain = element.device.is_controlled and not element.device.unit
        is_inner_one = "." in element.name and element.values[VALUE] == 1.0 and bool(self._matched or is_plain_gain)
        return is_inner_one and not any(matches(symbol_name(element.name), pattern) for pattern in self._patterns)

    def powers(self, element: Element) -> dict[str, float]:
        """Return d ln value / d ln x, for each symbol in an element's value."""
        value = self.of_element(element)
        if (bare := value.as_coeff_Mul()[1]).is_Symbol:
            return {bare.name: 1.0}
        if not (number := float(value.xreplace(self.nominal))):
            return {}
        return {x.name: float((x * value.diff(x)).xreplace(self.nominal)) / number for x in value.free_symbols}

    def of_formula(self, formula: Formula, where: str) -> Expression:
        """Return a formula in the independent parameters. Raises InputError if it is not smooth in the kept ones."""
        value = self._convert(self.circuit.expanded(formula), where)
        return value if value.free_symbols or value.is_Rational else exact(float(value))

    def _convert(self, formula: Formula, where: str) -> Expression:
        nominal = self.circuit.nominal
        if formula == Symbol(TEMPERATURE) and self.in_kelvin:
            return self.named("constant", "T", nominal[TEMPERATURE] + ZERO_CELSIUS) - exact(ZERO_CELSIUS)
        if isinstance(formula, Symbol):
            return self.named("parameter", self.circuit.spelling.get(formula.name, formula.name), nominal[formula.name])
        if isinstance(formula, Call):
            if formula.function in _ARITHMETIC:
                return _ARITHMETIC[formula.function](*[self._convert(part, where) for part in formula.arguments])
            if formula.function == "if":
                if not self.by_pieces:
                    self._require_fixed(formula.arguments[0], "a condition", where)
                return self._convert(formula.arguments[1 if evaluate(formula.arguments[0], nominal) else 2], where)
            if formula.function == "abs" and (inside := self._convert(formula.arguments[0], where)).is_positive:
                return inside
            if self.by_pieces and (piece := _piece(formula, nominal)) is not None:
                return self._convert(piece, where)
            if formula.function in _SMOOTH and self._kept_in(formula):
                return _SMOOTH[formula.function](*[self._convert(part, where) for part in formula.arguments])
            self._require_fixed(formula, f"'{formula.function}'", where)
        return self._constant(float(evaluate(formula, nominal)))

    def _constant(self, number: float) -> Expression:
        """Return a number exactly. A formula's constants are multiplied out by now, so pi and k_B must be recognised."""
        for power in (1, -1, 2, -2):
            if simple := _simple(number / math.pi**power):
                return simple * sympy.pi**power
        if self.in_kelvin and (simple := _simple(number / BOLTZMANN)):
            return simple * self.named("constant", "k_B", BOLTZMANN)
        return exact(number)

    def _kept_in(self, formula: Formula) -> list[str]:
        converted = (self._convert(Symbol(name), "") for name in sorted(symbols(formula)))
        return [symbol.name for value in converted for symbol in value.free_symbols]

    def _require_fixed(self, formula: Formula, what: str, where: str) -> None:
        if kept := self._kept_in(formula):
            raise NotSymbolic(f"{where}: {what} cannot be kept symbolic. Add --fix {','.join(kept)}.")
