"""The flat circuit that the simulator, the symbolic engine and the statistics all share."""

import math
from collections import ChainMap
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import cached_property
from pathlib import Path
from typing import Literal, NamedTuple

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
    """What a behavioural element sets: its voltage (v), current (i) or resistance (r)."""

    quantity: str
    formula: Formula


@dataclass(frozen=True)
class Element:
    """One device. Its formulas use only the circuit's global parameters.

    `kind` is SPICE's letter, except that every behavioural source (B, and E to H with POLY, VALUE or TABLE) is "b".
    A multiplier m is folded into the value where the element has one, and is `values["m"]` otherwise.
    """

    name: str
    """Its path as written, such as Xpre.M1."""
    kind: str
    nodes: tuple[str, ...]
    """In lower case, and by path where they are inside a subcircuit."""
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
    """For one that was added to stand for part of a card, the end of its name: Rser in L1_Rser."""
    folded: Formula = 1.0
    """Its value over the one on its card: 1/4 for a resistor with m=4. With no value, the m of the instances around it."""
    ac: complex = 0j
    """The AC value on a source's card, at nominal. Only `init` reads it: a measure sets the drive itself."""
    noise_weight: Formula = 1.0
    """A factor on the noise that ngspice gives it, as a formula that may use `hertz`. No deck can state it."""

    @property
    def device(self) -> DeviceKind:
        """What its kind is."""
        return DEVICE_KINDS[self.kind]

    def unit_of(self, key: str) -> str:
        """The unit of one of `values`, where it has one that is known."""
        return self.device.unit if key == VALUE else "m" if key in ("w", "l") else ""

    def folded_into(self, key: str) -> Formula:
        """The factor from what the card says for one of `values` to what is simulated."""
        return self.folded if key == (VALUE if VALUE in self.values else "m") else 1.0

    def written(self, key: str) -> Formula:
        """One of `values` as its card has it, which is what a user means by it."""
        return call("/", self.values[key], self.folded_into(key))

    @property
    def key(self) -> str:
        """The name in lower case."""
        return self.name.lower()

    def added(self, part: str, nodes: tuple[str, ...], values: Mapping[str, Formula]) -> "Element":
        """An element that stands for a part of this one, of the kind that `part` begins with."""
        return Element(f"{self.name}_{part}", part[0].lower(), nodes, self.where, values, part=part)

    def inner_node(self, name: str) -> str:
        """A node between this element's parts."""
        return f"{self.key}#{name.lower()}"

    def formulas(self) -> Iterator[Formula]:
        """Each formula that it holds."""
        yield from self.values.values()
        yield from self.waveform.arguments if self.waveform else ()
        yield from (self.behaviour.formula,) if self.behaviour else ()
        yield self.noise_weight

    def noise_power_weight(self, parameters: Mapping[str, Number], frequencies: Number) -> Number:
        """The square of `noise_weight`."""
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
    """Keys of another simulator, which are applied to the elements and never reach a deck."""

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
    """A use of a subcircuit: its path as written, the node at each port, and the parameters passed to it."""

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
    """One agauss() or the like, in one place of the flat circuit. Its `symbol` is a parameter: normal, or from -1 to 1."""

    symbol: str
    name: str
    cause: str
    """The device or the .param that it belongs to."""
    scope: Literal["process", "mismatch"]
    uniform: bool


class Library(NamedTuple):
    """How a deck of its own loads the process: (file, section) pairs, and the parameters that it must then restate."""

    parts: tuple[tuple[Path, str | None], ...]
    declared: frozenset[str]
    restated: frozenset[str]
    loadable: bool
    """False if ngspice cannot take its path (one with a space), or must not read it (commands, random model cards)."""


@dataclass(frozen=True)
class Circuit:
    """Elements and models whose values are formulas of the global parameters, so that one circuit serves all samples."""

    title: str
    elements: tuple[Element, ...]
    models: Mapping[str, tuple[Model, ...]]
    parameters: Mapping[str, Formula]
    """By lower-case name, each after those that it uses. `temperature` (Celsius) is always one."""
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
    """Every netlist, template and model file that was read."""
    notes: tuple[Finding, ...]
    drawn: Mapping[str, Formula] = field(default_factory=dict)
    """For a varied parameter, its drawn value as a formula of its own nominal one."""
    instances: tuple[Instance, ...] = ()
    """The hierarchy that was flattened, without the wrappers of the process's devices."""
    has_draws: bool = False
    """Whether any value that it uses has agauss() or the like."""
    draws: tuple[RandomCall, ...] = ()
    """Those, if it was built with them."""
    native_models: tuple[Path, ...] = ()
    """The OSDI files that ngspice must load for it."""
    macro_models: Mapping[str, str] = field(default_factory=dict)
    """See the module of that name."""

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
        """Where a measure keeps a formula over many elements, so that it is not made anew in each sample."""
        return {}

    @cached_property
    def has_couplings(self) -> bool:
        """Whether any inductors are coupled."""
        return any(element.kind == "k" for element in self.elements)

    @cached_property
    def waveform_sources(self) -> list[Element]:
        """The sources that have a time function."""
        return [element for element in self.elements if element.waveform]

    @cached_property
    def noise_weighted(self) -> dict[str, Element]:
        """The elements that have a `noise_weight`, by name."""
        return {element.name: element for element in self.elements if element.noise_weight != 1.0}

    @cached_property
    def follows_frequency(self) -> str | None:
        """An element whose formula uses `hertz`, if there is one."""
        return next(
            (e.name for e in self.elements if e.behaviour and Probe("hertz") in probes(e.behaviour.formula)), None
        )

    @cached_property
    def nominal(self) -> dict[str, float]:
        """The value of every parameter."""
        return {name: float(value) for name, value in self.values({}).items()}

    def values(self, given: Mapping[str, Number], undrawn: str = "") -> dict[str, Number]:
        """The value of every parameter when some are given, as numbers or as arrays of samples. One may be left `undrawn`."""
        values: dict[str, Number] = {}
        for name, formula in self.parameters.items():
            values[name] = given[name] if name in given else evaluate(formula, values)
            if name in self.drawn and name != undrawn:
                values[name] = evaluate(self.drawn[name], values)
        return values

    def dependents(self, names: Iterable[str]) -> set[str]:
        """These parameters, and all that change with them."""
        changing = set(names)
        for name, formula in self.parameters.items():
            if changing & (symbols(formula) | symbols(self.drawn.get(name, 0.0))):
                changing.add(name)
        return changing

    def expanded(self, formula: Formula) -> Formula:
        """A formula in terms of independent parameters: those that are numbers rather than formulas of others."""
        independent: dict[str, Formula] = {}
        needed = prerequisites(self.parameters, symbols(formula))

        def expand(inner: Formula) -> Formula:
            return rewrite(inner, lambda leaf: independent[leaf.name] if isinstance(leaf, Symbol) else leaf)

        for name, definition in self.parameters.items():
            if name in needed:
                independent[name] = Symbol(name) if isinstance(definition, float) else expand(definition)
        return expand(formula)

    def matching(self, pattern: str) -> list[Element]:
        """The elements whose path matches a glob. An added part must be named, so that L* does not take L1_Rser."""
        found = (element for element in self.elements if matches(element.name, pattern))
        return [
            element for element in found if not element.part or pattern.lower().endswith(f"_{element.part.lower()}")
        ]


def matches(name: str, pattern: str) -> bool:
    """Whether a name matches a glob, whatever the case."""
    return name.lower() == pattern.lower() or fnmatchcase(name.lower(), pattern.lower())


def prerequisites(parameters: Mapping[str, Formula], names: Iterable[str]) -> set[str]:
    """These parameters and all that they are computed from, given definitions in dependency order."""
    needed = set(names)
    for name, formula in reversed(list(parameters.items())):
        if name in needed:
            needed |= symbols(formula)
    return needed
