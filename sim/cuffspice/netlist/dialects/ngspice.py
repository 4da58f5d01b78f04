"""Read ngspice's own forms. What its versions read differently, or wrongly, is put in a form that they all read alike."""

import math
import re
from dataclasses import replace

from cuffspice.design.formula import Formula, Probe, call, evaluate
from cuffspice.design.formula_parser import Syntax
from cuffspice.netlist.cards import Card
from cuffspice.netlist.circuit import GROUND, VALUE, Behaviour, Element, Model, TimeFunction
from cuffspice.netlist.dialects.dialect import Dialect
from cuffspice.netlist.dialects.stand_ins import at_rest, filled, flicker
from cuffspice.netlist.kinds import DEVICE_KINDS
from cuffspice.netlist.scope import Scope

_FLICKER_KEYS = ("kf", "af", "nlev", "gdsnoi")
_VDMOS_DEFAULTS: dict[str, Formula] = {
    "kp": 1.0,
    "rthca": 1e3,
    **dict.fromkeys(("vto", "cjo", "cgdmin", "cgdmax", "cgs"), 0.0),
}
"""The defaults of ngspice 39 and of LTspice. Later versions default to one power transistor's values."""
_FOR_EVER = 1e9
_OXIDE_PERMITTIVITY = 3.9 * 8.854214871e-12
# The arguments are in the order of ngspice 39 and of SPICE3.
_MODULATED = {
    "am": ("size offset signal carrier delay", "size * (offset + sin(signal * t + shift)) * sin(carrier * t + phase)"),
    "sffm": ("offset size carrier index signal", "offset + size * sin(carrier * t + phase + index * sin(signal * t + shift))"),
}  # fmt: skip
B_SOURCE = Syntax({"pow": "**", "pwr": "pwrs"})
"""The syntax of a B source, in which pow() drops the sign of its base and pwr() keeps it."""


def _whole_pulse(given: tuple[Formula, ...]) -> tuple[Formula, ...]:
    """Return all of a pulse's arguments.

    With no width or no period, a pulse has no end or no repeat. With a period and an edge, a width of 0 is 0.
    """
    low, high, delay, rise, fall, width, period = (*given, *[0.0] * 5)[:7]
    names = {"width": width, "period": period, "edges": call("+", rise, fall), "long": _FOR_EVER}
    width = filled("width > 0 ? width : period > 0 && edges > 0 ? edges * 1e-9 : long", **names)
    return (low, high, delay, rise, fall, width, filled("period > 0 ? period : 3 * long", **names), *given[7:])


def _modulated(source: Element) -> list[Element]:
    """Return an AM or SFFM source as one that holds its first level, and a behavioural one that adds the rest."""
    assert source.waveform
    names, text = _MODULATED[source.waveform.shape]
    given = dict(zip((*names.split(), "phase", "shift"), (*source.waveform.arguments, *[0.0] * 5), strict=False))
    if 0.0 in (given["signal"], given["carrier"]):
        raise ValueError(f"give both frequencies. The values are, in order: {names.replace(' ', ', ')}")
    given |= {key: call("*", given[key], math.pi / 180) for key in ("phase", "shift")}
    given |= {key: call("*", given[key], 2 * math.pi) for key in ("signal", "carrier")}
    # ngspice's own `time` follows the swept value in a DC sweep.
    clock, delay = source.inner_node("clock"), given.get("delay", 0.0)
    level = filled(text, **given, t=call("-", Probe("v", clock), delay))
    level = level if delay == 0.0 else call("if", call(">", Probe("v", clock), delay), level, 0.0)
    first = at_rest(level)
    plus, minus = source.nodes
    between = source.inner_node("modulated") if source.kind == "v" else None
    rest = Behaviour(source.kind, call("-", level, first))
    ramp = TimeFunction("pwl", (0.0, 0.0, _FOR_EVER, _FOR_EVER))
    return [
        replace(source, nodes=(plus, between or minus), waveform=TimeFunction("pwl", (0.0, first, _FOR_EVER, first))),
        source.added("Bmodulation", (between or plus, minus), {}, behaviour=rest),
        source.added("Vclock", (clock, GROUND), {VALUE: 0.0}, waveform=ramp),
    ]


def _with_flicker(transistor: Element, model: Model, scope: Scope) -> list[Element]:
    """Return a MOS transistor of level 1 to 3 with the flicker noise of its NLEV. Up to 42, ngspice has another law and no NLEV."""
    kf, af, law = (model.foreign.get(key, default) for key, default in (("kf", 0.0), ("af", 1.0), ("nlev", 2.0)))
    if kf == 0.0:
        return [transistor]
    options = scope.shared.options
    scale = float(options.get("scale", 1))
    width, length = (
        call("*", transistor.values[key], scale) if key in transistor.values else float(options.get(f"def{key}", 1e-4))
        for key in ("w", "l")
    )
    names = {
        "kf": kf,
        "af": af,
        "w": call("-", width, call("*", 2.0, model.values.get("wd", 0.0))),
        "l": call("-", length, call("*", 2.0, model.values.get("ld", 0.0))),
        "m": transistor.values.get("m", 1.0),
        "cox": call("/", _OXIDE_PERMITTIVITY, model.values.get("tox") or 1e-7),
    }
    drain, gate, source, *bulk = transistor.nodes
    inner = transistor.inner_node("inner")
    if scope.decide(law) >= 2:
        node, parts = flicker(transistor, "flicker", scope, slope=af)
        gain = filled("sqrt(kf / (cox * w * l * m))", **names)
        series = transistor.added("Eflicker", (inner, gate, node, GROUND), {VALUE: gain})
        return [replace(transistor, nodes=(drain, inner, source, *bulk)), series, *parts]
    meter = transistor.added("Vdrain", (drain, inner), {VALUE: 0.0})
    node, parts = flicker(transistor, "flicker", scope, follows=(meter, af))
    gain = filled(f"sqrt(kf * m ** (1 - af) / (cox * l * {'w' if scope.decide(law) else 'l'}))", **names)
    across = transistor.added("Gflicker", (drain, source, node, GROUND), {VALUE: gain})
    return [replace(transistor, nodes=(inner, gate, source, *bulk)), meter, across, *parts]


class Ngspice(Dialect):
    analysis_cards = (
        ".op", ".ac", ".dc", ".tran", ".noise", ".tf", ".pz", ".sens", ".disto", ".pss", ".sp", ".four", ".fourier",
        ".meas", ".measure", ".print", ".plot", ".probe", ".save", ".width", ".csparam",
    )  # fmt: skip
    idle_cards = (".title", ".protect", ".unprotect", ".prot", ".unprot")

    def edit_card(self, kind: str, fields: list[str], settings: dict[str, str], card: Card, scope: Scope) -> None:
        for word in fields[2:]:
            if DEVICE_KINDS[kind].is_source and word.lower() in ("trnoise", "trrandom"):
                raise ValueError(f"{word} draws its own random numbers, so no run could be repeated. Use a pwl source")
        if settings.pop("ic", None):  # only `uic` would use it
            remark = "ic= is set aside: a transient starts from the operating point. Use .ic v(node)=value"
            scope.shared.note(card, "not-read", remark)

    def parts(self, element: Element, scope: Scope) -> list[Element]:
        values, waveform = dict(element.values), element.waveform
        # temp= is ignored in a resistor's noise, and from 44 adds 27 K to a transistor's; dtemp= is right.
        if "temp" in values and (element.kind == "r" or element.device.semiconductor):
            values["dtemp"] = scope.above_ambient(values.pop("temp"))
        if element.kind == "r" and evaluate(values.get(VALUE, 1.0), scope.shared.nominal) < 0:
            values["noisy"] = 0.0  # ngspice would take its noise power off the total
        if waveform and waveform.shape == "pulse":
            waveform = waveform._replace(arguments=_whole_pulse(waveform.arguments))
        element = replace(element, values=values, waveform=waveform)
        return _modulated(element) if waveform and waveform.shape in ("am", "sffm") else [element]

    def model(self, model: Model, scope: Scope) -> Model:
        if model.type == "vdmos":
            return replace(model, values={**_VDMOS_DEFAULTS, **model.values})
        if model.type not in ("nmos", "pmos") or model.values.get("level", 1.0) not in (1.0, 2.0, 3.0):
            return model
        values = dict(model.values)
        return replace(model, foreign={key: values.pop(key) for key in _FLICKER_KEYS if key in values}, values=values)

    def model_parts(self, element: Element, model: Model, card: Card, scope: Scope) -> list[Element]:
        values = dict(element.values)
        if model.type == "vdmos" and "thermal" in element.flags:
            remark = "ngspice 39 counts the ambient temperature twice in a self-heating VDMOS, and 46 does not"
            scope.shared.notes.add(card, "dialect", remark)
        # Up to 43, a diode's sizes grow by its m at each analysis.
        if element.kind == "d" and "m" in values and values.keys() & {"area", "pj"}:
            copies = values.pop("m")
            sizes = {"area": 1.0} | values
            values |= {key: call("*", sizes[key], copies) for key in ("area", "pj") if key in sizes}
            return [replace(element, values=values)]
        return _with_flicker(element, model, scope) if "kf" in model.foreign else [element]


def spiceinit_options(text: str) -> dict[str, float]:
    """Return the options by which a .spiceinit says how to read a netlist. The file is never run."""
    modes = re.findall(r"(?im)^\s*set\s+ngbehavior\s*=\s*(\w+)", text)
    return {"wnflag": 1.0} if modes and re.search("hs|spe", modes[-1].lower()) else {}
