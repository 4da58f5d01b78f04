"""Carry a circuit's state from one DC point to the next, through values that ngspice's own sweep cannot take."""

import math
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from cuffspice.arrays import Floats
from cuffspice.design.formula import evaluate
from cuffspice.engine.analyses import DcSweep
from cuffspice.engine.contract import Engine, Unmeasurable
from cuffspice.engine.ngspice.commands import IDLE_SOURCE
from cuffspice.engine.ngspice.session import Steps
from cuffspice.netlist.circuit import GROUND, Circuit, Element, Hint
from cuffspice.netlist.topology import held_nodes

_STRIDES = 20
"""The least number of steps in which a walk crosses a whole range, if its sweep has as many."""
_NEVER = 1e30
"""The end of a sweep that is to go on until its source is put beyond this."""


class Walk(NamedTuple):
    """A walk is a DC analysis that pauses between its points, where the circuit is altered."""

    command: str
    steps: Steps
    changes: list[list[str]]
    """The commands that lead to each point, by which an analysis that is already paused can take the same walk."""
    ending: list[str]
    """The commands that end the analysis, and leave the circuit as it was."""

    @classmethod
    def of_source(cls, name: str, levels: Floats, *, stepwise: bool = False) -> Self:
        """Return the walk of a source through some levels.

        Unless it is `stepwise`, even steps are left to ngspice. That is quicker, but fails more often at a sharp bend.
        """
        changes = [[f"alter @{name}[dc] = {level!r}"] for level in levels.tolist()]
        points = len(levels) if not stepwise and is_even(levels) else 1
        step = float(levels[-1] - levels[0]) / (points - 1) if points > 1 else 1.0
        end = math.copysign(_NEVER, step)
        command = f"dc {name} {float(levels[0])!r} {end!r} {step!r}"
        return cls(
            command, Steps((), points, changes[points:]), changes, [f"alter @{name}[dc] = {2 * end!r}", "resume"]
        )

    @classmethod
    def of_changes(cls, changes: list[list[str]], back: list[str]) -> Self:
        """Return the walk that makes each change in turn, while a source that drives nothing is swept."""
        idle = cls.of_source(IDLE_SOURCE, np.zeros(1))
        return cls(idle.command, Steps(changes[0], 1, changes[1:]), changes, [*idle.ending, *back])


def strides(sweep: DcSweep, here: float, there: float) -> Floats:
    """Return the way from one value to another: some of the sweep's own between them, which are known to converge."""
    step = max(1, sweep.points // _STRIDES) * (sweep.stop - sweep.start) / (sweep.points - 1)
    first, last = (here - sweep.start) / step, (there - sweep.start) / step
    places = np.arange(math.ceil(min(first, last) + 0.5), math.floor(max(first, last) - 0.5) + 1)
    return sweep.start + step * places[:: 1 if first < last else -1]


def is_even(values: Floats) -> bool:
    """Return whether there are several values, in equal steps."""
    steps = np.diff(values)
    return len(steps) > 0 and bool(np.ptp(steps) < 1e-4 * abs(steps[0]))


def guessed(circuit: Circuit, engine: Engine) -> Circuit:
    """Return the circuit with an engine's operating point as its first guess.

    A .nodeset would spoil the pivots at a voltage source. There an .ic serves, which in DC is a guess and no more.
    """
    held = held_nodes(circuit)
    hints = (Hint(".ic" if node in held else ".nodeset", node, engine.level((node, GROUND))) for node in circuit.nodes)
    elements = (_as_switched(each, engine) if each.device.is_switch else each for each in circuit.elements)
    return replace(circuit, hints=tuple(hints), elements=tuple(elements))


def _as_switched(switch: Element, engine: Engine) -> Element:
    """Return a switch that starts in the state that it has now."""
    model = engine.circuit.models[switch.model or ""][0].values
    threshold, by_voltage, by_current = (evaluate(model.get(key, 0.0), engine.parameters) for key in ("vt", "vh", "ih"))
    if by_current:
        raise Unmeasurable(f"ngspice cannot keep the hysteresis of {switch.name} in this sweep. Use an S switch")
    if not by_voltage:
        return switch
    excess = engine.level((switch.nodes[2], switch.nodes[3])) - threshold
    if abs(excess) <= abs(by_voltage):
        return switch
    return replace(switch, flags=("on" if excess > 0 else "off",))
