"""Play waveforms into a circuit in a transient analysis.

ngspice asks for each level as it needs it. A pwl source would search its whole table at every step, and would force four
time steps for each of its points.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from cuffspice.arrays import Floats
from cuffspice.engine.contract import Failure
from cuffspice.engine.ngspice import Session
from cuffspice.engine.pool import Calls, Pool
from cuffspice.engine.progress import Progress
from cuffspice.errors import SimulatorError
from cuffspice.nerve.record.small_signal import engine_of
from cuffspice.nerve.record.wiring import Wiring, external_key
from cuffspice.nerve.signals.timebase import Timebase


class TransientJob(NamedTuple):
    """One transient plays `waves` [source, time] into a circuit."""

    wiring: Wiring
    waves: Floats
    timebase: Timebase


Simulate = Callable[[str, list[TransientJob]], list[Floats]]


def run_transients(pool: Pool, progress: Progress, stage: str, jobs: list[TransientJob]) -> list[Floats]:
    """Return the volts [output, time] of each job, at the instants of its timebase."""
    volts: dict[int, Floats] = {}
    progress(stage, 0, len(jobs))
    for index, result in pool.map(Calls[tuple[Floats, Floats]](), [partial(_play, job) for job in jobs]):
        wiring, _, timebase = jobs[index]
        if isinstance(result, Failure):
            raise SimulatorError(f"{wiring.where}: the transient failed: {result.reason}.")
        time, outputs = result
        distinct = np.diff(time, prepend=-1) > 0
        volts[index] = CubicSpline(time[distinct], outputs[:, distinct], axis=1)(timebase.time - timebase.time[0])
        progress(stage, len(volts), len(jobs))
    return [volts[index] for index in sorted(volts)]


def _play(job: TransientJob, session: Session) -> tuple[Floats, Floats]:
    """Run one job in a worker. Return the times that ngspice chose, from the start of the lead-in, and the outputs."""
    wiring, waves, step = job.wiring, job.waves, job.timebase.step
    engine, outputs = engine_of(wiring, session), list(wiring.outputs.values())
    padded = np.pad(waves, ((0, 0), (1, 3)), "reflect", reflect_type="odd")
    names = (engine.names.elements[external_key(source)].encode() for source in wiring.sources)
    tables = {name: memoryview(np.ascontiguousarray(row).data) for name, row in zip(names, padded, strict=True)}

    def level(name: bytes, time: float) -> float:
        # Interpolate by a cubic, since straight lines between the points would lose 1% at the top of the band.
        index = int(position := time / step)
        x = position - index
        a, b, c, d = tables[name][index : index + 4]
        return b + x * (c - b + (x - 1) * ((a - 2 * b + c) * (2 - x) + (b - 2 * c + d) * (1 + x)) / 6)

    session.supply(level)
    engine.level(outputs[0])  # loads the circuit, which `save` needs
    session.command("save " + " ".join(engine.names.nodes[node] for nodes in outputs for node in nodes if node != "0"))
    try:
        return engine.transient(outputs, step * (waves.shape[1] - 1), step)
    finally:
        session.command("delete all")
