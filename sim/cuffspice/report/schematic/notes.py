"""The notes under a sheet say what its symbols and wires do not."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from cuffspice.design.quantity import format_quantity
from cuffspice.netlist.circuit import GROUND, VALUE
from cuffspice.report.schematic.levels import Level
from cuffspice.report.schematic.parts import Component


def level_notes(level: Level) -> Iterator[str]:
    """Yield notes on which instance is shown, on its ports that are tied together, and on its couplings."""
    instance = level.instance
    if level.alike:
        differ = any(other.values() != level.values() for other in level.alike)
        yield f"{1 + len(level.alike)} instances{', whose values differ' if differ else ''}. This is {instance.name}."
    elif instance.name:
        yield f"Instance {instance.name}."
    for port, node in instance.ports.items():
        if level.label(node) != port:
            yield f"Port {port} is tied to {_net(node, level)}."
    for element in level.elements:
        if element.device.role == "coupling":
            first, second = map(level.name_of, element.references)
            coupling = format_quantity(level.number(element.values[VALUE]), digits=6)
            yield f"{level.local(element.name)} couples {first} and {second} by {coupling}."


def unwired_notes(level: Level, parts: Sequence[Component]) -> Iterator[str]:
    """Yield notes on where the bodies and the supply ports go, one for all parts that are alike."""
    groups = defaultdict(list)
    for part in parts:
        if part.unwired:
            groups[part.family, part.unwired].append(part.name)
    ways = Counter(family for family, _ in groups)
    for (family, unwired), names in groups.items():
        who = f"Each {family}" if ways[family] == 1 and len(names) > 1 else ", ".join(names)
        namesakes = ", ".join(port for port, node in unwired if port == level.label(node))
        others = [f"{port} to {_net(node, level)}" for port, node in unwired if port != level.label(node)]
        joints = [f"{namesakes} joined by name", *others] if namesakes else others
        yield f"{who}: {'; '.join(joints)}."


def _net(node: str, level: Level) -> str:
    return "ground" if node == GROUND else level.label(node)
