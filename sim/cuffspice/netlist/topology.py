"""Refuse wiring for which ngspice has no operating point, or gives a false one."""

from collections import Counter
from collections.abc import Collection

from cuffspice.design.formula import Probe, probes
from cuffspice.errors import InputError, suggest, unknown
from cuffspice.netlist.circuit import GROUND, Circuit, Element
from cuffspice.netlist.groups import Groups

_MOST_NODES_NAMED = 6


def check_topology(circuit: Circuit) -> None:
    """Raise InputError for a name that is not there, a floating node, or a loop of sources and inductors."""
    for element in circuit.elements:
        if (other := circuit.by_key[element.key]) is not element:
            raise InputError(f"{other.where}: the name {other.name} is taken, at {element.where}. Rename one of them.")
        _check_references(element, circuit)
    _check_paths_to_ground(circuit)
    shorts = Groups()
    for element in circuit.elements:
        if (element.kind in "vl" or _sets_voltage(element)) and not shorts.join(*element.nodes[:2]):
            raise InputError(
                f"{element.where}: {element.name} closes a loop of voltage sources and ideal inductors, between "
                f"{' and '.join(element.nodes[:2])}, whose DC current is undefined. Put a resistance in the loop."
            )


def loose_ends(circuit: Circuit, probed: Collection[str]) -> list[str]:
    """A note for each top-level node that only one passive or transistor terminal touches: most often a typing slip."""
    uses = Counter(node for element in circuit.elements for node in element.nodes)
    uses.update(probe.target for element in circuit.elements for probe in _probes(element))
    return [
        f"{element.where}: only {element.name} touches the node '{node}', so no current flows there. "
        + suggest(node, (other for other in circuit.nodes if other != node))
        for element in circuit.elements
        if (element.kind == "r" or element.device.semiconductor) and "." not in element.name
        for node in element.nodes
        if uses[node] == 1 and node not in (GROUND, *probed)
    ]


def _sets_voltage(element: Element) -> bool:
    return element.kind in "eh" or (element.behaviour is not None and element.behaviour.quantity == "v")


def _probes(element: Element) -> set[Probe]:
    return probes(element.behaviour.formula) if element.behaviour else set()


def _check_references(element: Element, circuit: Circuit) -> None:
    currents = [probe.target for probe in _probes(element) if probe.kind == "i"]
    for name in (*element.references, *currents):
        what, kinds = ("inductor", "l") if element.kind == "k" else ("voltage source", "vehl")
        target = circuit.by_key.get(name)
        if target is None or not (target.kind in kinds or ("v" in kinds and _sets_voltage(target))):
            if target and "v" in kinds:
                raise InputError(
                    f"{element.where}: the current in {target.name} cannot be sensed. "
                    "Put a 0 V source in series with it, and name that."
                )
            raise unknown(
                element.where, what, name, (other.name for other in circuit.elements if other.kind == kinds[0])
            )
    for probe in _probes(element):
        if probe.kind == "v" and probe.target not in circuit.nodes:
            raise unknown(element.where, "node", probe.target, circuit.nodes)


def _conducting(element: Element) -> tuple[str, ...]:
    """The nodes between which direct current can flow. A controlled current may fix a voltage through feedback."""
    return tuple(node for at, node in enumerate(element.nodes) if at not in element.device.insulated)


def _check_paths_to_ground(circuit: Circuit) -> None:
    if not any(GROUND in element.nodes for element in circuit.elements):
        raise InputError(f"{circuit.files[0]}: nothing is connected to ground. Name the reference node 0.")
    if "rshunt" in circuit.options:
        return
    groups = Groups()
    for element in circuit.elements:
        for node in (nodes := _conducting(element))[1:]:
            groups.join(nodes[0], node)
    floating = [node for node in circuit.nodes if groups.root(node) != groups.root(GROUND)]
    if floating:
        element = next(element for element in circuit.elements if floating[0] in element.nodes)
        others = f" (as are {', '.join(floating[1:_MOST_NODES_NAMED])})" if floating[1:] else ""
        grounded = set(circuit.nodes) - set(floating)
        raise InputError(
            f"{element.where}: the node '{floating[0]}' of {element.name} is floating{others}: it has no DC path to ground. "
            f"Add one, such as a large resistor, or correct the name. {suggest(floating[0], grounded) if grounded else ''}".strip()
        )
