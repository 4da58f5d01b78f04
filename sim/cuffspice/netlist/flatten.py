"""Expand subcircuits, conditionals and process devices into one list of elements."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from cuffspice.design.formula import Formula, Symbol, call, rewrite, symbols
from cuffspice.design.process import ProcessDevice
from cuffspice.errors import suggest
from cuffspice.limits import MAX_NESTING
from cuffspice.netlist.blocks import Conditional, Item, Subcircuit, split_instance
from cuffspice.netlist.cards import Card, blaming
from cuffspice.netlist.circuit import VALUE, Element, Instance, Model
from cuffspice.netlist.devices import read_element
from cuffspice.netlist.directives import OPTION_CARDS, Settings, define
from cuffspice.netlist.models import ModelTable
from cuffspice.netlist.names import node_key
from cuffspice.netlist.passing import passed_values
from cuffspice.netlist.scope import Definition, Globals, Scope

_PASSES_M_ON = re.compile(r"(?i)\s(m|mult)\s*=\s*([{'][^}']*|\S*)(?<![\w.])m\b")
_SYMBOLS_SPARES = ("mf", "mult")
"""The open kits' symbols write these beside the m that counts."""


@dataclass
class Flattener:
    """Collects the elements, models and settings of one circuit."""

    devices: Mapping[str, ProcessDevice]
    """The process's devices, by lower-case role."""
    elements: list[Element] = field(default_factory=list)
    instances: list[Instance] = field(default_factory=list)
    models: ModelTable = field(default_factory=ModelTable)
    settings: Settings = field(default_factory=Settings)
    _open: list[Subcircuit] = field(default_factory=list)

    def used_models(self, shared: Globals) -> dict[str, tuple[Model, ...]]:
        """The models that the elements still name, now that some have been replaced by stand-ins."""
        used = {element.model for element in self.elements}
        every = self.models.flat | {key: (model,) for key, model in shared.built_models.items()}
        return {key: bins for key, bins in every.items() if key in used}

    def expand(self, items: list[Item], scope: Scope) -> None:
        """Add what one level holds."""
        names: dict[str, Card] = {}
        cards = self._select(items, scope)
        scope.coupled = {word for card in cards if card.keyword[0] == "k" for word in card.text.lower().split()}
        for card in sorted(cards, key=lambda card: card.keyword not in OPTION_CARDS):  # they hold wherever they stand
            with blaming(card):
                if card.text.startswith("."):
                    self.settings.read(card, scope)
                    continue
                if (first := names.setdefault(card.keyword, card)) is not card:
                    raise ValueError(f"the name {card.text.split()[0]} is taken, at {first}. Rename one of them")
                multiplier = scope.multiplier
                if scope.parent and "m" in scope.passed and _PASSES_M_ON.search(card.text):
                    scope.multiplier = scope.around
                self._read_card(card, scope)
                scope.multiplier = multiplier

    def _read_card(self, card: Card, scope: Scope) -> None:
        if card.keyword[0] == "x":
            return self._read_instance(card, scope)
        if instance := self._as_instance(card, scope):
            return self._read_instance(instance, scope)
        for element in read_element(card, scope, lambda name: self._is_model(name.lower(), scope)):
            self._add(element, card, scope)

    def _as_instance(self, card: Card, scope: Scope) -> Card | None:
        """A card that takes one of a kit's subcircuits for a model, as extractions for an older edition of the kit do."""
        name = "".join(card.text.lower().split(None, 4)[3:4]) if card.keyword[0] in "rcd" else ""
        found = next((outer.subcircuits[name] for outer in scope.chain() if name in outer.subcircuits), None)
        if not found or found.card.path not in scope.shared.library_files or self._is_model(name, scope):
            return None
        return card._replace(
            text=re.sub(r"(?i)\bpj(?=\s*=)", "perim" if "perim" in found.defaults else "pj", card.text)
        )

    def _select(self, items: list[Item], scope: Scope) -> list[Card]:
        """Record the definitions, which hold wherever they stand, and return the other cards of the chosen branches."""
        remaining: list[Card | Conditional] = []
        for item in items:
            if isinstance(item, Subcircuit):
                if (first := scope.subcircuits.setdefault(item.name, item)).card != item.card:
                    scope.shared.note(
                        item.card,
                        "duplicate",
                        f"{item.name} is defined twice; the one at {first.card} holds, as in ngspice",
                    )
            elif isinstance(item, Conditional):
                remaining.append(item)
            else:
                try:
                    remaining += [] if define(item, scope) else [item]
                except ValueError as error:
                    if scope.parent or item.path == scope.shared.netlist:
                        raise item.error(error) from error
                    scope.shared.note(item, "not-read", f"this definition is set aside: {error}", "faulty definition")
        cards: list[Card] = []
        for item in remaining:
            cards += self._select(_chosen_branch(item, scope), scope) if isinstance(item, Conditional) else [item]
        return cards

    def _is_model(self, name: str, scope: Scope) -> bool:
        return name in self.devices or scope.home_of(name) is not None

    def _add(self, element: Element, card: Card, scope: Scope) -> None:
        if element.model in scope.shared.built_models:
            self.elements.append(element)
            return
        if element.model in self.devices and scope.home_of(element.model) is None:
            role = str(element.model)
            device = self.devices[role]
            scale = float(scope.shared.options.get("scale", 1)) if device.in_metres else 1.0
            sizes = {key: call("/", element.values[key], scale) for key in ("w", "l") if key in element.values}
            values = _with_defaults({**element.values, **sizes}, device)
            if device.inner:
                inner = Scope(scope.shared, scope, f"{element.name}.", passed=values)
                self._instantiate(_find(device.name.lower(), scope), element.nodes, inner, card)
                return
            element = replace(element, model=device.name.lower(), values=values)
        if element.model:
            element = replace(element, role=self._role(element.model, wrapped=False))
        self.elements += self.models.attach(element, card, scope) if element.model else [element]

    def _role(self, name: str | None, *, wrapped: bool) -> str | None:
        alike = (
            role
            for role, device in self.devices.items()
            if device.name.lower() == name and bool(device.inner) == wrapped
        )
        return next(alike, None)

    def _read_instance(self, card: Card, scope: Scope) -> None:
        nodes, name, assignments = split_instance(card)
        subcircuit, inner = _find(name, scope), scope.inside(f"{scope.prefix}{card.text.split()[0]}.")
        inner.passed = passed_values({key.lower(): text for key, text in assignments}, subcircuit, card, scope)
        self._instantiate(subcircuit, tuple(map(scope.node, nodes)), inner, card)

    def _instantiate(self, subcircuit: Subcircuit, nodes: tuple[str, ...], inner: Scope, card: Card) -> None:
        name = subcircuit.name
        if subcircuit.fault:
            raise subcircuit.card.error(subcircuit.fault)
        if len(nodes) != len(subcircuit.ports):
            raise ValueError(
                f"{name} has {len(subcircuit.ports)} ports ({' '.join(subcircuit.ports)}), not {len(nodes)}"
            )
        if any(subcircuit is outer for outer in self._open):
            raise ValueError(f"the subcircuit {name} contains itself. Remove this instance")
        if len(self._open) >= MAX_NESTING:
            raise ValueError(f"subcircuits nest deeper than the limit of {MAX_NESTING}")
        inner.ports = dict(zip(subcircuit.ports, nodes, strict=True))
        for port, node in inner.ports.items():
            if node_key(port) in inner.shared.nodes and node != node_key(port):
                inner.shared.note(
                    card, "dialect", f"the port {port} of {name} is a global node, so {node} is not connected to it"
                )
        inner.definitions = {key: Definition(text, subcircuit.card) for key, text in subcircuit.defaults.items()}
        inner.around = inner.multiplier
        if "m" in subcircuit.defaults and inner.multiplier != 1.0 and _counts_its_copies(subcircuit, inner):
            own = inner.passed.get("m", 1.0)
            inner.passed, inner.multiplier, inner.around = (
                {**inner.passed, "m": call("*", own, inner.multiplier)},
                1.0,
                1.0,
            )
        if "m" in inner.passed and "m" not in subcircuit.defaults:
            inner.multiplier = call("*", inner.multiplier, inner.passed["m"])
            inner.used.add("m")
        first = len(self.elements)
        self._open.append(subcircuit)
        self.expand(subcircuit.body, inner)
        self._open.pop()
        for key in inner.passed.keys() - inner.used:
            if key not in inner.definitions:
                remark = f"{name} has no parameter '{key}', so that is set aside, as in ngspice"
                if key not in _SYMBOLS_SPARES:
                    inner.shared.note(
                        card, "not-read", f"{remark}. {suggest(key, inner.definitions)}".rstrip("."), f"spare {key}"
                    )
            elif key == "m" and inner.passed[key] != 1.0:
                raise ValueError(
                    f"{name} takes m but never uses it, so ngspice would simulate one device. Write each one out"
                )
        if role := self._role(name, wrapped=True):
            self._name_after_wrapper(first, inner, role, card)
        else:
            in_library = subcircuit.card.path in inner.shared.library_files
            self.instances.append(Instance(inner.prefix.removesuffix("."), name, inner.ports, inner.passed, in_library))

    def _name_after_wrapper(self, first: int, inner: Scope, role: str, card: Card) -> None:
        """A process's wrapped transistor goes by the name that the netlist gave it, and has that card's m as its own."""
        assert inner.parent
        prefix = inner.prefix
        wanted = f"{prefix}{self.devices[role].inner}".lower()
        for index, element in enumerate(self.elements[first:], first):
            if element.key == wanted:
                folded = element.folded if VALUE in element.values else inner.parent.multiplier
                name = prefix.removesuffix(".")
                self.elements[index] = replace(element, name=name, role=role, where=str(card), folded=folded)
                return
        known = [element.name.removeprefix(prefix) for element in self.elements[first:]]
        raise ValueError(
            f"the process's {role} has no inner device '{self.devices[role].inner}'. {suggest(wanted, known)}"
        )


def _counts_its_copies(subcircuit: Subcircuit, inner: Scope) -> bool:
    """Whether it is a kit's, and gives its m to each of its elements. Its mismatch may then follow m too."""
    cards = [card for card in _cards_in(subcircuit.body) if not card.text.startswith(".")]
    return subcircuit.card.path in inner.shared.library_files and all(_PASSES_M_ON.search(card.text) for card in cards)


def _cards_in(items: list[Item]) -> Iterator[Card]:
    for item in items:
        if isinstance(item, Conditional):
            yield from (card for _, _, body in item.branches for card in _cards_in(body))
        elif isinstance(item, Card):
            yield item


def _find(name: str, scope: Scope) -> Subcircuit:
    for outer in scope.chain():
        if name in outer.subcircuits:
            return outer.subcircuits[name]
    known = [known for outer in scope.chain() for known in outer.subcircuits]
    cure = f"{suggest(name, known)} Or include its file" if known else "Define it, or include its file"
    raise ValueError(f"unknown subcircuit '{name}'. {cure}")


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
        defaults[key.lower()] = rewrite(formula, lambda leaf: known[leaf.name] if isinstance(leaf, Symbol) else leaf)
    return {**defaults, **values}
