"""`unity_frequency`: where a gain first falls to 1, or passes another level."""

import math
from contextlib import suppress
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from cuffspice.design.table import Positive, in_unit
from cuffspice.engine.analyses import AcSweep
from cuffspice.engine.contract import Engine, Unmeasurable
from cuffspice.engine.ngspice.control import ControlBlock
from cuffspice.measures.bode import Bode
from cuffspice.measures.crossing import HIGHEST, LOWEST
from cuffspice.measures.measure import Reading, Traits, drive_of, output_of
from cuffspice.measures.small_signal import Transfer
from cuffspice.measures.traces import Trace
from cuffspice.netlist.circuit import Circuit
from cuffspice.netlist.deck import number


class UnityFrequencyMeasure(Transfer):
    kind: Literal["unity_frequency"]
    at: Annotated[float, in_unit("Hz", least=0), Field(le=HIGHEST / 10)] = 0.0
    level: Positive = 1.0
    direction: Literal["falling", "rising", "either"] = "falling"
    take: Literal["frequency", "phase"] = "frequency"

    def traits(self, circuit: Circuit) -> Traits:
        unit = "Hz" if self.take == "frequency" else "°"
        return Traits(unit, "ac", better=None, response=None, spot=False, interpolated=True, cancels=False)

    def _crossing(self, engine: Engine) -> tuple[Any, Any]:
        """Its frequency, and the phase there in degrees."""
        curve = Bode(engine, lambda *asked: self.response(*asked) / self.level, max(self.at, LOWEST), HIGHEST)
        found = curve.unity_crossings()
        wanted = found.directions != {"falling": 1, "rising": -1, "either": 0}[self.direction]
        frequency = curve.least(found.rows[wanted], found.frequencies[wanted])
        how = {"falling": "falls to", "rising": "rises to", "either": "passes"}[self.direction]
        engine.require(np.isfinite(frequency).reshape(curve.shape), f"the gain never {how} {self.level:g}")
        first = found.frequencies == frequency[found.rows]
        phase = curve.least(found.rows[first], np.angle(np.exp(found.values[first]), deg=True))
        return frequency.reshape(curve.shape), phase.reshape(curve.shape)

    def read(self, engine: Engine) -> Reading:
        return Reading(self._crossing(engine)[self.take == "phase"])

    def write(self, deck: ControlBlock, label: str) -> None:
        output, edge = deck.signal(output_of(self.output)), {"falling": "fall", "rising": "rise", "either": "cross"}
        deck.ac(drive_of(self.input, deck.values), AcSweep.covering(max(self.at, LOWEST), HIGHEST, 100))
        deck.add(f"let t_db = db(mag({output}) / {number(self.level)} + 1e-30)", f"let t_deg = ph({output}) * 180 / pi")
        deck.add(f"meas ac {label} {'find t_deg ' * (self.take == 'phase')}when t_db=0 {edge[self.direction]}=1")

    def trace(self, engine: Engine, overview: AcSweep) -> Trace:
        crossing = float(self._crossing(engine)[0])
        low, high = min(overview.start, crossing / 1e3), max(overview.stop, 10 * crossing)
        return super().trace(engine, AcSweep.covering(low, high, overview.per_decade))

    def judged_up_to(self, trace: Trace) -> float:
        above = trace.x[np.abs(trace.series["response"]) >= self.level]
        return float(min(trace.x[trace.x > above.max(initial=0)], default=math.inf))

    def frequencies(self, value: float) -> tuple[float, ...]:
        return self.at, math.inf

    def approximation_band(self, engine: Engine) -> tuple[float, float]:
        with suppress(Unmeasurable):
            return (crossing := float(self._crossing(engine)[0])) / 2, crossing
        return super().approximation_band(engine)
