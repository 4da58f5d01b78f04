"""Find the series and parallel groups of a linear circuit, so that each can go by one name."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from os.path import commonprefix
from typing import NamedTuple

import sympy

from cuffspice.engine.linear.parts import CHARGE, NOISE, WRITTEN, device_of, symbol_name
from cuffspice.netlist.circuit import GROUND, VALUE, Circuit, Element
from cuffspice.symbolic.values import Expression, S, Values


class Group(NamedTuple):
    """Elements that make one impedance between two nodes."""

    ends: frozenset[str]
    impedance: Expression
    members: tuple[Element, ...]

    @property
    def name(self) -> str:
        """After the instance that holds it, or what its members' names start with; else empty."""
        if all(WRITTEN in each.flags and " " in each.name for each in self.members):  # a block's open-loop gain
            return f"H_{symbol_name(device_of(self.members[0]))}"
        shared = commonprefix([device_of(each) for each in self.members])
        own = shared.split(".")[0] if "." in shared or shared[:1] in "Xx" else ""
        return f"Z_{symbol_name(re.sub('^[Xx]', '', own))}" if len(own) > 1 else ""


def grouped(values: Values, driven: Collection[str], read: Collection[str]) -> tuple[Circuit, dict[str, Group]]:
    """The circuit with a resistor for each group that is worth a name, and those groups by that resistor's key.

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
    worthy = (each for each in groups if len(each.members) > 1 and S in each.impedance.free_symbols)
    named = {f"group {number}": each for number, each in enumerate(worthy)}
    gone = {member.key for each in named.values() for member in each.members}
    stand_ins = [Element(key, "r", tuple(sorted(each.ends)), "", {VALUE: 1.0}) for key, each in named.items()]
    return replace(circuit, elements=(*(each for each in elements if each.key not in gone), *stand_ins)), named


def _impedance(element: Element, values: Values) -> Expression | None:
    """None for what is no plain two-terminal element."""
    is_conductance = element.kind == "g" and element.nodes[:2] == element.nodes[2:]
    if len(set(element.nodes)) != 2 or not (element.kind in "rclv" or is_conductance):
        return None
    if element.kind == "v":
        return sympy.S.Zero
    value = values.of_element(element) * (S if element.kind in "cl" or CHARGE in element.flags else 1)
    return value if element.kind in "rl" else 1 / value if value != 0 else None


def _join_two(groups: list[Group], kept: set[str]) -> bool:
    """In parallel or in series, if any can be."""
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
