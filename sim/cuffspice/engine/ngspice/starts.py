"""Start Newton's iteration at a known operating point.

ngspice takes a MOS transistor's `ic` as its first guess, with or without `uic`. A .nodeset does the same job in more
iterations, cannot be altered, and costs time in proportion to the number of nodes squared.
"""

from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from cuffspice.arrays import Floats
from cuffspice.engine.ngspice.engine import NgspiceEngine
from cuffspice.netlist.circuit import GROUND, Circuit

NEWTON_ALONE = {"gminsteps": 0.0, "srcsteps": 0.0}
"""The options that turn off gmin and source stepping, which would forget the start."""
_NEAR_VOLTS = 0.01


class Start(NamedTuple):
    """A start holds each MOS transistor's Vds, Vgs and Vbs, and the command that sets them."""

    volts: Floats
    commands: list[str]

    @classmethod
    def at(cls, engine: NgspiceEngine, like: "Start | None" = None) -> Self:
        """Return the engine's operating point. A transistor that is near the start `like` takes its voltages from that."""
        levels = {GROUND: 0.0} | {node: engine.level((node, GROUND)) for node in engine.circuit.nodes}
        transistors = [each for each in engine.circuit.elements if each.kind == "m" and len(each.nodes) == 4]
        terminals = np.array([[levels[node] for node in each.nodes] for each in transistors]).reshape(-1, 4)
        volts = terminals[:, [0, 1, 3]] - terminals[:, [2]]
        if like:
            volts = np.where((abs(volts - like.volts) < _NEAR_VOLTS).all(axis=1, keepdims=True), like.volts, volts)
        rows = zip((engine.names.elements[each.key] for each in transistors), volts.tolist(), strict=True)
        return cls(volts, [f"alter @{name}[ic] = [ {vds!r} {vgs!r} {vbs!r} ]" for name, (vds, vgs, vbs) in rows])

    def is_near(self, other: "Start") -> bool:
        """Return whether both starts are of the same operating point."""
        return bool((abs(self.volts - other.volts) < 2 * _NEAR_VOLTS).all())

    def after(self, other: "Start | None") -> list[str]:
        """Return the commands that change another start into this one."""
        if other is self:
            return []
        if other is None:
            return self.commands
        return [new for old, new in zip(other.commands, self.commands, strict=True) if new != old]


def started(circuit: Circuit) -> Circuit:
    """Return the form of a circuit that converges from its transistors' start or not at all."""
    kept = tuple(hint for hint in circuit.hints if hint.keyword == ".ic")
    return replace(circuit, hints=kept, options={**circuit.options, **NEWTON_ALONE})
