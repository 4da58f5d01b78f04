"""Refuse wiring for which ngspice has no operating point, or gives a false one."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace

from cuffspice.design.phrases import first_few
from cuffspice.errors import InputError, suggest, unknown
from cuffspice.findings import Finding
from cuffspice.netlist.circuit import GROUND, VALUE, Circuit, Element
from cuffspice.netlist.groups import Groups

_MOST_NODES_NAMED = 6
_LEAK_OHMS = 1e18


def checked_topology(circuit: Circuit, probed: Collection[str]) -> Circuit:
    """Return the circuit with any harmless floating part tied to ground.

    Raises InputError for a name that is not there, any other floating node, or a loop of sources and inductors.
    """
    for element in circuit.elements:
        if (other := circuit.by_key[element.key]) is not element:
            raise InputError(f"{other.where}: the name {other.name} is taken, at {element.where}. Rename one of them.")
        _check_references(element, circuit)
    circuit = _tied_down(circuit, probed)
    shorts = Groups()
    for element in circuit.elements:
        if _fixes_voltage(element) and not shorts.join(*element.nodes[:2]):
            raise InputError(
                f"{element.where}: {element.name} closes a loop of voltage sources and ideal inductors, between "
                f"{' and '.join(element.nodes[:2])}, whose DC current is undefined. Put a resistance in the loop."
            )
    return circuit


def loose_ends(circuit: Circuit, probed: Collection[str]) -> list[Finding]:
    """Warn of each top-level node that only one resistor, semiconductor or stimulus touches: most often a typing slip."""
    uses = Counter(node for element in circuit.elements for node in element.nodes)
    uses.update(probe.target for element in circuit.elements for probe in element.probes)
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
    """Return the nodes at the ends of voltage sources and inductors, where a .nodeset spoils ngspice's pivots."""
    return {node for each in circuit.elements if _fixes_voltage(each) for node in each.nodes[:2]}


def _fixes_voltage(element: Element) -> bool:
    """Return whether an element is a voltage source of any kind, or an inductor. Only these have a current to sense."""
    return element.device.has_branch_current or (element.behaviour is not None and element.behaviour.quantity == "v")


def _check_references(element: Element, circuit: Circuit) -> None:
    is_coupling = element.kind == "k"
    what, letter = ("inductor", "l") if is_coupling else ("voltage source", "v")
    for name in (*element.references, *(probe.target for probe in element.probes if probe.kind == "i")):
        target = circuit.by_key.get(name)
        if target is None or (is_coupling and target.kind != "l"):
            raise unknown(element.where, what, name, (other.name for other in circuit.elements if other.kind == letter))
        if not _fixes_voltage(target):
            raise InputError(
                f"{element.where}: the current in {target.name} cannot be sensed. "
                "Put a 0 V source in series with it, and name that."
            )
    for probe in element.probes:
        if probe.kind == "v" and probe.target not in circuit.nodes:
            raise unknown(element.where, "node", probe.target, circuit.nodes)


def _tied_down(circuit: Circuit, probed: Collection[str]) -> Circuit:
    """Tie down each floating part whose DC level nothing feels: one between capacitors, or between current sources."""
    if not any(GROUND in element.nodes for element in circuit.elements):
        raise InputError(f"{circuit.files[0]}: nothing is connected to ground. Name the reference node 0.")
    if "rshunt" in circuit.options:
        return circuit
    groups = Groups()
    for element in circuit.elements:
        # A controlled current counts as a DC path, since it may fix a voltage through feedback.
        joined = [node for place, node in enumerate(element.nodes) if place not in element.device.insulated]
        for node in joined[1:]:
            groups.join(joined[0], node)
    floating: dict[object, list[str]] = {}
    for node in circuit.nodes:
        if groups.root(node) != groups.root(GROUND):
            floating.setdefault(groups.root(node), []).append(node)
    if not floating:
        return circuit
    crossing: dict[object, set[str]] = {root: set() for root in floating}  # the kinds of element that leave each part
    owners: dict[str, Element] = {}
    for element in circuit.elements:
        owners |= {node: element for node in element.nodes if node not in owners}
        sensed = tuple(probe.target for probe in element.probes if probe.kind == "v")
        has_input_port = element.device.is_voltage_controlled
        ports = (element.nodes[:2], element.nodes[2:]) if has_input_port else (element.nodes, sensed)
        for ends in ports:
            roots = set(map(groups.root, ends if len(ends) != 1 else (*ends, GROUND)))
            if len(roots) > 1:
                for root in roots & crossing.keys():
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
    if len(ties) == 1 and "." not in (node := ties[0].nodes[0]):  # it may be a typing slip
        note += f" {suggest(node, set(circuit.nodes) - {node})}"
    return replace(circuit, elements=(*circuit.elements, *ties), notes=(*circuit.notes, Finding("floating", note)))


def _floating(element: Element, nodes: list[str], grounded: set[str]) -> InputError:
    others = f" (as are {', '.join(nodes[1:_MOST_NODES_NAMED])})" if nodes[1:] else ""
    return InputError(
        f"{element.where}: the node '{nodes[0]}' of {element.name} is floating{others}: it has no DC path to ground. "
        f"Add one, such as a large resistor, or correct the name. {suggest(nodes[0], grounded) if grounded else ''}".strip()
    )
