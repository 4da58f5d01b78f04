"""Read .model cards, and give each distinct one a name in the flat circuit."""

import re
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

from cuffspice.design.formula import Formula
from cuffspice.errors import suggest
from cuffspice.netlist.bins import BOUNDS, SIZES, fitting_bin
from cuffspice.netlist.cards import Card, blaming
from cuffspice.netlist.circuit import VALUE, Element, Model
from cuffspice.netlist.dialects.registry import DIALECTS, STAND_INS
from cuffspice.netlist.kinds import DEVICE_KINDS
from cuffspice.netlist.scope import Scope, UndefinedDevice
from cuffspice.netlist.syntax import split_assignments

_HEAD = re.compile(r"\.model\s+([^\s(]+)\s+(?:ako:\s*([^\s(]+)\s*)?(?:([a-z]\w*)\b(?!\s*=))?\s*(.*)", re.IGNORECASE)
_BIN = re.compile(r"\.\d+$")
_BOUND = re.compile(r"\b([lw]m(?:in|ax))\s*=\s*(\{[^}]*\}|'[^']*'|[^\s,()]+)")
_PLAIN_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d\d?)?", re.IGNORECASE)
_VERSION = re.compile(r"[\d.]+")
_FLAG = re.compile(
    r"(?i)(?<![^\s,])(pchan|nchan|noiseless|(?:no)?steplimit|nocontrol|(?:lin|quad|mixed)interp|truncnr|truncdontcut)"
    r"(?![^\s,])(?!\s*=)"
)
_IDLE_KEYS = {key for dialect in DIALECTS for key in dialect.idle_model_keys}
# A kit's subcircuit holds its model cards, which are met again in each instance.
_head = lru_cache(maxsize=4096)(_HEAD.fullmatch)


def declare_model(card: Card, scope: Scope) -> None:
    """Record a .model card, to be read if an element uses it."""
    if not (head := _head(card.text)) or not (head[2] or head[3]):
        raise ValueError("write a model as .model NAME TYPE (name=value ...)")
    name = head[1].lower()
    for family in {name, _BIN.sub("", name)}:
        first = scope.models.setdefault(family, {}).setdefault(name, card)
        if first is not card and first.text.lower().split() != card.text.lower().split():
            remark = f"the model {name} is defined twice; the one at {first} holds, as in ngspice"
            scope.shared.note(card, "duplicate", remark)


@dataclass
class ModelTable:
    flat: dict[str, tuple[Model, ...]] = field(default_factory=dict)
    _top_level: dict[str, str] = field(default_factory=dict)
    _variants: dict[str, list[str]] = field(default_factory=dict)

    def attach(self, element: Element, card: Card, scope: Scope) -> list[Element]:
        """Return the element with its model's flat name, or the elements that stand in for it. Raises ValueError."""
        name = str(element.model)
        home = scope.home_of(name)
        if home is None:
            known = [known for outer in scope.chain() for known in outer.models if not _BIN.search(known)]
            cure = "Define it with .model, include its file, or name a process"
            if known:
                cure = f"{suggest(name, known)} Or define it with .model"
            raise UndefinedDevice(f"unknown model '{name}'. {cure}")
        is_known = home.parent is None and name in self._top_level
        key = self._top_level[name] if is_known else self._add(name, home, element)
        model = self.flat[key][0]
        types = (*element.device.models, *(kind for letter, kind in STAND_INS if letter == element.kind))
        if element.kind == "n":
            known_kinds = (kind for kind in DEVICE_KINDS if kind != "n" and f"n {model.type}".startswith(kind))
            element = replace(element, kind=next(known_kinds, "n"))
        elif model.type not in types:
            raise ValueError(f"the model '{name}' is of type {model.type}, but this element needs {' or '.join(types)}")
        if model.type in ("nmos", "pmos") and len(element.nodes) < 4:
            raise ValueError("a MOS transistor has four nodes: drain, gate, source and bulk")
        return _with_model(replace(element, model=key), model, card, scope)

    def _add(self, name: str, home: Scope, user: Element) -> str:
        family = home.models[name]
        cards = [family[name]] if name in family else list(family.values())
        bins = tuple(_translated(card, home) for card in (_own_bin(cards, home, user) if home.parent else cards))
        variants = self._variants.setdefault(name, [])
        key = next((variant for variant in variants[-8:] if self.flat[variant] == bins), None)
        if key is None:
            key = home.prefix.lower() + name
            if key in self.flat:
                key += f" {len(variants)}"
            self.flat[key] = bins
            variants.append(key)
        if home.parent is None:
            self._top_level[name] = key
        return key


def _own_bin(cards: list[Card], home: Scope, user: Element) -> list[Card]:
    """Return only the bin of an element of fixed size, since a family in a subcircuit is read again for each instance."""
    size: dict[str, Any] = {key: user.values.get(key, default) for key, default in SIZES.items()}
    if len(cards) == 1 or not all(isinstance(value, float) for value in size.values()):
        return cards
    bounds = [
        BOUNDS | {key: x if isinstance(x, float) else home.constant(x) for key, x in _bounds_in(card.text)}
        for card in cards
    ]
    return cards if (place := fitting_bin(bounds, size, home.shared.options)) is None else [cards[place]]


@lru_cache(maxsize=4096)
def _bounds_in(text: str) -> list[tuple[str, str | float]]:
    return [(key, _number_or_text(value)) for key, value in _BOUND.findall(text.lower())]


def _number_or_text(text: str) -> str | float:
    return float(text) if _PLAIN_NUMBER.fullmatch(text) else text


def _with_model(element: Element, model: Model, card: Card, scope: Scope) -> list[Element]:
    silenced = "noiseless" in model.texts or element.values.get("noisy") == 0.0
    if stand_in := STAND_INS.get((element.kind, model.type)):
        parts = stand_in(element, model)
        if parts[0].behaviour and not silenced:
            remark = f"{element.name} becomes a behavioural source, which makes no noise"
            scope.shared.note(card, "noiseless", remark, model.type)
        return parts
    if "noiseless" in model.texts or (silenced and element.kind != "r"):
        element = replace(element, values={k: x for k, x in element.values.items() if k != "noisy"}, noise_weight=0.0)
    parts = [element]
    for dialect in reversed(DIALECTS):  # ngspice's workarounds apply to what the others leave
        parts[:1] = dialect.model_parts(parts[0], model, card, scope)
    is_idle = VALUE in parts[0].values and all(value == 0.0 for value in model.values.values())
    return [replace(parts[0], model=None), *parts[1:]] if is_idle else parts


def _translated(card: Card, scope: Scope) -> Model:
    if card not in scope.models_read:
        with blaming(card):
            model = _read(card, scope)
            for dialect in DIALECTS:
                model = dialect.model(model, scope)
        scope.models_read[card] = model
    return scope.models_read[card]


@lru_cache(maxsize=512)
def _without_brackets(parameters: str) -> str:
    """Drop the brackets around a model's parameters. They mean nothing, and some cards close them early or never open them."""
    text, depth = list(parameters.removeprefix("(")), 0
    for bracket in re.finditer(r"[()]", "".join(text)):
        depth += 1 if bracket[0] == "(" else -1
        if depth < 0:
            text[bracket.start()], depth = " ", 0
    return "".join(text)


def _read(card: Card, scope: Scope) -> Model:
    head = _head(card.text)
    assert head
    name, like, model_type = (part.lower() for part in head.groups("")[:3])
    values: dict[str, Formula] = {}
    texts: dict[str, str] = {}
    if like:
        home = next((outer for outer in scope.chain() if like in outer.models.get(like, ())), None)
        if home is None:
            raise ValueError(f"AKO names the model '{like}', which is not defined. Include its file")
        base = _read(home.models[like][like], home)
        values, texts, model_type = dict(base.values), dict(base.texts), model_type or base.type
    body = _without_brackets(head[4])
    for dialect in DIALECTS:
        body = dialect.model_text(body, card, scope)
    own_texts, own_values = _settings(body)
    texts |= own_texts
    values |= {key: x if isinstance(x, float) else scope.value(x, card) for key, x in own_values.items()}
    in_library = scope.parent is None and card.path in scope.shared.library_files
    return Model(name, model_type, values, texts, str(card), in_library)


@lru_cache(maxsize=512)
def _settings(body: str) -> tuple[dict[str, str], dict[str, str | float]]:
    """Return a model's flags and version; then its parameters, as numbers where no scope is needed to read them."""
    texts, values = dict.fromkeys(map(str.lower, _FLAG.findall(body)), ""), {}
    leading, assignments = split_assignments(_FLAG.sub("", body))
    if leading:
        raise ValueError(f"'{leading}' is out of place. Write a model's parameters as name=value")
    for name, text in assignments:
        key = name.lower()
        if key == "version" and _VERSION.fullmatch(text):
            texts["version"] = text
        elif key not in _IDLE_KEYS or (key == "type" and text.lstrip("+-") in ("1", "1.0")):  # a polarity
            values[key] = _number_or_text(text)
    return texts, values
