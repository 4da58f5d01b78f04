"""The netlist reader calls each dialect at these hooks. A dialect overrides those for which it has a form.

Vendors' libraries mix dialects, so every dialect's forms are read in every netlist. Where two give one form different
meanings, `Globals.author`, the dialect that wrote the main netlist, decides.
"""

from collections.abc import Callable, Mapping

from cuffspice.design.formula import Formula
from cuffspice.design.formula_parser import Syntax
from cuffspice.netlist.cards import Card, Notes
from cuffspice.netlist.circuit import Element, Model
from cuffspice.netlist.scope import Scope


class Dialect:
    """A dialect reads the forms of one tool. A hook that refuses a form raises ValueError, with the cure."""

    signature = ""
    """A regular expression that matches some line of a netlist that the tool wrote. A leading \\0 marks the title."""
    syntax: Syntax | None = None
    """The syntax of the formulas in such a netlist, if it is not ngspice's."""
    analysis_cards: tuple[str, ...] = ()
    idle_cards: tuple[str, ...] = ()
    """The dot cards that have no effect, and are dropped without a warning."""
    idle_model_keys: tuple[str, ...] = ()
    path_variables: Mapping[str, str] = {}
    stand_ins: Mapping[tuple[str, str], Callable[[Element, Model], list[Element]]] = {}
    """What replaces an element whose model ngspice lacks, by the element's letter and the model's type."""

    def own_file(self, name: str, is_missing: bool, card: Card, notes: Notes) -> list[Card] | None:
        """Return the cards that stand for a file that comes with the tool, if this lower-case name is one."""

    def own_device(self, name: str, card: Card, scope: Scope) -> list[Element] | None:
        """Return the elements that stand for a card that only this tool has, if this is one."""

    def edit_card(self, kind: str, fields: list[str], settings: dict[str, str], card: Card, scope: Scope) -> None:
        """Change an element's words and its name=value settings in place, before they are read."""

    def edit_waveform(self, shape: str, words: list[str], values: list[Formula]) -> None:
        """Change the values of a source's time function in place, given their words."""

    def parts(self, element: Element, scope: Scope) -> list[Element]:
        """Return the element as it was read, then any other elements that its card stands for."""
        return [element]

    def model_text(self, parameters: str, card: Card, scope: Scope) -> str:
        """Return the text of a .model card's parameters as it is to be read."""
        return parameters

    def model(self, model: Model, scope: Scope) -> Model:
        """Return the model with only the keys that ngspice should see in `values`, and the others in `foreign`."""
        return model

    def model_parts(self, element: Element, model: Model, card: Card, scope: Scope) -> list[Element]:
        """Return the element with the values that its model sets, then any other elements that its model stands for."""
        return [element]
