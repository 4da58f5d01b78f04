"""What names mean at the top level and inside each subcircuit instance."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from itertools import chain, count
from pathlib import Path
from typing import Any, NamedTuple

from cuffspice.design.formula import NORMAL, UNIFORM, Formula, Probe, Symbol, call, evaluate, probes, rewrite, symbols
from cuffspice.design.formula_parser import RANDOM_FUNCTIONS, SIGNED_POWER, SPICE, Syntax, expand_functions, parse_spice
from cuffspice.design.parameters import TEMPERATURE
from cuffspice.errors import suggest
from cuffspice.findings import Code
from cuffspice.netlist.blocks import Subcircuit
from cuffspice.netlist.cards import Card
from cuffspice.netlist.circuit import GROUND, Model, RandomCall, prerequisites
from cuffspice.netlist.dialects.dialect import Dialect
from cuffspice.netlist.dialects.registry import DIALECTS
from cuffspice.netlist.names import node_key
from cuffspice.netlist.notes import Notes

_RANDOM = re.compile(rf"\b({'|'.join(RANDOM_FUNCTIONS)})\s*\(", re.IGNORECASE)
_DOUBTFUL_NUMBERS = (
    (re.compile(r"(?<![\w.])[\d.]+M(?![eE][gG]|[iI][lL])\w*"), "is milli, as in SPICE. Write 1meg for mega, or 1m"),
    (re.compile(r"(?<![\w.])[\d.]+F\b"), "is femto, as in SPICE. Write 1f, or no unit for farads"),
    (
        re.compile(r"(?<![\w.])\d+(?:meg|[kmunpr])\d+", re.I),
        "is read as LTspice does (4k7 is 4.7k); ngspice itself drops the last digits",
    ),
)
_GLOBAL_PREFIXES = tuple(prefix for dialect in DIALECTS for prefix in dialect.global_prefixes)
_BUILT_IN: dict[str, Formula] = {
    "pi": math.pi,
    "temper": Symbol(TEMPERATURE),
    "temp": Symbol(TEMPERATURE),
    "vt": call("*", 8.617333e-5, call("+", Symbol(TEMPERATURE), 273.15)),  # these two are PSpice's
    "gmin": 1e-12,
    "time": Probe("time"),
    "hertz": Probe("hertz"),
}


class Definition(NamedTuple):
    """A parameter's or a function's text, not yet read: a library has thousands that a circuit never uses."""

    text: str
    card: Card
    arguments: tuple[str, ...] = ()


@dataclass
class Globals:
    """What all scopes of one circuit share."""

    given: Mapping[str, Formula]
    """Values from the design and the process, which override .params."""
    netlist: Path
    library_files: frozenset[object]
    notes: Notes
    author: Dialect = DIALECTS[0]
    """The dialect that wrote the netlist, whose meanings hold where they differ from ngspice's."""
    parameters: dict[str, Formula] = field(default_factory=dict)
    nominal: dict[str, float] = field(default_factory=dict)
    spelling: dict[str, str] = field(default_factory=dict)
    structural: set[str] = field(default_factory=set)
    random: set[str] = field(default_factory=set)
    random_cards: set[str] = field(default_factory=set)
    nodes: set[str] = field(default_factory=lambda: {GROUND})
    has_draws: bool = False
    draws: dict[str, RandomCall] | None = None
    """By symbol; None where each is to stay at its nominal value."""
    weak: set[Card] = field(default_factory=set)
    """Cards whose .params give way to the process's."""
    native_models: tuple[Path, ...] = ()
    options: dict[str, float | str] = field(default_factory=dict)
    built_models: dict[str, Model] = field(default_factory=dict)
    """Those of the parts that stand for something else, by their keys."""

    def note(self, card: Card, code: Code, remark: str, topic: str | None = None) -> None:
        """Tell the user something about a card of their own."""
        if card.path not in self.library_files:
            self.notes.add(card, code, remark, topic)


@dataclass
class Scope:
    """The top level, or one instance. As in ngspice, an instance sees the definitions of the instances around it."""

    shared: Globals
    parent: "Scope | None" = None
    prefix: str = ""
    ports: Mapping[str, str] = field(default_factory=dict)
    multiplier: Formula = 1.0
    around: Formula = 1.0
    """That without this instance's own m, for a card that applies this m itself."""
    passed: Mapping[str, Formula] = field(default_factory=dict)
    definitions: dict[str, Definition] = field(default_factory=dict)
    functions: dict[str, Definition] = field(default_factory=dict)
    models: dict[str, dict[str, Card]] = field(default_factory=dict)
    models_read: dict[Card, Model] = field(default_factory=dict)
    """Each is read once, so that a draw in it serves all the devices of this instance."""
    subcircuits: dict[str, Subcircuit] = field(default_factory=dict)
    used: set[str] = field(default_factory=set)
    coupled: set[str] = field(default_factory=set)
    """The words of this level's K cards."""
    _resolved: dict[str, Formula] = field(default_factory=dict)
    _resolving: list[str] = field(default_factory=list)
    _cards: list[Card] = field(default_factory=list)

    def chain(self) -> Iterator["Scope"]:
        """This scope and those around it, from the inside out."""
        scope: Scope | None = self
        while scope:
            yield scope
            scope = scope.parent

    def inside(self, prefix: str) -> "Scope":
        """A scope within this one."""
        return Scope(self.shared, self, prefix, multiplier=self.multiplier)

    def knows(self, name: str) -> bool:
        """Whether a parameter is defined here or around."""
        return name in self.shared.given or any(name in s.passed or name in s.definitions for s in self.chain())

    def home_of(self, model: str | None) -> "Scope | None":
        """The nearest scope that defines a model."""
        return next((scope for scope in self.chain() if model in scope.models), None)

    def parse(self, text: str, syntax: Syntax = SPICE) -> Formula:
        """An expression with its names still as written. Raises ValueError."""
        return parse_spice(text, self.shared.author.syntax or syntax)

    def transfer_function(self, text: str) -> Formula:
        """An expression in s, with its functions expanded and its names still as written. Raises ValueError."""
        return self._expand(parse_spice(text, SIGNED_POWER))

    def node(self, name: str) -> str:
        """A node's flat name."""
        key = node_key(f"{self.constant(name):g}" if name.startswith("{") else name)
        if key in self.shared.nodes or key.startswith(_GLOBAL_PREFIXES):
            return key
        return self.ports.get(key) or self.prefix.lower() + key

    def value(self, text: str, card: Card) -> Formula:
        """A value that is fixed during a simulation. Raises ValueError."""
        if probes(formula := self.formula(text, card)):
            raise ValueError(f"'{text}' depends on the simulation, which only a behavioural source or a resistor may")
        return formula

    def formula(self, text: str, card: Card, syntax: Syntax = SPICE) -> Formula:
        """An expression in terms of global parameters and flat names. Raises ValueError."""
        parsed = self.parse(text, syntax)
        if card.path not in self.shared.library_files:
            for pattern, remark in _DOUBTFUL_NUMBERS:
                if doubtful := pattern.search(text):
                    self.shared.note(card, "suffix", f"'{doubtful[0]}' {remark}", remark)
        elif "(" in text and _RANDOM.search(text):
            self.shared.random_cards.add(str(card))
        if isinstance(parsed, float):
            return parsed
        self._cards.append(card)
        formula = self.bind(self._expand(parsed))
        self._cards.pop()
        return formula

    def bind(self, formula: Formula) -> Formula:
        """A formula with its names looked up from here."""
        return rewrite(formula, self._look_up)

    def constant(self, text: str) -> float:
        """The nominal value of an expression that decides the circuit's structure. Raises ValueError."""
        formula = self.bind(self._expand(self.parse(text)))
        if probes(formula):
            raise ValueError(f"'{text}' must be known before the simulation")
        return self.decide(formula)

    def decide(self, formula: Formula) -> float:
        """As `constant`, for a bound formula."""
        if not (used := symbols(formula)) <= self.shared.structural:
            self.shared.structural |= prerequisites(self.shared.parameters, used)
        return self.nominal(formula)

    def nominal(self, formula: Formula) -> float:
        """The value of a bound formula at nominal. Raises ValueError if it has none."""
        if not math.isfinite(value := float(evaluate(formula, self.shared.nominal))):
            raise ValueError("a value is not a finite number. Look for a division by zero")
        return value

    def _expand(self, formula: Formula, calling: tuple[str, ...] = ()) -> Formula:
        defined: dict[str, Callable[..., Formula]] = {}
        for scope in self.chain():
            for name, function in scope.functions.items():
                defined.setdefault(name, partial(self._call, name, function, calling))
        return expand_functions(formula, defined)

    def _call(self, name: str, function: Definition, calling: tuple[str, ...], *arguments: Formula) -> Formula:
        if name in calling:
            raise ValueError(f"the function {name}() calls itself")
        if len(arguments) != len(function.arguments):
            raise ValueError(f"{name}() takes {len(function.arguments)} arguments, not {len(arguments)}")
        key = f"{name}()"
        if key not in self._resolved:
            self._resolved[key] = self._expand(self.parse(function.text), (*calling, name))
        bound = dict(zip(function.arguments, arguments, strict=True))
        return rewrite(
            self._resolved[key], lambda leaf: bound.get(leaf.name, leaf) if isinstance(leaf, Symbol) else leaf
        )

    def _look_up(self, leaf: Symbol | Probe) -> Formula:
        if isinstance(leaf, Probe):
            if leaf.kind == "v":
                return 0.0 if (node := self.node(leaf.target)) == GROUND else Probe("v", node)
            return Probe(leaf.kind, leaf.target and self.prefix.lower() + leaf.target)
        if leaf in (NORMAL, UNIFORM):
            self.shared.has_draws = True
            return (
                self._draw(self._cards[-1], leaf == UNIFORM) if self._cards and self.shared.draws is not None else 0.0
            )
        name = leaf.name.removeprefix("@")
        *instances, top = self.chain()
        for scope in instances if name == leaf.name else ():
            # A default such as r={r} means the r outside.
            if name in scope.passed or (name in scope.definitions and scope._resolving[-1:] != [name]):
                return scope._local(name)
        if name in self.shared.given or name in top.definitions:
            return top._global(name)
        if name in _BUILT_IN:
            return _BUILT_IN[name]
        known = [
            *self.shared.given,
            *(known for scope in self.chain() for known in (*scope.passed, *scope.definitions)),
        ]
        raise ValueError(f"unknown parameter '{name}'. {suggest(name, known)} Or define it with .param")

    def _draw(self, card: Card, uniform: bool) -> Symbol:
        """One in a .param or a model of the top level is global. Any other belongs to its element or its instance."""
        shared, words, is_definition = self.shared, card.text.split(maxsplit=2), card.text.startswith(".")
        assert shared.draws is not None
        own = (
            words[1]
            if card.keyword == ".model"
            else self._resolving[-1]
            if is_definition and self._resolving
            else words[0]
        )
        base = self.prefix + (own if self.prefix else shared.spelling.get(own, own))
        name = next(x for x in chain([base], (f"{base}#{n}" for n in count(2))) if f"~~{x.lower()}" not in shared.draws)
        cause = self.prefix[:-1] if self.prefix and (is_definition or card.path in shared.library_files) else base
        scope: Any = "process" if is_definition and not self.prefix else "mismatch"
        symbol = f"~~{name.lower()}"
        shared.draws[symbol] = RandomCall(symbol, name, cause, scope, uniform)
        shared.parameters[symbol] = shared.nominal[symbol] = 0.0
        return Symbol(symbol)

    def _local(self, name: str) -> Formula:
        self.used.add(name)
        if name in self.passed:
            return self.passed[name]
        if name not in self._resolved:
            self._resolved[name] = self._define(name)
        return self._resolved[name]

    def _global(self, name: str) -> Formula:
        shared = self.shared
        if name not in shared.parameters:
            formula = self._define(name)
            if probes(formula):
                return formula
            shared.parameters[name] = formula
            shared.nominal[name] = float(evaluate(formula, shared.nominal))
            if name in self.definitions and _RANDOM.search(self.definitions[name].text):
                shared.random.add(name)
        return Symbol(name)

    def _define(self, name: str) -> Formula:
        if name in self._resolving:
            cycle = " -> ".join([*self._resolving[self._resolving.index(name) :], name])
            raise ValueError(f"a parameter is defined by itself: {cycle}")
        self._resolving.append(name)
        if self.parent is None and name in self.shared.given:
            formula = self.bind(self.shared.given[name])
        else:
            definition = self.definitions[name]
            try:
                formula = self.formula(definition.text, definition.card)
            except ValueError as error:
                raise definition.card.error(f"{name}: {error}") from error
        self._resolving.pop()
        return formula
