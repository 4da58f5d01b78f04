"""Read LTspice's forms, and supply what a netlist that LTspice wrote takes for granted."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

from cuffspice.design.formula import Formula, call
from cuffspice.design.formula_parser import Syntax, truth_of
from cuffspice.netlist.cards import Card, Notes
from cuffspice.netlist.circuit import VALUE, Element, Model
from cuffspice.netlist.dialects.dialect import Dialect
from cuffspice.netlist.dialects.ltspice_amplifiers import NOISE_KEYS, OPAMP, UNIVERSAL, transconductor
from cuffspice.netlist.dialects.stand_ins import across, conducting, filled, refuse_other_keys
from cuffspice.netlist.kinds import DEVICE_KINDS
from cuffspice.netlist.scope import Scope
from cuffspice.netlist.syntax import split_assignments, split_settings, words

_WINDING_RESISTANCE = "1m"
_PARASITICS = {
    "c": ("Rser", "Lser", "RLshunt", "Rpar", "Cpar"),
    "l": ("Rser", "Rpar", "Cpar"),
    "v": ("Rser", "Cpar"),
    "i": ("Rpar",),
    "b": ("Rpar", "Cpar"),
}
# These are ratings, and hints on time steps.
_IDLE_KEYS = ("tol", "pwr", "ipk", "irms", "mfg", "pn", "type", "tripdv", "tripdt", "window", "nfft", "mtol")
_REFUSED_KEYS = {
    "flux": "an inductor given by its flux cannot be simulated here. Give it a value",
    "hc": "a hysteretic core cannot be simulated here. Give the inductor a value",
    **dict.fromkeys(("file", "wavefile"), "a source reads no file. Write its points in the netlist, as pwl(...)"),
}
_REPEATS = ("repeat", "endrepeat", "trigger", "file", "time_scale_factor", "value_scale_factor")
_MOST_SINE_ARGUMENTS = 6
_IDEAL_DIODE_KEYS = {"ron", "roff", "vfwd", "vrev", "rrev", "epsilon", "revepsilon", "ilimit", "revilimit"}
_SWITCH: dict[str, Formula] = {"ron": 1.0, "roff": 1e12, "vt": 0.0, "vh": 0.0}
_ROUNDED_RAMP = "x > width ? x - width / 2 : uramp(x) * uramp(x) / (2 * width)"
_OTA_PINS = 8
_FREQ = re.compile(r"(?i)\bfreq\b")
_OTA_FLAG = re.compile(r"(?i)\s(linear|asym)(?!\S)")


def _cards_of(text: str, card: Card) -> list[Card]:
    return [card._replace(text=line) for line in text.replace("\n+", "").split("\n") if line]


class _Formulas(Syntax):
    def apply(self, name: str, arguments: Sequence[Formula]) -> Formula:
        if name == "u" and len(arguments) == 1:
            return call(">", arguments[0], 0.0)
        tests = {"if": 1, "!": 1, "&&": 2, "||": 2}.get(name, 0)
        return super().apply(name, [*map(truth_of, arguments[:tests]), *arguments[tests:]])


def _limited(current: Formula, limit: Formula | None) -> Formula:
    return current if limit is None else filled("limit * tanh(current / limit)", current=current, limit=limit)


def _gradual_switch(element: Element, model: Model) -> list[Element]:
    """Build a switch of level 2, whose conductance follows an arc tangent; or of level 1 with Vser or Ilimit, as PSpice's."""
    refuse_other_keys(model.values, model, *_SWITCH, "level", "ilimit", "vser", "epsilon")
    values = {**_SWITCH, **model.values}
    if values["vh"] == 0.0:
        raise ValueError(f"the model {model.name} switches abruptly, with Vser or Ilimit. Give it a small negative Vh")
    x = filled("(control - vt) / abs(vh)", control=across(element.nodes[2:]), **values)
    cubic = "0.5 + limit(x, -1, 1) * (3 - sqr(limit(x, -1, 1))) / 4"
    share = "0.5 + atan(x) / pi" if values.get("level") == 2.0 else cubic
    drop = across(element.nodes[:2])
    if values.get("vser", 0.0) != 0.0:  # it conducts only beyond that voltage, either way
        drop = filled("drop - limit(drop, -vser, vser)", drop=drop, **values)
    current = filled(f"drop / roff * exp(ln(roff / ron) * ({share}))", drop=drop, x=x, pi=math.pi, **values)
    leak = call("/", call("-", across(element.nodes[:2]), drop), values["roff"]) if "vser" in values else 0.0
    return conducting(element, call("+", _limited(current, values.get("ilimit")), leak))


def _ideal_diode(element: Element, model: Model) -> list[Element]:
    values, drop = model.values, across(element.nodes)
    refuse_other_keys(values, model, *_IDEAL_DIODE_KEYS)
    on, leak = values.get("ron", 1.0), call("/", 1.0, values.get("roff", 1e12))

    def beyond(excess: Formula, resistance: Formula, side: str) -> Formula:
        width = values.get(f"{side}epsilon", 0.0)
        ramp = call("uramp", excess) if width == 0.0 else filled(_ROUNDED_RAMP, x=excess, width=width)
        return _limited(call("*", call("-", call("/", 1.0, resistance), leak), ramp), values.get(f"{side}ilimit"))

    forward = beyond(call("-", drop, values.get("vfwd", 0.0)), on, "")
    current = call("+", call("*", leak, drop), forward)
    if "vrev" in values:
        excess = call("neg", call("+", drop, call("abs", values["vrev"])))
        current = call("-", current, beyond(excess, values.get("rrev", on), "rev"))
    copies = call("*", element.values.get("m", 1.0), element.values.get("area", 1.0))
    return conducting(element, call("*", current, copies))


def _square_law(card: Card, scope: Scope) -> str | None:
    """Return the current of a G source that has a threshold, if the card is one."""
    if card.keyword[0] != "g" or not re.search(r"(?i)\sdir\s*=", card.rest):
        return None
    head, keys = split_settings(card.rest)
    if keys.keys() != {"dir", "vto"} or len(fields := words(head)) != 5:
        return None
    remark = "a G source with dir= and vto= is taken to follow a square law beyond vto, which LTspice does not document"
    scope.shared.note(card, "dialect", remark)
    return "({4}) * ({dir}) * sqr(uramp(({dir}) * (v({2}, {3}) - ({vto}))))".format(*fields, **keys)


def _load_table(card: Card) -> str | None:
    """Return the current of an I source that follows a table of its own voltage, if the card is one."""
    found = re.fullmatch(r"(?i)i\S*\s+(\S+)\s+(\S+)\s+(?:tbl|table)\s*=?\s*(\(.*\))", card.text)
    return f"table(v({found[1]}, {found[2]}), {', '.join(words(found[3]))})" if found else None


class LTspice(Dialect):
    signature = r"^\0?[ \t]*(\.backanno|\*\s*generated by ltspice|[a-z]§)|^\0[ \t]*\*.*\.asc[ \t]*$"
    syntax = _Formulas(
        {"**": "pow"}, {"^": "in LTspice ^ is exclusive or. Write ** for a power, or != between two conditions"}
    )
    analysis_cards = (".wave", ".net", ".fra")
    idle_cards = (".backanno",)
    idle_model_keys = ("mfg", "type", "iave", "vpk", "vceo", "icrating", "ipk", "diss")  # catalogue data
    stand_ins = {("d", "ideal diode"): _ideal_diode, ("s", "gradual switch"): _gradual_switch}

    def own_file(self, name: str, is_missing: bool, card: Card, notes: Notes) -> list[Card] | None:
        # Up to level 3, LTspice's own models use switches whose law is not known.
        if re.fullmatch(r"universalopamp(s\d?|[12]|3[ab]?)?\.\w+", name):
            remark = (
                "universal op-amps of levels 1 to 3 are built from their parameters; near the rails LTspice's differ"
            )
            notes.add(card, "dialect", remark, "universal")
            return _cards_of("\n".join(UNIVERSAL.values()), card)
        # LTspice names these whenever a netlist has a part of their kind, used or not.
        if is_missing and re.fullmatch(r"standard\.(dio|bjt|jft|mos|cap|ind|res|bead)", name):
            remark = f"LTspice's {name} is not here. If a part of it is used, copy the file in"
            notes.add(card, "include", remark, "parts")
            return []
        return _cards_of(OPAMP, card) if is_missing and name == "opamp.sub" else None

    def own_device(self, name: str, card: Card, scope: Scope) -> list[Element] | None:
        if formula := _square_law(card, scope) or _load_table(card):
            nodes = scope.nodes(words(card.rest)[:2])
            return conducting(Element(name, "b", nodes, str(card)), scope.formula(formula, card))
        if card.keyword[0] != "a" or [word.lower() for word in card.rest.split()[_OTA_PINS:][:1]] != ["ota"]:
            return None
        flags = {flag.lower() for flag in _OTA_FLAG.findall(card.rest)}
        head, settings = split_assignments(_OTA_FLAG.sub("", card.rest))
        values = {}
        for key, text in settings:
            read = scope.formula if key.lower() in NOISE_KEYS else scope.value
            values[key.lower()] = read(_FREQ.sub("hertz", text), card)
        if extra := words(head)[_OTA_PINS + 1 :]:
            raise ValueError(f"'{extra[0]}' is out of place. Write an OTA's parameters as name=value")
        nodes = scope.nodes(words(head)[:_OTA_PINS])
        return transconductor(Element(name, "b", nodes, str(card), values), flags, scope)

    def edit_card(self, kind: str, fields: list[str], settings: dict[str, str], card: Card, scope: Scope) -> None:
        device = DEVICE_KINDS[kind]
        if refused := settings.keys() & _REFUSED_KEYS.keys():
            raise ValueError(_REFUSED_KEYS[min(refused)])
        if device.is_source and (repeats := [word for word in fields[2:] if word.lower() in _REPEATS]):
            raise ValueError(f"{repeats[0]} is not read here. Write the points out; r=0 after pwl(...) repeats them")
        for key in _IDLE_KEYS:
            settings.pop(key, None)
        if kind == "c":
            settings.pop("v", None)  # its voltage rating
        if kind == "l" and scope.shared.author is self and "rser" not in settings and card.keyword not in scope.coupled:
            scope.shared.note(card, "dialect", "an inductor has 1 mΩ in series, as in LTspice. Write Rser=0 for none")
            settings["rser"] = _WINDING_RESISTANCE
        if kind == "v" and "rser" in settings and scope.parse(settings["rser"]) != 0.0:
            remark = "a source's Rser makes thermal noise here. For none, write a noiseless resistor"
            scope.shared.note(card, "dialect", remark)
        if device.is_voltage_controlled and len(fields) > 4 and fields[4].lower() in ("table", "tbl"):
            fields[2:5] = ["table", *fields[2:4]]
        elif device.is_voltage_controlled and len(fields) == 4:
            if points := settings.pop("table", None) or settings.pop("tbl", None):
                fields[2:] = ["table", *fields[2:], *words(points)]
            elif "laplace" in settings:
                fields.append("1")

    def edit_waveform(self, shape: str, words: list[str], values: list[Formula]) -> None:
        if shape == "sin" and any(cycles != 0.0 for cycles in values[_MOST_SINE_ARGUMENTS:]):
            raise ValueError("a sine cannot stop after some cycles here. Remove the count, or gate it with a B source")
        for at in range(2, len(values), 2):
            if shape == "pwl" and words[at].startswith("+"):  # a time counted from the one before
                values[at] = call("+", values[at - 2], values[at])

    def parts(self, element: Element, scope: Scope) -> list[Element]:
        """Return the element and its parasitics. Those in series are at its second node, and the others lie across the whole."""
        values = dict(element.values)
        noise = {"noisy": values.pop("noisy")} if element.kind in _PARASITICS and "noisy" in values else {}
        given = {part: values.pop(part.lower()) for part in _PARASITICS.get(element.kind, ()) if part.lower() in values}
        if not given:
            return [replace(element, values=values)]
        given = {part: value for part, value in given.items() if value != 0.0}
        first, end = element.nodes
        places = {"Rpar": (first, end), "Cpar": (first, end)}
        for part in ("Rser", "Lser"):
            if part in given:
                places[part] = (element.inner_node(part), end)
                end = element.inner_node(part)
        if "Lser" in places:
            places["RLshunt"] = places["Lser"]
        copies = {"m": values["m"]} if "m" in values else {}
        parts = [
            element.added(part, places[part], {VALUE: value, **copies, **(noise if part[0] == "R" else {})})
            for part, value in given.items()
            if part in places
        ]
        return [replace(element, nodes=(first, end), values=values), *parts]

    def model(self, model: Model, scope: Scope) -> Model:
        values = dict(model.values)
        if model.type == "sw" and values.keys() & {"level", "ilimit", "vser"}:
            return replace(model, type="gradual switch")
        is_own_switch = model.type == "sw" and scope.shared.author is self
        if is_own_switch and (values.keys() & {"von", "voff"} or scope.decide(values.get("vh", 0.0)) < 0):  # a soft one
            middle, half = values.pop("vt", 0.0), values.pop("vh", 0.0)
            levels = {"von": call("-", middle, half), "voff": call("+", middle, half), "roff": 1e12}
            return replace(model, type="vswitch", values=levels | values)
        return replace(model, type="ideal diode") if model.type == "d" and values.keys() & _IDEAL_DIODE_KEYS else model

    def model_parts(self, element: Element, model: Model, card: Card, scope: Scope) -> list[Element]:
        repeats_source = model.type == "vdmos" and element.nodes[3:] == element.nodes[2:3]  # as a bulk
        return [replace(element, nodes=element.nodes[:3]) if repeats_source else element]
