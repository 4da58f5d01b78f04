"""Find the DC operating points of a circuit, by solving it from several starts. This runs in a worker."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from cuffspice.arrays import Floats
from cuffspice.checks.parts import own_elements
from cuffspice.design.formula import Number
from cuffspice.engine.ngspice import NEWTON_ALONE, NgspiceEngine, Session
from cuffspice.errors import SimulatorError
from cuffspice.netlist.circuit import GROUND, Circuit, Hint
from cuffspice.netlist.macro_models import paths_to
from cuffspice.netlist.topology import held_nodes

MOST_NODES = 3_000
"""ngspice takes too long to start more nodes than this at chosen voltages."""
_APART, _BEYOND_A_RAIL = 0.002, 0.7
"""How far some node must move for a point to count as another, and how far past a rail it may lie, in V.

A circuit that has not started can lie only millivolts from the unstable point beside it.
"""
_SUPPLY_RAMP = {"noopiter": 1.0, "gminsteps": 0.0}
"""The options by which ngspice raises all sources from 0 at once, and follows the solution."""


def own_nodes(circuit: Circuit) -> list[str]:
    """Return the nodes outside vendors' macro-models, whose insides stand for no real voltage."""
    return [node for node in circuit.nodes if circuit.macro_models.keys().isdisjoint(paths_to(node))]


def node_levels(engine: NgspiceEngine, nodes: list[str], given: Mapping[str, Number] = {}, count: int = 1) -> Floats:
    """Return the nodes' voltages in each of `count` states, a row each. A row is NaN if ngspice finds no solution."""
    levels = np.full((count, len(nodes)), np.nan)
    for row, state in zip(levels, engine.states(given, count), strict=True):
        engine.move_to(state)
        with suppress(SimulatorError):
            row[:] = [engine.level((node, GROUND)) for node in nodes]
    return levels


def starting_engines(
    circuit: Circuit, known: Mapping[str, float], session: Session, changing: Collection[str] = ()
) -> Iterator[NgspiceEngine]:
    """Yield engines that start far from the `known` point.

    The first three start with every transistor off, at that point's mirror image, and with every transistor on.
    """
    low, high = min(0.0, *known.values()), max(0.0, *known.values())
    transistors = (element for element in circuit.elements if element.device.transistor)
    p_gates = {each.nodes[1] for each in transistors if circuit.models[str(each.model)][0].is_p_type}
    starts = [
        {node: high if node in p_gates else low for node in known},
        {node: low + high - level for node, level in known.items()},
        {node: low if node in p_gates else high for node in known},
    ]
    if not has_rails(circuit):
        starts.append({node: -level for node, level in known.items()})
    for start in starts:
        started = replace(started_at(circuit, start), options={**circuit.options, **NEWTON_ALONE})
        yield NgspiceEngine(session, started, changing, retry=False)
    ramped = replace(started_at(circuit, {}), options={**circuit.options, **_SUPPLY_RAMP})
    yield NgspiceEngine(session, ramped, changing, retry=False)


def has_rails(circuit: Circuit) -> bool:
    """Return whether its supplies bound a circuit's voltages, which they need not if it has a behavioural source."""
    return not any(element.behaviour for element in own_elements(circuit))


def started_at(circuit: Circuit, levels: Mapping[str, float]) -> Circuit:
    """Return the circuit with these node voltages as its first guess, in place of its own .nodeset."""
    held = held_nodes(circuit)
    guesses = (Hint(".nodeset", node, float(level)) for node, level in levels.items() if node not in held)
    return replace(circuit, hints=(*(hint for hint in circuit.hints if hint.keyword == ".ic"), *guesses))


def is_another_point(levels: Floats, known: list[Floats], *, within_rails: bool = True) -> bool:
    """Return whether a solution lies apart from all the `known` ones, and if need be within the first one's rails."""
    if np.isnan(levels).any() or any(np.abs(levels - each).max() < _APART for each in known):
        return False
    if not (known and within_rails):
        return True
    low, high = known[0].min(initial=0.0), known[0].max(initial=0.0)
    return bool(low == high or (low - _BEYOND_A_RAIL < levels.min() and levels.max() < high + _BEYOND_A_RAIL))
