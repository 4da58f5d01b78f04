"""The places at which the netlist reader asks each dialect. A dialect overrides those that it has a form for.

Vendors' libraries mix dialects, so every one's forms are read in every netlist. Where two give one form different
meanings, `Globals.author`, the dialect that wrote the main netlist, decides.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

from cuffspice.design.formula_parser import Syntax

if TYPE_CHECKING:
    from cuffspice.design.formula import Formula
    from cuffspice.netlist.cards import Card
    from cuffspice.netlist.circuit import Element, Model
    from cuffspice.netlist.notes import Notes
    from cuffspice.netlist.scope import Scope

ENCRYPTED = "this model is encrypted for another simulator. Ask its maker for a plain SPICE one"


class Dialect:
    """A method that refuses a form raises ValueError, with the cure."""

    signature = ""
    """A regular expression that matches some line, the title being marked by a leading \\0, of a netlist that it wrote."""
    syntax: Syntax | None = None
    """Of the formulas in such a netlist, if they are not ngspice's."""
    refused_lines: Mapping[str, str] = {}
    """Why, by regular expression."""
    respellings: Mapping[str, str] = {}
    """By regular expression. They hold for the names of nodes in a design file too."""
    analysis_cards: tuple[str, ...] = ()
    idle_cards: tuple[str, ...] = ()
    idle_model_keys: tuple[str, ...] = ()
    global_prefixes: tuple[str, ...] = ()
    """Of the nodes that are global without a .global card."""
    path_variables: Mapping[str, str] = {}
    stand_ins: Mapping[tuple[str, str], Callable[[Element, Model], list[Element]]] = {}
    """What replaces an element whose model ngspice lacks, by the element's letter and the model's type."""

    def own_file(self, name: str, is_missing: bool, card: Card, notes: Notes) -> list[Card] | None:
        """The cards that stand for a file that the tool brings with it, by its lower-case name."""

    def own_device(self, name: str, card: Card, scope: Scope) -> list[Element] | None:
        """The elements that stand for a card that only this tool has, if this is one."""

    def edit_card(self, kind: str, fields: list[str], settings: dict[str, str], card: Card, scope: Scope) -> None:
        """Change an element's words and its name=value settings, before they are read."""

    def edit_waveform(self, shape: str, words: list[str], values: list[Formula]) -> None:
        """Change the values of a source's time function, given their words."""

    def parts(self, element: Element, scope: Scope) -> list[Element]:
        """An element as it was read, then any more that its card stands for."""
        return [element]

    def model_text(self, parameters: str, card: Card, scope: Scope) -> str:
        """The parameters of a .model card, before they are read."""
        return parameters

    def model(self, model: Model, scope: Scope) -> Model:
        """A model with only the keys that ngspice should see in `values`, and the others in `foreign`."""
        return model

    def with_model(self, element: Element, model: Model, scope: Scope) -> Element:
        """An element, with what its model says of it."""
        return element

    def model_parts(self, element: Element, model: Model, card: Card, scope: Scope) -> list[Element]:
        """That element, then any more that its model stands for."""
        return [element]
