"""An `impedance` measure gives the magnitude of the impedance that a source sees, with every other source at rest."""

from typing import Literal

import numpy as np

from cuffspice.arrays import Phasors
from cuffspice.design.measure import Spot
from cuffspice.design.table import Name
from cuffspice.engine.analyses import AC, AcSweep, Current, Drive, Output
from cuffspice.engine.contract import Engine
from cuffspice.engine.ngspice import ControlBlock
from cuffspice.measures.measure import Figure, Reading, Traits, find_source
from cuffspice.measures.small_signal import Combined
from cuffspice.measures.traces import Plot, PlotContext, Trace, bode
from cuffspice.netlist.circuit import Circuit


class ImpedanceMeasure(Combined):
    kind: Literal["impedance"]
    source: Name
    at: Spot

    def check(self, circuit: Circuit, where: str) -> None:
        find_source(circuit, self.source, where)

    def traits(self, circuit: Circuit) -> Traits:
        return Traits("Ω", AC, Figure.OTHER, None, response="magnitude", spot=True, interpolated=False, cancels=False)

    def stimuli(self, circuit: Circuit) -> list[Drive]:
        return [((self.source.lower(), 1.0),)]

    def outputs_read(self, circuit: Circuit) -> list[Output]:
        source = circuit.by_key[self.source.lower()]
        return [Current(source.key) if source.kind == "v" else (source.nodes[1], source.nodes[0])]

    def combine(self, responses: Phasors, circuit: Circuit) -> Phasors:
        is_current = isinstance(self.outputs_read(circuit)[0], Current)
        with np.errstate(all="ignore"):
            return np.asarray(-1 / responses[0, 0] if is_current else responses[0, 0])

    def _impedance(self, engine: Engine, sweep: AcSweep) -> Phasors:
        impedance = self.combine(self.responses(engine, sweep), engine.circuit)
        why = f"no current flows in {self.source}, so the impedance is infinite. If it drives a gate, measure above DC"
        engine.require(np.isfinite(impedance).all(axis=-1), why)
        return impedance

    def read(self, engine: Engine) -> Reading:
        impedance = self._impedance(engine, AcSweep.spot(self.at)).T[0]
        return Reading(abs(impedance), impedance)

    def write(self, deck: ControlBlock, label: str) -> None:
        (output,) = self.outputs_read(deck.circuit)
        deck.ac(self.stimuli(deck.circuit)[0], AcSweep.spot(self.at))
        size = f"mag({deck.signal(output)})"
        deck.show(label, f"1 / {size}" if isinstance(output, Current) else size)

    def trace(self, engine: Engine, overview: AcSweep) -> Trace:
        return Trace(overview.frequencies, {"response": self._impedance(engine, overview)})

    def frequencies(self, value: float) -> tuple[float, ...]:
        return (self.at,)

    @classmethod
    def plot(cls, trace: Trace, context: PlotContext) -> Plot:
        return bode(trace, "Ω")._replace(title="impedance")
