"""`phase_margin`: how far the phase of a loop gain is from -180 degrees where its magnitude falls to 1."""

import math
from typing import Literal

import numpy as np

from cuffspice.design.table import Frequency
from cuffspice.engine.analyses import AcSweep
from cuffspice.engine.contract import Engine
from cuffspice.engine.ngspice.control import ControlBlock
from cuffspice.measures.crossing import deck_search, first_fall
from cuffspice.measures.measure import Reading, Traits, drive_of, output_of
from cuffspice.measures.small_signal import Transfer
from cuffspice.measures.traces import Trace
from cuffspice.netlist.circuit import Circuit


class PhaseMarginMeasure(Transfer):
    kind: Literal["phase_margin"]
    at: Frequency

    def traits(self, circuit: Circuit) -> Traits:
        return Traits("°", "ac", better="higher", response=None, spot=False, interpolated=True, cancels=False)

    def read(self, engine: Engine) -> Reading:
        """180 degrees less the lag at unity gain. An inversion at `at` is the loop's negative feedback, and no lag."""
        first = self.spot_response(engine)
        engine.require(abs(first) > 1, "the loop gain is not above 1 at the reference frequency")
        unity = first_fall(engine, self.response, self.at, np.ones_like(abs(first)), upward=True)
        engine.require(unity > 0, "the loop gain never falls to 1")
        margins, degrees = np.full(np.shape(first), np.nan), np.angle(first, deg=True)
        sign = np.where((degrees > -135) & (degrees <= 45), 1.0, -1.0)
        for at in (at for at in np.ndindex(margins.shape) if unity[at] > 0):
            way = AcSweep.covering(self.at, float(unity[at]), 100)
            loop = self.response(engine, way)[at][way.frequencies < unity[at]]
            loop = np.append(loop, self.response(engine, AcSweep.spot(float(unity[at])))[at])
            margins[at] = 180 + math.degrees(np.unwrap(np.angle(sign[at] * loop))[-1])
        return Reading(margins)

    def write(self, deck: ControlBlock, label: str) -> None:
        output = deck.signal(output_of(self.output))
        deck.ac(drive_of(self.input, deck.values), deck_search(self.at, 12))
        deck.add(f"let magnitude = mag({output})", f"let lag = cph({output}) * 180 / pi")
        deck.add("let margin = 180 + lag - 180 * nint((lag[0] + 45) / 180)")
        deck.add(f"meas ac {label} find margin when magnitude=1 fall=1")

    def trace(self, engine: Engine, overview: AcSweep) -> Trace:
        wide = AcSweep.covering(overview.start, max(overview.stop, 1e10), overview.per_decade)
        if (above := wide.frequencies[np.abs(self.response(engine, wide)) >= 1]).size:
            overview = AcSweep.covering(overview.start, 30 * above[-1], overview.per_decade)
        return super().trace(engine, overview)

    def judged_up_to(self, trace: Trace, level: float | None = 1.0) -> float:
        return super().judged_up_to(trace, level)

    def frequencies(self, value: float) -> tuple[float, ...]:
        return self.at, math.inf

    def approximation_band(self, engine: Engine) -> tuple[float, float]:
        return self.at, float(np.fmax(first_fall(engine, self.response, self.at, 1.0, upward=True), self.at))
