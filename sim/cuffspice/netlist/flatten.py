"""Expand subcircuits, conditionals and process devices into one list of elements."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from cuffspice.design.formula import Formula, call, symbols
from cuffspice.design.process import ProcessDevice
from cuffspice.errors import suggest
from cuffspice.limits import MAX_NESTING
from cuffspice.netlist.blocks import Conditional, Item, Subcircuit, split_instance
from cuffspice.netlist.cards import Card, blaming
from cuffspice.netlist.circuit import VALUE, Element, Instance, Model, substituted
from cuffspice.netlist.dialects.registry import DIALECTS
from cuffspice.netlist.directives import OPTION_CARDS, define, read_setting
from cuffspice.netlist.elements.devices import read_element
from cuffspice.netlist.elements.models import ModelTable
from cuffspice.netlist.kinds import DEVICE_KINDS
from cuffspice.netlist.names import node_key
from cuffspice.netlist.scope import Definition, Globals, Scope, UndefinedDevice

_PASSES_M_ON = re.compile(r"(?i)\s(m|mult)\s*=\s*([{'][^}']*|\S*)(?<![\w.])m\b")
_REDUNDANT_MULTIPLIERS = ("mf", "mult")
"""The parameters that the open kits' symbols write beside the m that counts."""


@dataclass
class Flattener:
    shared: Globals
    elements: list[Element] = field(default_factory=list)
    instances: list[Instance] = field(default_factory=list)
    _models: ModelTable = field(default_factory=ModelTable)
    _open: list[Subcircuit] = field(default_factory=list)

    def used_models(self) -> dict[str, tuple[Model, ...]]:
        """Return the models that the elements still name, now that some have been replaced by stand-ins."""
        used = {element.model for element in self.elements}
        every = self._models.flat | {key: (model,) for key, model in self.shared.built_models.items()}
        return {key: bins for key, bins in every.items() if key in used}

    def expand(self, items: list[Item], scope: Scope) -> None:
        """Add all that one level of the hierarchy holds."""
        names: dict[str, Card] = {}
        cards = _active_cards(items, scope)
        scope.coupled = {word for card in cards if card.keyword[0] == "k" for word in card.text.lower().split()}
        for card in sorted(cards, key=lambda card: card.keyword not in OPTION_CARDS):  # options hold wherever they are
            with blaming(card):
                if card.text.startswith("."):
                    read_setting(card, scope)
                    continue
                if (first := names.setdefault(card.keyword, card)) is not card:
                    raise ValueError(f"the name {card.text.split()[0]} is taken, at {first}. Rename one of them")
                multiplier = scope.multiplier
                if scope.parent and "m" in scope.passed and _PASSES_M_ON.search(card.text):
                    scope.multiplier = scope.outer_multiplier
                if instance := _as_instance(card, scope):
                    self._read_instance(instance, scope)
                else:
                    for element in read_element(card, scope):
                        self._add(element, card, scope)
                scope.multiplier = multiplier

    def _add(self, element: Element, card: Card, scope: Scope) -> None:
        if not element.model or element.model in self.shared.built_models:
            self.elements.append(element)
            return
        device = self.shared.devices.get(element.model)
        if device and scope.home_of(element.model) is None:
            scale = float(self.shared.options.get("scale", 1)) if device.in_metres else 1.0
            sizes = {key: call("/", element.values[key], scale) for key in ("w", "l") if key in element.values}
            values = _with_defaults({**element.values, **sizes}, device)
            if device.inner:
                inner = Scope(self.shared, scope, f"{element.name}.", passed=values, instance=f"{element.name}.")
                self._instantiate(_find(device.name.lower(), scope), element.nodes, inner, card)
                return
            element = replace(element, model=device.name.lower(), values=values)
        element = replace(element, role=self._role(element.model, wrapped=False))
        self.elements += self._models.attach(element, card, scope)

    def _role(self, name: str | None, *, wrapped: bool) -> str | None:
        """Return the role of the process's device that has this model or, if `wrapped`, this subcircuit."""
        for role, device in self.shared.devices.items():
            if device.name.lower() == name and bool(device.inner) == wrapped:
                return role
        return None

    def _read_instance(self, card: Card, scope: Scope) -> None:
        nodes, name, settings = split_instance(card)
        subcircuit, inner = _find(name, scope), scope.inside(f"{scope.prefix}{card.text.split()[0]}.")
        passed = _passed_values(settings, subcircuit, card, scope, inner.instance)
        inner.passed = {key: inner.lift_parameter(key, value) for key, value in passed.items()}
        self._instantiate(subcircuit, scope.nodes(nodes), inner, card)

    def _instantiate(self, subcircuit: Subcircuit, nodes: tuple[str, ...], inner: Scope, card: Card) -> None:
        name, ports = subcircuit.name, subcircuit.ports
        if subcircuit.fault:
            raise subcircuit.card.error(subcircuit.fault)
        if len(nodes) != len(ports):
            raise ValueError(f"{name} has {len(ports)} ports ({' '.join(ports)}), not {len(nodes)}")
        if any(subcircuit is outer for outer in self._open):
            raise ValueError(f"the subcircuit {name} contains itself. Remove this instance")
        if len(self._open) >= MAX_NESTING:
            raise ValueError(f"subcircuits nest deeper than the limit of {MAX_NESTING}")
        inner.ports = dict(zip(ports, nodes, strict=True))
        for port, node in inner.ports.items():
            if node_key(port) in self.shared.nodes and node != node_key(port):
                remark = f"the port {port} of {name} is a global node, so {node} is not connected to it"
                self.shared.note(card, "dialect", remark)
        inner.definitions = {key: Definition(text, subcircuit.card) for key, text in subcircuit.defaults.items()}
        _set_multipliers(subcircuit, inner)
        first = len(self.elements)
        self._open.append(subcircuit)
        self.expand(subcircuit.body, inner)
        self._open.pop()
        _check_unused_parameters(name, inner, card)
        if role := self._role(name, wrapped=True):
            self._name_after_wrapper(first, inner, role, card)
        else:
            in_library = subcircuit.card.path in self.shared.library_files
            self.instances.append(Instance(inner.prefix.removesuffix("."), name, inner.ports, inner.passed, in_library))

    def _name_after_wrapper(self, first: int, inner: Scope, role: str, card: Card) -> None:
        """Give a process's wrapped transistor the name that the netlist gave it, and that card's m as its own."""
        assert inner.parent
        prefix, wrapped = inner.prefix, self.shared.devices[role].inner
        wanted = f"{prefix}{wrapped}".lower()
        for index, element in enumerate(self.elements[first:], first):
            if element.key == wanted:
                folded = element.folded if VALUE in element.values else inner.parent.multiplier
                name = prefix.removesuffix(".")
                self.elements[index] = replace(element, name=name, role=role, where=str(card), folded=folded)
                return
        known = [element.name.removeprefix(prefix) for element in self.elements[first:]]
        raise ValueError(f"the process's {role} has no inner device '{wrapped}'. {suggest(wanted, known)}")


def _active_cards(items: list[Item], scope: Scope) -> list[Card]:
    """Record the definitions, which hold wherever they stand, and return the other cards of the chosen branches."""
    remaining: list[Card | Conditional] = []
    for item in items:
        if isinstance(item, Subcircuit):
            if (first := scope.subcircuits.setdefault(item.name, item)).card != item.card:
                remark = f"{item.name} is defined twice; the one at {first.card} holds, as in ngspice"
                scope.shared.note(item.card, "duplicate", remark)
            continue
        try:
            if isinstance(item, Conditional) or not define(item, scope):
                remaining.append(item)
        except ValueError as error:
            assert isinstance(item, Card)
            if scope.parent or item.path == scope.shared.netlist:
                raise item.error(error) from error
            scope.shared.note(item, "not-read", f"this definition is set aside: {error}", "faulty definition")
    cards: list[Card] = []
    for item in remaining:
        cards += _active_cards(_chosen_branch(item, scope), scope) if isinstance(item, Conditional) else [item]
    return cards


def _as_instance(card: Card, scope: Scope) -> Card | None:
    """Return the card as an instance, if it is one.

    An extraction for an older edition of a kit may name one of the kit's subcircuits as the model of an R, a C or a D.
    """
    letter = card.keyword[0]
    if letter == "x":
        return card
    if letter not in DEVICE_KINDS or not (DEVICE_KINDS[letter].is_resistor_or_capacitor or letter == "d"):
        return None
    name = "".join(card.text.lower().split(None, 4)[3:4])
    found = scope.subcircuit(name)
    if not found or found.card.path not in scope.shared.library_files or scope.is_model(name):
        return None
    return card._replace(text=re.sub(r"(?i)\bpj(?=\s*=)", "perim" if "perim" in found.defaults else "pj", card.text))


def _passed_values(
    texts: dict[str, str], subcircuit: Subcircuit, card: Card, scope: Scope, instance: str
) -> dict[str, Formula]:
    """Return each value as a formula, given its text by lower-case name. Raises ValueError.

    In ngspice a value may use the subcircuit's other parameters, as xschem's ad='W/nf*0.18u' does, and they hide those
    around the instance. In PSpice and LTspice it sees only those around.
    """
    available = {**subcircuit.defaults, **texts}
    uses = {name: symbols(scope.parse(text)) & available.keys() - {name} for name, text in texts.items()}
    if not (wanted := sorted(set().union(*uses.values()))):
        return scope.values(texts, card)
    as_ngspice = scope.shared.author is DIALECTS[0] and "params:" not in card.text.lower()
    # A default, or a value that uses others in its turn (w={l} l={w}), was hardly meant to hide a name outside.
    own = [name for name in available if not scope.knows(name) or (as_ngspice and uses.get(name) == set())]
    definitions = {name: Definition(available[name], card) for name in own}
    between = replace(scope.inside(scope.prefix), definitions=definitions, instance=instance)
    values = {name: between.value(name if name in own else text, card) for name, text in texts.items()}
    if not as_ngspice:
        return values
    for name in filter(scope.knows, wanted):
        outside = scope.value(name, card)
        inside = values[name] if name in values else scope.parse(available[name])
        if (name not in values and not isinstance(inside, float)) or scope.nominal(inside) != scope.nominal(outside):
            meaning = "the value on this card" if name in own else "the one outside, though ngspice takes the other"
            remark = f"'{name}' is a parameter both of {subcircuit.name} and outside it. Here it means {meaning}"
            scope.shared.note(card, "dialect", remark)
    return values


def _set_multipliers(subcircuit: Subcircuit, inner: Scope) -> None:
    inner.outer_multiplier = inner.multiplier
    if "m" in subcircuit.defaults and inner.multiplier != 1.0 and _counts_its_copies(subcircuit, inner):
        inner.passed = {**inner.passed, "m": call("*", inner.passed.get("m", 1.0), inner.multiplier)}
        inner.multiplier = inner.outer_multiplier = 1.0
    if "m" in inner.passed and "m" not in subcircuit.defaults:
        inner.multiplier = call("*", inner.multiplier, inner.passed["m"])
        inner.used.add("m")


def _counts_its_copies(subcircuit: Subcircuit, inner: Scope) -> bool:
    """Return whether a kit's subcircuit gives its m to each of its elements. Its mismatch may then follow m too."""
    cards = [card for card in _cards_in(subcircuit.body) if not card.text.startswith(".")]
    return subcircuit.card.path in inner.shared.library_files and all(_PASSES_M_ON.search(card.text) for card in cards)


def _cards_in(items: list[Item]) -> Iterator[Card]:
    for item in items:
        if isinstance(item, Conditional):
            yield from (card for _, _, body in item.branches for card in _cards_in(body))
        elif isinstance(item, Card):
            yield item


def _check_unused_parameters(name: str, inner: Scope, card: Card) -> None:
    for key in inner.passed.keys() - inner.used:
        if key not in inner.definitions and key not in _REDUNDANT_MULTIPLIERS:
            remark = f"{name} has no parameter '{key}', so that is set aside, as in ngspice. "
            inner.shared.note(card, "not-read", (remark + suggest(key, inner.definitions)).rstrip("."), f"spare {key}")
        elif key == "m" and inner.passed[key] != 1.0:
            raise ValueError(
                f"{name} takes m but never uses it, so ngspice would simulate one device. Write each one out"
            )


def _find(name: str, scope: Scope) -> Subcircuit:
    if found := scope.subcircuit(name):
        return found
    known = [known for outer in scope.chain() for known in outer.subcircuits]
    cure = f"{suggest(name, known)} Or include its file" if known else "Define it, or include its file"
    raise UndefinedDevice(f"unknown subcircuit '{name}'. {cure}")


def _chosen_branch(conditional: Conditional, scope: Scope) -> list[Item]:
    for card, condition, body in conditional.branches:
        with blaming(card):
            if scope.constant(condition):
                return body
    return []


def _with_defaults(values: Mapping[str, Formula], device: ProcessDevice) -> dict[str, Formula]:
    known = {"m": 1.0, **values}
    defaults = {}
    for key, formula in device.defaults.items():
        if missing := sorted(symbols(formula) - known.keys()):
            raise ValueError(f"a {device.name} needs {missing[0]}=")
        defaults[key.lower()] = substituted(formula, known)
    return {**defaults, **values}
