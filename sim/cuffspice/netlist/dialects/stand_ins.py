"""What the dialects share in building a device that ngspice lacks from ones that it has."""

from collections.abc import Mapping

from cuffspice.design.formula import Formula, Probe, Symbol, call, rewrite
from cuffspice.design.formula_parser import parse_spice
from cuffspice.netlist.circuit import GROUND, Behaviour, Element, Model


def only(values: Mapping[str, Formula], model: Model, *known: str) -> None:
    """Refuse any other of a model's values."""
    if others := sorted(values.keys() - set(known)):
        raise ValueError(
            f"{others[0]}= in the model {model.name} cannot be simulated here. Remove it, or add its effect as an element"
        )


def filled(text: str, **names: Formula) -> Formula:
    """A formula with others put in for its names."""
    return rewrite(parse_spice(text), lambda leaf: names[leaf.name] if isinstance(leaf, Symbol) else leaf)


def across(nodes: tuple[str, ...]) -> Formula:
    """The voltage between two nodes."""
    return call("-", *(0.0 if node == GROUND else Probe("v", node) for node in nodes))


def conducting(element: Element, current: Formula) -> list[Element]:
    """A behavioural current between an element's first two nodes."""
    return [Element(element.name, "b", element.nodes[:2], element.where, behaviour=Behaviour("i", current))]
