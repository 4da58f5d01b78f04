"""The flat circuit that the simulator, the symbolic engine and the statistics all share."""

import math
from collections import ChainMap
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, NamedTuple

from cuffspice.design.formula import Formula, Number, Probe, Symbol, call, evaluate, probes, rewrite, symbols
from cuffspice.findings import Finding
from cuffspice.netlist.kinds import DEVICE_KINDS, DeviceKind

GROUND = "0"
VALUE = "value"
"""The key of an element's main value: ohms, farads, henries, a coupling, a gain, or a source's DC level."""


class TimeFunction(NamedTuple):
    """A source's time function: pulse, sin, pwl, exp, sffm or am."""

    shape: str
    arguments: tuple[Formula, ...]


class Behaviour(NamedTuple):
    """A behavioural element sets its voltage (v), its current (i) or its resistance (r) by a formula."""

    quantity: str
    formula: Formula


@dataclass(frozen=True)
class Element:
    """An element is one device of the flat circuit. Its formulas use only the circuit's global parameters.

    `kind` is SPICE's letter, except that every behavioural source (B, and E to H with POLY, VALUE or TABLE) is "b".
    A multiplier m is folded into the value where the element has one, and is `values["m"]` otherwise.
    """

    name: str
    """Its path as written, such as Xpre.M1."""
    kind: str
    nodes: tuple[str, ...]
    """Its nodes in lower case, by path where they are inside a subcircuit."""
    where: str
    values: Mapping[str, Formula] = field(default_factory=dict)
    model: str | None = None
    """A key of `Circuit.models`."""
    references: tuple[str, ...] = ()
    """The keys of a coupling's two inductors, or of the source that controls an F, H or W."""
    waveform: TimeFunction | None = None
    behaviour: Behaviour | None = None
    flags: tuple[str, ...] = ()
    role: str | None = None
    """For a device of the process, its key in the description's devices."""
    part: str | None = None
    """For an element that was added to stand for part of a card, the end of its name: Rser in L1_Rser."""
    folded: Formula = 1.0
    """The ratio of its value to that on its card: 1/4 for a resistor with m=4. If it has no value, the m of the instances around it."""
    ac: complex = 0j
    """The AC value on a source's card, at nominal. Only `init` reads it: a measure sets the drive itself."""
    noise_weight: Formula = 1.0
    """A factor on the noise that ngspice gives it, as a formula that may use `hertz`. No deck can state it."""

    @property
    def device(self) -> DeviceKind:
        return DEVICE_KINDS[self.kind]

    def unit_of(self, key: str) -> str:
        """Return the unit of one of `values`, or "" if it is not known."""
        return {VALUE: self.device.unit, "w": "m", "l": "m"}.get(key, "")

    def folded_into(self, key: str) -> Formula:
        """Return the factor from what the card says for one of `values` to what is simulated."""
        return self.folded if key == (VALUE if VALUE in self.values else "m") else 1.0

    def written(self, key: str) -> Formula:
        """Return one of `values` as its card has it, before m is applied. That is what a user means by it."""
        return call("/", self.values[key], self.folded_into(key))

    @property
    def key(self) -> str:
        return self.name.lower()

    @property
    def probes(self) -> set[Probe]:
        """The voltages, currents, `time` and `hertz` that its behavioural formula uses."""
        return probes(self.behaviour.formula) if self.behaviour else set()

    def added(self, part: str, nodes: tuple[str, ...], values: Mapping[str, Formula], **fields: Any) -> "Element":
        """Return an element that stands for a part of this one. The first letter of `part` gives its kind."""
        return Element(f"{self.name}_{part}", part[0].lower(), nodes, self.where, values, part=part, **fields)

    def inner_node(self, name: str) -> str:
        return f"{self.key}#{name.lower()}"

    def formulas(self) -> Iterator[Formula]:
        yield from self.values.values()
        if self.waveform:
            yield from self.waveform.arguments
        if self.behaviour:
            yield self.behaviour.formula
        yield self.noise_weight

    def noise_power_weight(self, parameters: Mapping[str, Number], frequencies: Number) -> Number:
        """Return the square of `noise_weight` at these frequencies, in Hz."""
        formula = rewrite(self.noise_weight, lambda leaf: leaf if isinstance(leaf, Symbol) else Symbol("~hertz"))
        return evaluate(formula, ChainMap({"~hertz": frequencies}, parameters)) ** 2  # type: ignore[arg-type]


@dataclass(frozen=True)
class Model:
    """A .model card, or one bin of a family of them."""

    name: str
    type: str
    values: Mapping[str, Formula]
    texts: Mapping[str, str]
    where: str = field(compare=False)
    in_library: bool = False
    """Whether loading the process's library defines it under this name."""
    foreign: Mapping[str, Formula] = field(default_factory=dict)
    """The keys of another simulator, which are applied to the elements and never reach a deck."""

    @cached_property
    def unsettled(self) -> dict[str, Formula]:
        """The values that are not plain finite numbers. A kit's card has few of them among hundreds."""
        return {key: x for key, x in self.values.items() if not (isinstance(x, float) and math.isfinite(x))}

    @property
    def is_p_type(self) -> bool:
        """Whether a transistor is a PMOS, a PNP or their like. A VDMOS says so by a flag, not by its type."""
        if self.type.startswith("psp"):
            return self.values.get("type") == -1.0
        return self.type.startswith("p") or "pchan" in self.texts


class Instance(NamedTuple):
    """An instance is a use of a subcircuit: its path as written, the node at each port, and the parameters passed to it."""

    name: str
    subcircuit: str
    ports: Mapping[str, str]
    passed: Mapping[str, Formula]
    in_library: bool = False
    """Whether the process defines the subcircuit."""


class Hint(NamedTuple):
    """A .nodeset or .ic voltage."""

    keyword: str
    node: str
    value: Formula


class RandomCall(NamedTuple):
    """One call of agauss() or its kin in the flat circuit. Its `symbol` is a parameter: normal, or uniform from -1 to 1."""

    symbol: str
    name: str
    cause: str
    """The device or the .param that it belongs to."""
    scope: Literal["process", "mismatch"]
    uniform: bool


class Library(NamedTuple):
    """How an exported deck loads the process: its (file, section) pairs, and the parameters to restate after them."""

    parts: tuple[tuple[Path, str | None], ...]
    declared: frozenset[str]
    restated: frozenset[str]
    loadable: bool
    """False if ngspice cannot take its path (one with a space), or must not read it (commands, random model cards)."""


@dataclass(frozen=True)
class Circuit:
    """A circuit's values are formulas of its global parameters, so that one circuit serves all samples."""

    title: str
    elements: tuple[Element, ...]
    models: Mapping[str, tuple[Model, ...]]
    parameters: Mapping[str, Formula]
    """The parameters by lower-case name, each after those that it uses. `temperature` (Celsius) is always one."""
    spelling: Mapping[str, str]
    """Each parameter's name as written."""
    options: Mapping[str, float | str]
    hints: tuple[Hint, ...]
    library: Library | None
    structural: frozenset[str]
    """Parameters that decided which elements exist: another value needs another circuit."""
    untraced: frozenset[str]
    """Parameters that a template wrote as plain numbers: changing one here changes nothing."""
    files: tuple[Path, ...]
    """Every file whose text can reach a deck or a page, with the main netlist first."""
    own_files: Mapping[Path, Path]
    """Those of the files that are no part of a built-in kit, each with the path by which a message may name it."""
    notes: tuple[Finding, ...] = ()
    drawn: Mapping[str, Formula] = field(default_factory=dict)
    """For a varied parameter, its drawn value as a formula of its own nominal one."""
    instances: tuple[Instance, ...] = ()
    """The hierarchy that was flattened, without the wrappers of the process's devices."""
    has_draws: bool = False
    """Whether any value that it uses has agauss() or the like."""
    draws: tuple[RandomCall, ...] = ()
    """Each such call, if the circuit was built with its draws."""
    native_models: tuple[Path, ...] = ()
    """The OSDI files that ngspice must load for it."""
    macro_models: Mapping[str, str] = field(default_factory=dict)
    """The file of each instance that is a vendor's macro-model, by its path in lower case; "" for the netlist itself."""
    lifted: Mapping[str, Formula] = field(default_factory=dict)
    """The parameters that stand for a value on a card, such as r1 or xu1.vos, each with the formula that the card has."""

    @cached_property
    def by_key(self) -> dict[str, Element]:
        """The elements by lower-case name."""
        return {element.key: element for element in self.elements}

    @cached_property
    def nodes(self) -> tuple[str, ...]:
        """Every node but ground, in order of appearance."""
        return tuple(dict.fromkeys(node for element in self.elements for node in element.nodes if node != GROUND))

    @cached_property
    def sums(self) -> dict[object, Formula]:
        """A cache in which a measure keeps a formula over many elements, so that it is not made anew in each sample."""
        return {}

    @cached_property
    def has_couplings(self) -> bool:
        return any(element.kind == "k" for element in self.elements)

    @cached_property
    def waveform_sources(self) -> list[Element]:
        return [element for element in self.elements if element.waveform]

    @cached_property
    def noise_weighted(self) -> dict[str, Element]:
        """The elements that have a `noise_weight`, by name."""
        return {element.name: element for element in self.elements if element.noise_weight != 1.0}

    @cached_property
    def follows_frequency(self) -> str | None:
        """The name of an element whose formula uses `hertz`, if there is one."""
        return next((element.name for element in self.elements if Probe("hertz") in element.probes), None)

    @cached_property
    def nominal(self) -> dict[str, float]:
        return {name: float(value) for name, value in self.values({}).items()}

    def values(self, given: Mapping[str, Number], undrawn: str = "") -> dict[str, Number]:
        """Return every parameter's value, given some as numbers or arrays of samples. The one named `undrawn` gets no draw."""
        values: dict[str, Number] = {}
        for name, formula in self.parameters.items():
            values[name] = given[name] if name in given else evaluate(formula, values)
            if name in self.drawn and name != undrawn:
                values[name] = evaluate(self.drawn[name], values)
        return values

    def dependents(self, names: Iterable[str]) -> set[str]:
        """Return these parameters, and all that change with them."""
        changing = set(names)
        for name, formula in self.parameters.items():
            if changing & (symbols(formula) | symbols(self.drawn.get(name, 0.0))):
                changing.add(name)
        return changing

    def expanded(self, formula: Formula) -> Formula:
        """Return a formula in terms of the independent parameters: those that are numbers, not formulas of others."""
        independent: dict[str, Formula] = {}
        needed = prerequisites(self.parameters, symbols(formula))
        for name, definition in self.parameters.items():
            if name in needed:
                independent[name] = (
                    Symbol(name) if isinstance(definition, float) else substituted(definition, independent)
                )
        return substituted(formula, independent)

    def matching(self, pattern: str) -> list[Element]:
        """Return the elements whose path matches a glob. An added part must be named, so that L* does not take L1_Rser."""
        found = (element for element in self.elements if matches(element.name, pattern))
        return [each for each in found if not each.part or pattern.lower().endswith(f"_{each.part.lower()}")]


def matches(name: str, pattern: str) -> bool:
    """Return whether a name matches a glob, whatever the case."""
    return name.lower() == pattern.lower() or fnmatchcase(name.lower(), pattern.lower())


def substituted(formula: Formula, names: Mapping[str, Formula]) -> Formula:
    """Return the formula with each of these names replaced by its own formula."""
    return rewrite(formula, lambda leaf: names.get(leaf.name, leaf) if isinstance(leaf, Symbol) else leaf)


def prerequisites(parameters: Mapping[str, Formula], names: Iterable[str]) -> set[str]:
    """Return these parameters and all that they are computed from, given definitions in dependency order."""
    needed = set(names)
    for name, formula in reversed(list(parameters.items())):
        if name in needed:
            needed |= symbols(formula)
    return needed
