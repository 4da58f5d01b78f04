"""Place a group of elements: one column each, hanging between horizontal wires, one to a net."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cuffspice.netlist.circuit import GROUND, Circuit, Element

_LEAK = 1e-6


class Wire(NamedTuple):
    """A net's wire: the gap between rows of symbols that it runs in, its track in that gap, and the columns it spans."""

    level: int
    track: int
    first: int
    last: int


def ends(element: Element) -> tuple[str, str]:
    """The two nodes that its current flows between. Its other terminals are labelled, not wired."""
    return element.nodes[0], element.nodes[2 if element.kind in "mqjz" else 1]


def lay_wires(elements: Sequence[Element], circuit: Circuit) -> dict[str, Wire]:
    """A wire for each net. The two ends of an element are on different levels, unless they are one net."""
    pairs = [ends(element) for element in elements]
    height = _heights(elements, circuit)
    wires: dict[str, Wire] = {}
    for net in sorted(height, key=lambda net: (net == GROUND, -height[net])):
        columns = [column for column, pair in enumerate(pairs) if net in pair]
        above = wires if net == GROUND else {other for column in columns for other in pairs[column]} & wires.keys()
        level = 1 + max((wires[other].level for other in above), default=-1)
        taken = {
            w.track for w in wires.values() if w.level == level and w.first <= columns[-1] and columns[0] <= w.last
        }
        wires[net] = Wire(level, min(set(range(len(taken) + 1)) - taken), columns[0], columns[-1])
    return wires


def _heights(elements: Sequence[Element], circuit: Circuit) -> dict[str, float]:
    """A stand-in for DC potential, so that current flows down the page: each element pushes its two ends apart."""
    nets = list(dict.fromkeys(net for element in elements for net in ends(element)))
    links, pushes = _LEAK * np.eye(len(nets)), np.zeros(len(nets))
    for element in elements:
        first, second = map(nets.index, ends(element))
        is_p_type = element.model is not None and circuit.models[element.model][0].type.startswith("p")
        direction = np.zeros(len(nets))
        direction[first] += 1
        direction[second] -= 1
        links += np.outer(direction, direction)
        pushes += -direction if is_p_type else direction
    return dict(zip(nets, np.linalg.solve(links, pushes).round(6).tolist(), strict=True))
