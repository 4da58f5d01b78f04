"""These helpers build a device that ngspice lacks from ones that it has."""

from collections.abc import Mapping

from cuffspice.design.formula import Formula, Probe, call, rewrite
from cuffspice.design.formula_parser import parse_spice
from cuffspice.netlist.circuit import GROUND, Behaviour, Element, Model, substituted


def refuse_other_keys(values: Mapping[str, Formula], model: Model, *known: str) -> None:
    """Raise ValueError if a model has a value whose key is not `known`."""
    if others := sorted(values.keys() - set(known)):
        cure = "Remove it, or add its effect as an element"
        raise ValueError(f"{others[0]}= in the model {model.name} cannot be simulated here. {cure}")


def filled(text: str, **names: Formula) -> Formula:
    """Return a formula, given its text and the formulas that its names stand for."""
    return substituted(parse_spice(text), names)


def operating_point_plan(formula: Formula, level: float = 0.0) -> Formula:
    """Return the formula with one fixed level in place of each signal that it follows."""
    return rewrite(formula, lambda leaf: level if isinstance(leaf, Probe) else leaf)


def across(nodes: tuple[str, ...]) -> Formula:
    """Return the voltage between two nodes."""
    return call("-", *(0.0 if node == GROUND else Probe("v", node) for node in nodes))


def conducting(element: Element, current: Formula) -> list[Element]:
    """Return a behavioural current between an element's first two nodes."""
    return [Element(element.name, "b", element.nodes[:2], element.where, behaviour=Behaviour("i", current))]
