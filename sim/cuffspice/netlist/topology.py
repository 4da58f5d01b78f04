"""Refuse wiring for which ngspice has no operating point, or gives a false one."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace

from cuffspice.design.formula import Probe, probes
from cuffspice.design.phrases import first_few
from cuffspice.errors import InputError, suggest, unknown
from cuffspice.findings import Finding
from cuffspice.netlist.circuit import GROUND, VALUE, Circuit, Element
from cuffspice.netlist.groups import Groups

_MOST_NODES_NAMED = 6
_LEAK_OHMS = 1e18


def checked_topology(circuit: Circuit, probed: Collection[str]) -> Circuit:
    """The circuit, with any harmless floating part tied down.

    Raises InputError for a name that is not there, any other floating node, or a loop of sources and inductors.
    """
    for element in circuit.elements:
        if (other := circuit.by_key[element.key]) is not element:
            raise InputError(f"{other.where}: the name {other.name} is taken, at {element.where}. Rename one of them.")
        _check_references(element, circuit)
    circuit = _tied_down(circuit, probed)
    shorts = Groups()
    for element in circuit.elements:
        if (element.kind in "vl" or _sets_voltage(element)) and not shorts.join(*element.nodes[:2]):
            raise InputError(
                f"{element.where}: {element.name} closes a loop of voltage sources and ideal inductors, between "
                f"{' and '.join(element.nodes[:2])}, whose DC current is undefined. Put a resistance in the loop."
            )
    return circuit


def loose_ends(circuit: Circuit, probed: Collection[str]) -> list[Finding]:
    """A note for each top-level node that only one resistor, semiconductor or stimulus touches: most often a typing slip."""
    uses = Counter(node for element in circuit.elements for node in element.nodes)
    uses.update(probe.target for element in circuit.elements for probe in _probes(element))
    return [
        Finding(
            "loose-end",
            f"{element.where}: only {element.name} touches the node '{node}', so no current flows there. "
            + suggest(node, (other for other in circuit.nodes if other != node)),
        )
        for element in circuit.elements
        if (element.kind == "r" or element.device.semiconductor or element.waveform) and "." not in element.name
        for node in element.nodes
        if uses[node] == 1 and node not in (GROUND, *probed)
    ]


def held_nodes(circuit: Circuit) -> set[str]:
    """Those at the ends of voltage sources and inductors, where a .nodeset spoils ngspice's pivots."""
    return {node for each in circuit.elements if each.kind in "vl" or _sets_voltage(each) for node in each.nodes[:2]}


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


def _tied_down(circuit: Circuit, probed: Collection[str]) -> Circuit:
    """A floating part is harmless if its DC level is felt by nothing: it lies between capacitors, or between current sources."""
    if not any(GROUND in element.nodes for element in circuit.elements):
        raise InputError(f"{circuit.files[0]}: nothing is connected to ground. Name the reference node 0.")
    if "rshunt" in circuit.options:
        return circuit
    groups = Groups()
    for element in circuit.elements:
        for node in (joined := _conducting(element))[1:]:
            groups.join(joined[0], node)
    floating: dict[object, list[str]] = {}
    for node in (node for node in circuit.nodes if groups.root(node) != groups.root(GROUND)):
        floating.setdefault(groups.root(node), []).append(node)
    if not floating:
        return circuit
    crossing: dict[object, set[str]] = {root: set() for root in floating}
    owners: dict[str, Element] = {}
    for element in circuit.elements:
        owners |= {node: element for node in element.nodes if node not in owners}
        sensed = tuple(probe.target for probe in _probes(element) if probe.kind == "v")
        for ends in (element.nodes[:2], element.nodes[2:]) if element.kind in "eg" else (element.nodes, sensed):
            roots = set(map(groups.root, ends if len(ends) != 1 else (*ends, GROUND)))
            for root in roots & crossing.keys() if len(roots) > 1 else ():
                crossing[root].add(element.kind)
    ties: list[Element] = []
    for root, nodes in floating.items():
        is_fed = crossing[root] == {"i"} and not set(nodes) & set(probed)
        if not (is_fed or crossing[root] <= {"c"}):
            raise _floating(owners[nodes[0]], nodes, set(circuit.nodes).difference(*floating.values()))
        values = {VALUE: 1.0 if is_fed or not crossing[root] else _LEAK_OHMS, "noisy": 0.0}
        ties.append(owners[nodes[0]].added(f"Rtie{len(ties) + 1}", (nodes[0], GROUND), values))
    names = first_few([f"'{tie.nodes[0]}'" for tie in ties])
    note = f"{ties[0].where}: {names}: no DC path to ground, so the DC level there is taken as 0 V. No device depends on it."
    if len(ties) == 1 and "." not in (node := ties[0].nodes[0]):  # it may be a slip of the pen
        note += f" {suggest(node, set(circuit.nodes) - {node})}"
    return replace(circuit, elements=(*circuit.elements, *ties), notes=(*circuit.notes, Finding("floating", note)))


def _floating(element: Element, nodes: list[str], grounded: set[str]) -> InputError:
    others = f" (as are {', '.join(nodes[1:_MOST_NODES_NAMED])})" if nodes[1:] else ""
    return InputError(
        f"{element.where}: the node '{nodes[0]}' of {element.name} is floating{others}: it has no DC path to ground. "
        f"Add one, such as a large resistor, or correct the name. {suggest(nodes[0], grounded) if grounded else ''}".strip()
    )
