"""The symbol and the text of one element."""

from typing import Any

from schemdraw import elements as parts

from cuffspice.design.formula import evaluate
from cuffspice.design.quantity import format_quantity
from cuffspice.netlist.circuit import VALUE, Circuit, Element

_UNITS = {"r": "Ω", "c": "F", "l": "H", "v": "V", "i": "A", "g": "S", "h": "Ω"}
_TWO_ENDED = {
    "r": parts.Resistor, "c": parts.Capacitor, "l": parts.Inductor, "d": parts.Diode, "s": parts.Switch, "w": parts.Switch,
    "v": parts.SourceV, "i": parts.SourceI, "e": parts.SourceControlledV, "h": parts.SourceControlledV,
    "f": parts.SourceControlledI, "g": parts.SourceControlledI,
}  # fmt: skip
SYMBOL_HEIGHT = 1.5


def symbol(element: Element, circuit: Circuit, x: float, top: float, *, first_end_up: bool) -> Any:
    """The symbol, standing between (x, top) and the point SYMBOL_HEIGHT below it."""
    first, second = ((x, top), (x, top - SYMBOL_HEIGHT))[:: 1 if first_end_up else -1]
    if element.kind in "mqjz":
        is_p_type = circuit.models[str(element.model)][0].type.startswith("p")
        if element.kind != "q":  # these symbols are the same either way up
            return (parts.PFet if is_p_type else parts.NFet)().right().reverse().at((x, top))
        bipolar = (parts.BjtPnp if is_p_type else parts.BjtNpn)().right().anchor("collector").at(first)
        return bipolar.flip() if first_end_up == is_p_type else bipolar
    kind = {"v": "e", "i": "g", "r": "r"}[element.behaviour.quantity] if element.behaviour else element.kind
    # A voltage source's symbol has its plus at the far end.
    return _TWO_ENDED.get(kind, parts.RBox)().endpoints(*((second, first) if kind in "veh" else (first, second)))


def net_label(node: str, circuit: Circuit, prefix: str) -> str:
    """A net's name on an instance's sheet: without the instance's path, unless that would name another net."""
    short = node.removeprefix(prefix.lower())
    return node if short in circuit.nodes else short


def description(element: Element, circuit: Circuit, prefix: str) -> list[str]:
    """Its name, value or size, and the terminals that are not wired."""

    def value(key: str, unit: str = "") -> str:
        return format_quantity(float(evaluate(element.values[key], circuit.nominal)), unit, 3)

    nodes = [net_label(node, circuit, prefix) for node in element.nodes]
    lines = [element.name.removeprefix(prefix)]
    lines += [value(VALUE, _UNITS.get(element.kind, ""))] if VALUE in element.values else []
    lines += [f"{key.upper()} {value(key, 'm')}" for key in ("w", "l") if key in element.values]
    lines += [f"× {value('m')}"] if "m" in element.values else []
    lines += [element.waveform.shape] if element.waveform else []
    lines += ["formula"] if element.behaviour else []
    lines += [f"by {circuit.by_key[name].name.removeprefix(prefix)}" for name in element.references]
    if element.kind in "mqjz":
        return lines + [f"body {node}" for node in nodes[3:4]]
    return lines + [f"{sign} {node}" for sign, node in zip("+−", nodes[2:], strict=False)]
