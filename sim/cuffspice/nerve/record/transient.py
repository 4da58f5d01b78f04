"""Play waveforms into a circuit. This runs in a worker.

ngspice asks for each level as it needs it. A pwl source would search its whole table at every step, and would force four
time steps for each of its points.
"""

from typing import NamedTuple

import numpy as np

from cuffspice.arrays import Floats
from cuffspice.engine.ngspice import Session
from cuffspice.nerve.record.small_signal import engine_of
from cuffspice.nerve.record.wiring import Wiring, external_key
from cuffspice.nerve.signals.timebase import Timebase


class TransientJob(NamedTuple):
    """A circuit, and the `waves` [source, time] to play into it."""

    wiring: Wiring
    waves: Floats
    timebase: Timebase


def play(playing: TransientJob, session: Session) -> tuple[Floats, Floats]:
    """The times that ngspice chose, from the start of the lead-in, and the outputs at them."""
    wiring, waves, step = playing.wiring, playing.waves, playing.timebase.step
    bench, outputs = engine_of(wiring, session), list(wiring.outputs.values())
    padded = np.pad(waves, ((0, 0), (1, 3)), "reflect", reflect_type="odd")
    names = (bench.names.elements[external_key(source)].encode() for source in wiring.sources)
    tables = {name: memoryview(np.ascontiguousarray(row).data) for name, row in zip(names, padded, strict=True)}

    def level(name: bytes, time: float) -> float:
        # A cubic, since straight lines between the points would lose 1% at the top of the band.
        index = int(position := time / step)
        x = position - index
        a, b, c, d = tables[name][index : index + 4]
        return b + x * (c - b + (x - 1) * ((a - 2 * b + c) * (2 - x) + (b - 2 * c + d) * (1 + x)) / 6)

    session.supply(level)
    bench.level(outputs[0])  # loads the circuit, which `save` needs
    session.command("save " + " ".join(bench.names.nodes[node] for nodes in outputs for node in nodes if node != "0"))
    try:
        return bench.transient(outputs, step * (waves.shape[1] - 1), step)
    finally:
        session.command("delete all")
