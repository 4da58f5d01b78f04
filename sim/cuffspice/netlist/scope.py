"""Scopes say what names mean at the top level and inside each subcircuit instance."""

import math
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from copy import copy
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Literal, NamedTuple

from cuffspice.design.formula import (
    NORMAL,
    UNIFORM,
    Formula,
    Probe,
    Symbol,
    call,
    evaluate,
    leaves,
    probes,
    symbols,
    with_draws,
)
from cuffspice.design.formula_parser import RANDOM_FUNCTIONS, SIGNED_POWER, SPICE, Syntax, expand_functions, parse_spice
from cuffspice.design.parameters import TEMPERATURE
from cuffspice.design.process import ProcessDevice
from cuffspice.errors import suggest
from cuffspice.findings import Code
from cuffspice.netlist.blocks import Subcircuit
from cuffspice.netlist.cards import Card, Notes
from cuffspice.netlist.circuit import GROUND, VALUE, Hint, Model, RandomCall, matches, prerequisites, substituted
from cuffspice.netlist.names import node_key

_RANDOM = re.compile(rf"\b({'|'.join(RANDOM_FUNCTIONS)})\s*\(", re.IGNORECASE)
_DOUBTFUL_NUMBERS = (
    (re.compile(r"(?<![\w.])[\d.]+M(?![eE][gG]|[iI][lL])\w*"), "is milli, as in SPICE. Write 1meg for mega, or 1m"),
    (re.compile(r"(?<![\w.])[\d.]+F\b"), "is femto, as in SPICE. Write 1f, or no unit for farads"),
    (
        re.compile(r"(?<![\w.])\d+(?:meg|[kmunpr])\d+", re.I),
        "is read as LTspice does (4k7 is 4.7k); ngspice itself drops the last digits",
    ),
)
_BUILT_IN: dict[str, Formula] = {
    "pi": math.pi,
    "temper": Symbol(TEMPERATURE),
    "temp": Symbol(TEMPERATURE),
    "vt": call("*", 8.617333e-5, call("+", Symbol(TEMPERATURE), 273.15)),  # these two are PSpice's
    "gmin": 1e-12,
    "time": Probe("time"),
    "hertz": Probe("hertz"),
}


class UndefinedDevice(ValueError):
    """A card names a model or a subcircuit that nothing defines."""


class Definition(NamedTuple):
    """A parameter's or a function's text. It is read only when used, since a library has thousands."""

    text: str
    card: Card
    arguments: tuple[str, ...] = ()


class KitSwitch(NamedTuple):
    """A .param of a kit to which the process's description gives a value."""

    is_statistical: bool
    """Whether it turns the kit's draws on and off."""
    corners: Mapping[str, float]
    """Its value in those of the design's corners that have one of their own."""
    gives_way: bool
    """Whether a netlist's own value holds in this circuit."""


@dataclass
class Globals:
    """What all scopes of one circuit share."""

    given: dict[str, Formula]
    """Values from the design and the process, which override .params."""
    netlist: Path
    library_files: frozenset[Path]
    """The files of the process."""
    devices: Mapping[str, ProcessDevice]
    """The process's devices, by lower-case role."""
    notes: Notes
    author: object
    """The dialect that wrote the netlist, whose meanings hold where they differ from ngspice's."""
    syntax: Syntax | None
    spelling: dict[str, str]
    draws: dict[str, RandomCall] | None
    """The random calls by symbol, or None if each is to stay at its nominal value."""
    overridable: set[Card]
    """The cards whose .params give way to the process's."""
    native_models: tuple[Path, ...]
    options: dict[str, float | str]
    named: Mapping[str, str] = field(default_factory=dict)
    """The names that the design gives values to, as written, by lower case. Any that is a value on a card becomes a parameter."""
    varied: Collection[str] = ()
    """The globs of [vary] that may mean a parameter of an instance. Those become parameters of the circuit too."""
    kit_switches: Mapping[str, KitSwitch] = field(default_factory=dict)
    lifted: dict[str, Formula] = field(default_factory=dict)
    redefined: set[str] = field(default_factory=set)
    """The kit's .params that the netlist defines again."""
    parameters: dict[str, Formula] = field(default_factory=dict)
    nominal: dict[str, float] = field(default_factory=dict)
    structural: set[str] = field(default_factory=set)
    random: set[str] = field(default_factory=set)
    random_cards: set[str] = field(default_factory=set)
    nodes: set[str] = field(default_factory=lambda: {GROUND})
    has_draws: bool = False
    has_fixed_draws: bool = False
    """Whether a random call stands where no sample can change it, as in the condition of an .if."""
    hints: list[tuple[Card, Hint]] = field(default_factory=list)
    built_models: dict[str, Model] = field(default_factory=dict)
    """The models that were made for added parts, by their keys."""

    def note(self, card: Card, code: Code, remark: str, topic: str | None = None) -> None:
        """Record a warning about a card, unless it is the process's."""
        if card.path not in self.library_files:
            self.notes.add(card, code, remark, topic)


@dataclass
class Scope:
    """A scope is the top level, or one instance. As in ngspice, an instance sees the definitions of those around it."""

    shared: Globals
    parent: "Scope | None" = None
    prefix: str = ""
    ports: Mapping[str, str] = field(default_factory=dict)
    multiplier: Formula = 1.0
    outer_multiplier: Formula = 1.0
    """The multiplier without this instance's own m, for a card that applies this m itself."""
    passed: Mapping[str, Formula] = field(default_factory=dict)
    definitions: dict[str, Definition] = field(default_factory=dict)
    functions: dict[str, Definition] = field(default_factory=dict)
    models: dict[str, dict[str, Card]] = field(default_factory=dict)
    models_read: dict[Card, Model] = field(default_factory=dict)
    """The models read so far. Each is read once, so that a draw in it serves all the devices of this instance."""
    subcircuits: dict[str, Subcircuit] = field(default_factory=dict)
    used: set[str] = field(default_factory=set)
    coupled: set[str] = field(default_factory=set)
    """The words of this level's K cards."""
    instance: str = ""
    """The path, with its last dot, of the instance whose parameters this scope defines."""
    _uses: Counter[str] = field(default_factory=Counter)
    _resolved: dict[str, Formula] = field(default_factory=dict)
    _resolving: list[str] = field(default_factory=list)
    _cards: list[Card] = field(default_factory=list)

    def chain(self) -> Iterator["Scope"]:
        """Yield this scope and those around it, from the inside out."""
        scope: Scope | None = self
        while scope:
            yield scope
            scope = scope.parent

    def inside(self, prefix: str) -> "Scope":
        return Scope(self.shared, self, prefix, multiplier=self.multiplier, instance=prefix)

    def knows(self, name: str) -> bool:
        return name in self.shared.given or any(name in s.passed or name in s.definitions for s in self.chain())

    def home_of(self, model: str | None) -> "Scope | None":
        """Return the nearest scope that defines a model."""
        return next((scope for scope in self.chain() if model in scope.models), None)

    def is_model(self, name: str) -> bool:
        """Return whether a word names a model, or the role of a device of the process."""
        return name.lower() in self.shared.devices or self.home_of(name.lower()) is not None

    def subcircuit(self, name: str) -> Subcircuit | None:
        return next((scope.subcircuits[name] for scope in self.chain() if name in scope.subcircuits), None)

    def above_ambient(self, celsius: Formula) -> Formula:
        """Return the dtemp= that holds a device at a fixed temperature."""
        return call("-", celsius, self.bind(Symbol(f"@{TEMPERATURE}")))

    def parse(self, text: str, syntax: Syntax = SPICE) -> Formula:
        """Return an expression with its names still as written. Raises ValueError."""
        return parse_spice(text, self.shared.syntax or syntax)

    def transfer_function(self, text: str) -> Formula:
        """Return an expression in s, with its functions expanded and its names still as written. Raises ValueError."""
        return self._expand(parse_spice(text, SIGNED_POWER))

    def node(self, name: str) -> str:
        """Return a node's name in the flat circuit."""
        key = node_key(f"{self.constant(name):g}" if name.startswith("{") else name)
        if key in self.shared.nodes or key.startswith("$g_"):  # PSpice makes these global without a .global card
            return key
        return self.ports.get(key) or self.prefix.lower() + key

    def nodes(self, names: Iterable[str]) -> tuple[str, ...]:
        return tuple(map(self.node, names))

    def value(self, text: str, card: Card) -> Formula:
        """Return a formula that is fixed during a simulation. Raises ValueError."""
        if probes(formula := self.formula(text, card)):
            raise ValueError(f"'{text}' depends on the simulation, which only a behavioural source or a resistor may")
        return formula

    def values(self, texts: Mapping[str, str], card: Card) -> dict[str, Formula]:
        return {name: self.value(text, card) for name, text in texts.items()}

    def formula(self, text: str, card: Card, syntax: Syntax = SPICE) -> Formula:
        """Return an expression in terms of global parameters and flat names. Raises ValueError."""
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
        """Return a formula with its names looked up in this scope."""
        return with_draws(formula, lambda leaf: self._draw(uniform=leaf == UNIFORM), self._look_up)

    def lift_parameter(self, name: str, formula: Formula) -> Formula:
        """Return a parameter of this instance, as one of the whole circuit if the design names it."""
        path = self.instance + name
        for written in (self.shared.named.get(path.lower()), *(x for x in self.shared.varied if matches(path, x))):
            if written:
                return self._lifted(self.instance + written.rpartition(".")[2], formula)
        return formula

    def lift_values(self, element: str, values: Mapping[str, Formula]) -> dict[str, Formula]:
        """Return an element's values, with a parameter of the whole circuit for each that the design names."""
        lifted = dict(values)
        paths = [(f"{element}.{key}", key) for key in values]
        if VALUE in values and not self.knows_globally(element.lower()):
            paths.append((element, VALUE))
        for path, key in paths:
            if path.lower() in self.shared.named:
                lifted[key] = self._lifted(path, lifted[key])
        return lifted

    def knows_globally(self, name: str) -> bool:
        """Return whether a name is a .param of the top level."""
        return name in [*self.chain()][-1].definitions

    def _lifted(self, path: str, formula: Formula) -> Formula:
        shared, name = self.shared, path.lower()
        if probes(formula):
            return formula
        shared.lifted.setdefault(name, formula)
        shared.spelling.setdefault(name, path)
        if name in shared.given:
            return self.bind(Symbol(f"@{name}"))
        if name not in shared.parameters:
            shared.parameters[name] = formula
            shared.nominal[name] = float(evaluate(formula, shared.nominal))
        return Symbol(name)

    def constant(self, text: str) -> float:
        """Return the nominal value of an expression that decides the circuit's structure. Raises ValueError."""
        formula = self.bind(self._expand(self.parse(text)))
        if probes(formula):
            raise ValueError(f"'{text}' must be known before the simulation")
        return self.decide(formula)

    def decide(self, formula: Formula) -> float:
        """Return the nominal value of a bound formula, and record that its parameters decide the circuit's structure."""
        if not (used := symbols(formula)) <= self.shared.structural:
            self.shared.structural |= prerequisites(self.shared.parameters, used)
        return self.nominal(formula)

    def nominal(self, formula: Formula) -> float:
        """Return the nominal value of a bound formula. Raises ValueError if it is not finite."""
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
        body = with_draws(self._resolved[key], copy, lambda leaf: leaf)  # each call of the function draws anew
        return substituted(body, dict(zip(function.arguments, arguments, strict=True)))

    def _look_up(self, leaf: Symbol | Probe) -> Formula:
        if isinstance(leaf, Probe):
            if leaf.kind == "v":
                node = self.node(leaf.target)
                return 0.0 if node == GROUND else Probe("v", node)
            return Probe(leaf.kind, self.prefix.lower() + leaf.target) if leaf.target else leaf
        name = leaf.name.removeprefix("@")
        *instances, top = self.chain()
        if name == leaf.name:  # an @ marks a global parameter, which no instance's own can hide
            for scope in instances:
                # A default such as r={r} means the r outside.
                if name in scope.passed or (name in scope.definitions and scope._resolving[-1:] != [name]):
                    self._count_use(name, scope)
                    return scope._local(name)
        if name in self.shared.given or name in top.definitions:
            self._count_use(name, top)
            return top._global(name)
        if name in _BUILT_IN:
            return _BUILT_IN[name]
        visible = [known for scope in self.chain() for known in (*scope.passed, *scope.definitions)]
        nearest = suggest(name, [*self.shared.given, *visible])
        raise ValueError(f"unknown parameter '{name}'. {nearest} Or define it with .param")

    def _count_use(self, name: str, home: "Scope") -> None:
        """Warn at the second use of a .param that has a random call, of which ngspice makes a function."""
        definition = home.definitions.get(name)
        is_replaced = name in (home.passed if home.parent else self.shared.given)
        if not (definition and self._cards) or is_replaced or not definition.card.text.startswith("."):
            return
        if definition.card.path in self.shared.library_files:
            return
        home._uses[name] += 1
        if home._uses[name] == 2 and {NORMAL, UNIFORM}.intersection(leaves(self.parse(definition.text))):
            remark = (
                f"{name} is drawn once, and all that use it move together, but ngspice draws it anew at each use. "
                "For parts that differ, write the random call in each, or vary the elements under [vary]"
            )
            self.shared.note(definition.card, "dialect", remark)

    def _draw(self, *, uniform: bool) -> Formula:
        """Return a new random variable. It is global in a top-level .param or model; else its element's or instance's own."""
        shared = self.shared
        shared.has_draws = True
        shared.has_fixed_draws |= not self._cards
        if shared.draws is None or not self._cards:
            return 0.0
        card = self._cards[-1]
        is_definition = card.text.startswith(".")
        owner = card.text.split(maxsplit=2)[1 if card.keyword == ".model" else 0]
        if is_definition and card.keyword != ".model" and self._resolving:
            owner = self._resolving[-1]
        base = self.prefix + owner if self.prefix else shared.spelling.get(owner, owner)
        name, number = base, 1
        while f"~~{name.lower()}" in shared.draws:
            number += 1
            name = f"{base}#{number}"
        cause = self.prefix[:-1] if self.prefix and (is_definition or card.path in shared.library_files) else base
        scope: Literal["process", "mismatch"] = "process" if is_definition and not self.prefix else "mismatch"
        symbol = f"~~{name.lower()}"
        shared.draws[symbol] = RandomCall(symbol, name, cause, scope, uniform)
        shared.parameters[symbol] = shared.nominal[symbol] = 0.0
        return Symbol(symbol)

    def _local(self, name: str) -> Formula:
        self.used.add(name)
        if name in self.passed:
            return self.passed[name]
        if name not in self._resolved:
            self._resolved[name] = self.lift_parameter(name, self._define(name))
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
