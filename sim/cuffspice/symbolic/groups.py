"""Find the series and parallel groups of a linear circuit, so that each can go by one name."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from os.path import commonprefix
from typing import NamedTuple

import sympy

from cuffspice.engine.linear.parts import CHARGE, NOISE, WRITTEN, device_of, is_part, symbol_name
from cuffspice.netlist.circuit import GROUND, VALUE, Circuit, Element
from cuffspice.symbolic.values import Expression, S, Values


class Group(NamedTuple):
    """A group is some elements that make one impedance between two nodes."""

    ends: frozenset[str]
    impedance: Expression
    members: tuple[Element, ...]

    @property
    def name(self) -> str:
        """The group's name, after its instance or what its members' names start with; empty if it has neither."""
        if all(WRITTEN in each.flags and is_part(each.name) for each in self.members):  # a block's open-loop gain
            return f"H_{symbol_name(device_of(self.members[0]))}"
        shared = commonprefix([device_of(each) for each in self.members])
        own = shared.split(".")[0] if "." in shared or shared.startswith(("X", "x")) else ""
        return f"Z_{symbol_name(re.sub('^[Xx]', '', own))}" if len(own) > 1 else ""


def grouped(values: Values, driven: Collection[str], read: Collection[str]) -> tuple[Circuit, dict[str, Group]]:
    """Return the circuit with a resistor for each group that is worth a name, and those groups by that resistor's key.

    `driven` are the keys of the sources that are not 0, and `read` the nodes or the source of the output.
    """
    circuit = values.circuit
    elements = [
        each for each in circuit.elements if NOISE not in each.flags and (each.kind != "i" or each.key in driven)
    ]
    needed = {*driven, *read, *(key for each in elements for key in each.references)}
    impedances = {each.key: _impedance(each, values) for each in elements if each.key not in needed}
    groups = [
        Group(frozenset(each.nodes), z, (each,)) for each in elements if (z := impedances.get(each.key)) is not None
    ]
    kept = {GROUND, *read, *(node for each in elements if impedances.get(each.key) is None for node in each.nodes)}
    while _join_two(groups, kept):
        pass
    # Sums of resistors are left to the algebra, which finds them wherever they are.
    reactive = (each for each in groups if len(each.members) > 1 and S in each.impedance.free_symbols)
    named = {f"group {number}": each for number, each in enumerate(reactive)}
    gone = {member.key for each in named.values() for member in each.members}
    stand_ins = [Element(key, "r", tuple(sorted(each.ends)), "", {VALUE: 1.0}) for key, each in named.items()]
    return replace(circuit, elements=(*(each for each in elements if each.key not in gone), *stand_ins)), named


def _impedance(element: Element, values: Values) -> Expression | None:
    """Return a plain two-terminal element's impedance, or None for any other."""
    is_conductance = element.kind == "g" and element.nodes[:2] == element.nodes[2:]
    if len(set(element.nodes)) != 2:
        return None
    if element.kind == "v":
        return sympy.S.Zero
    if not (element.device.is_passive_part or is_conductance):
        return None
    value = values.of_element(element) * (S if element.device.is_reactive or CHARGE in element.flags else 1)
    if element.kind == "c" or is_conductance:  # the value is an admittance
        return 1 / value if value != 0 else None
    return value


def _join_two(groups: list[Group], kept: set[str]) -> bool:
    """Join two groups in parallel or in series, and return whether any could be."""
    meeting = Counter(node for each in groups for node in each.ends)
    for index, one in enumerate(groups):
        for other in groups[index + 1 :]:
            a, b, shared = one.impedance, other.impedance, one.ends & other.ends
            if len(shared) == 2 and a != 0 and b != 0:
                ends, impedance = one.ends, sympy.together(1 / (1 / a + 1 / b))
            elif len(shared) == 1 and all(meeting[node] == 2 and node not in kept for node in shared):
                ends, impedance = one.ends ^ other.ends, a + b
            else:
                continue
            groups.remove(other)
            groups[index] = Group(ends, impedance, one.members + other.members)
            return True
    return False
