"""ngspice's own forms, where they are not plain SPICE's, and its faults that are mended in the reading."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from cuffspice.design.formula import Symbol, call, evaluate
from cuffspice.design.formula_parser import Syntax
from cuffspice.design.parameters import TEMPERATURE
from cuffspice.files import read_text
from cuffspice.netlist.circuit import VALUE, Element, Model
from cuffspice.netlist.dialects.dialect import Dialect
from cuffspice.netlist.dialects.ngspice_versions import (
    FLICKER_KEYS,
    VDMOS_DEFAULTS,
    modulated,
    whole_pulse,
    with_flicker,
)

if TYPE_CHECKING:
    from cuffspice.netlist.cards import Card
    from cuffspice.netlist.scope import Scope

B_SOURCE = Syntax({"pow": "**", "pwr": "pwrs"})
"""In a B source, pow() drops the sign of its base and pwr() keeps it."""


class Ngspice(Dialect):
    analysis_cards = (
        ".op", ".ac", ".dc", ".tran", ".noise", ".tf", ".pz", ".sens", ".disto", ".pss", ".sp", ".four", ".fourier",
        ".meas", ".measure", ".print", ".plot", ".probe", ".save", ".width", ".csparam",
    )  # fmt: skip
    idle_cards = (".title", ".protect", ".unprotect", ".prot", ".unprot")

    def edit_card(self, kind: str, fields: list[str], settings: dict[str, str], card: Card, scope: Scope) -> None:
        for word in (word for word in fields[2:] if kind in "vi" and word.lower() in ("trnoise", "trrandom")):
            raise ValueError(f"{word} draws its own random numbers, so no run could be repeated. Use a pwl source")
        if settings.pop("ic", None):  # only `uic` would use it
            remark = "ic= is set aside: a transient starts from the operating point. Use .ic v(node)=value"
            scope.shared.note(card, "not-read", remark)

    def parts(self, element: Element, scope: Scope) -> list[Element]:
        values, waveform = dict(element.values), element.waveform
        # temp= is ignored in a resistor's noise, and from 44 adds 27 K to a transistor's; dtemp= is right.
        if "temp" in values and (element.kind == "r" or element.device.semiconductor):
            values["dtemp"] = call("-", values.pop("temp"), scope.bind(Symbol(f"@{TEMPERATURE}")))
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
            values |= {
                key: call("*", size, copies) for key, size in ({"area": 1.0} | values).items() if key in ("area", "pj")
            }
            return [replace(element, values=values)]
        return with_flicker(element, model, scope) if "kf" in model.foreign else [element]


def options_beside(netlist: Path) -> dict[str, float]:
    """What a .spiceinit in a netlist's folder says of how to read it. The file is never run."""
    path = netlist.with_name(".spiceinit")
    modes = re.findall(r"(?im)^\s*set\s+ngbehavior\s*=\s*(\w+)", read_text(path)) if path.is_file() else []
    return {"wnflag": 1.0} if modes and re.search("hs|spe", modes[-1].lower()) else {}
