"""ngspice's own forms, where they are not plain SPICE's, and its faults that are mended in the reading."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from cuffspice.design.formula import Symbol, call
from cuffspice.design.formula_parser import Syntax
from cuffspice.design.parameters import TEMPERATURE
from cuffspice.netlist.circuit import Element
from cuffspice.netlist.dialects.dialect import Dialect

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
            scope.shared.note(card, remark)

    def parts(self, element: Element, scope: Scope) -> list[Element]:
        values = dict(element.values)
        if element.kind == "r" and "temp" in values:  # ngspice ignores temp= in a resistor's noise, but not dtemp=
            values["dtemp"] = call("-", values.pop("temp"), scope.bind(Symbol(f"@{TEMPERATURE}")))
            element = replace(element, values=values)
        return [element]
