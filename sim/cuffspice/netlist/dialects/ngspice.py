"""This dialect reads ngspice's own forms, and works around those of its faults that can be mended in the reading."""

import re
from dataclasses import replace

from cuffspice.design.formula import call, evaluate
from cuffspice.design.formula_parser import Syntax
from cuffspice.netlist.cards import Card
from cuffspice.netlist.circuit import VALUE, Element, Model
from cuffspice.netlist.dialects.dialect import Dialect
from cuffspice.netlist.dialects.ngspice_versions import (
    FLICKER_KEYS,
    VDMOS_DEFAULTS,
    modulated,
    whole_pulse,
    with_flicker,
)
from cuffspice.netlist.kinds import DEVICE_KINDS
from cuffspice.netlist.scope import Scope

B_SOURCE = Syntax({"pow": "**", "pwr": "pwrs"})
"""The syntax of a B source, in which pow() drops the sign of its base and pwr() keeps it."""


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
            waveform = waveform._replace(arguments=whole_pulse(waveform.arguments))
        element = replace(element, values=values, waveform=waveform)
        return modulated(element) if waveform and waveform.shape in ("am", "sffm") else [element]

    def model(self, model: Model, scope: Scope) -> Model:
        if model.type == "vdmos":
            return replace(model, values=VDMOS_DEFAULTS | dict(model.values))
        if model.type not in ("nmos", "pmos") or model.values.get("level", 1.0) not in (1.0, 2.0, 3.0):
            return model
        values = dict(model.values)
        return replace(model, foreign={key: values.pop(key) for key in FLICKER_KEYS if key in values}, values=values)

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
        return with_flicker(element, model, scope) if "kf" in model.foreign else [element]


def spiceinit_options(text: str) -> dict[str, float]:
    """Return the options by which a .spiceinit says how to read a netlist. The file is never run."""
    modes = re.findall(r"(?im)^\s*set\s+ngbehavior\s*=\s*(\w+)", text)
    return {"wnflag": 1.0} if modes and re.search("hs|spe", modes[-1].lower()) else {}
