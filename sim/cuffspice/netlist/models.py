"""Read .model cards, and give each distinct one a name in the flat circuit."""

import re
from dataclasses import dataclass, field, replace

from cuffspice.design.formula import Formula
from cuffspice.errors import suggest
from cuffspice.netlist.cards import Card, blaming
from cuffspice.netlist.circuit import Element, Model
from cuffspice.netlist.equivalents import translate
from cuffspice.netlist.scope import Scope
from cuffspice.netlist.syntax import split_assignments

_HEAD = re.compile(r"\.model\s+([^\s(]+)\s+(?:ako:\s*([^\s(]+)\s*)?(?:([a-z]\w*)\b(?!\s*=))?\s*(.*)", re.IGNORECASE)
_TOLERANCE = re.compile(r"\s(dev|lot)(/\w+)*[\s=]+[\d.]+\w*%?", re.IGNORECASE)
_BIN = re.compile(r"\.\d+$")
_VERSION = re.compile(r"[\d.]+")
_TYPES = {
    "r": ("r",), "c": ("c",), "l": ("l",), "d": ("d", "ideal diode"), "q": ("npn", "pnp"), "j": ("njf", "pjf"),
    "z": ("nmf", "pmf"), "m": ("nmos", "pmos", "vdmos"), "s": ("sw", "vswitch"), "w": ("csw", "iswitch"),
    "o": ("ltra",), "a": ("potentiometer",),
}  # fmt: skip
_FLAG = re.compile(r"(?<![^\s,])(pchan|nchan|noiseless)(?![^\s,])(?!\s*=)", re.IGNORECASE)
# Catalogue data in vendors' cards.
_IDLE_KEYS = ("mfg", "type", "iave", "vpk", "vceo", "icrating", "ipk", "diss")


def declare_model(card: Card, scope: Scope) -> None:
    """Record a .model card, to be read if an element uses it."""
    if not (head := _HEAD.fullmatch(card.text)) or not (head[2] or head[3]):
        raise ValueError("write a model as .model NAME TYPE (name=value ...)")
    name = head[1].lower()
    for family in {name, _BIN.sub("", name)}:
        first = scope.models.setdefault(family, {}).setdefault(name, card)
        if first.text.lower().split() != card.text.lower().split():
            scope.shared.note(card, f"the model {name} is defined twice; the one at {first} holds, as in ngspice")


@dataclass
class ModelTable:
    """The models that the circuit's elements use."""

    flat: dict[str, tuple[Model, ...]] = field(default_factory=dict)
    _top_level: dict[str, str] = field(default_factory=dict)
    _variants: dict[str, list[str]] = field(default_factory=dict)

    def attach(self, element: Element, scope: Scope) -> Element:
        """The element with its model's flat name. Raises ValueError."""
        if (name := element.model) is None:
            return element
        home = scope.home_of(name)
        if home is None:
            known = [known for outer in scope.chain() for known in outer.models if not _BIN.search(known)]
            cure = "Define it with .model, include its file, or name a process"
            if known:
                cure = f"{suggest(name, known)} Or define it with .model"
            raise ValueError(f"unknown model '{name}'. {cure}")
        key = self._top_level.get(name) if home.parent is None else None
        if key is None:
            key = self._add(name, home)
        if (found := self.flat[key][0].type) not in _TYPES[element.kind]:
            raise ValueError(
                f"the model '{name}' is of type {found}, but this element needs {' or '.join(_TYPES[element.kind])}"
            )
        if element.kind == "m" and found != "vdmos" and len(element.nodes) < 4:
            raise ValueError("a MOS transistor has four nodes: drain, gate, source and bulk")
        if found == "vdmos" and element.nodes[3:] == element.nodes[2:3]:  # LTspice repeats the source as a bulk
            element = replace(element, nodes=element.nodes[:3])
        return replace(element, model=key)

    def _add(self, name: str, home: Scope) -> str:
        cards = home.models[name]
        bins = tuple(_translated(card, home) for card in ([cards[name]] if name in cards else cards.values()))
        variants = self._variants.setdefault(name, [])
        key = next((variant for variant in variants[-8:] if self.flat[variant] == bins), None)
        if key is None:
            key = home.prefix.lower() + name
            self.flat[key] = bins
            variants.append(key)
        if home.parent is None:
            self._top_level[name] = key
        return key


def _translated(card: Card, scope: Scope) -> Model:
    with blaming(card):
        return translate(_read(card, scope), scope)


def _read(card: Card, scope: Scope) -> Model:
    head = _HEAD.fullmatch(card.text)
    assert head
    name, like, model_type, body = (part.lower() for part in head.groups(""))
    values: dict[str, Formula] = {}
    texts: dict[str, str] = {}
    if like:
        home = next((outer for outer in scope.chain() if like in outer.models.get(like, ())), None)
        if home is None:
            raise ValueError(f"AKO names the model '{like}', which is not defined. Include its file")
        base = _read(home.models[like][like], home)
        values, texts, model_type = dict(base.values), dict(base.texts), model_type or base.type
    body, tolerances = _TOLERANCE.subn("", head[4][1:].removesuffix(")") if body.startswith("(") else head[4])
    if tolerances:
        scope.shared.note(card, "DEV and LOT are set aside. State the spread in [vary]")
    texts |= dict.fromkeys(map(str.lower, _FLAG.findall(body)), "")
    leading, assignments = split_assignments(_FLAG.sub("", body))
    if leading:
        raise ValueError(f"'{leading}' is out of place. Write a model's parameters as name=value")
    for key, text in assignments:
        if key.lower() == "version" and _VERSION.fullmatch(text):
            texts["version"] = text
        elif key.lower() not in _IDLE_KEYS:
            values[key.lower()] = scope.value(text, card)
    in_library = scope.parent is None and card.path in scope.shared.library_files
    return Model(name, model_type, values, texts, str(card), in_library)
