"""`peak_gain`: the greatest magnitude of a response in a band."""

import math
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import model_validator

from cuffspice.arrays import Floats
from cuffspice.design.measure import Band, Spot
from cuffspice.engine.analyses import AC, AcSweep, Drive, Output
from cuffspice.engine.contract import Engine
from cuffspice.engine.ngspice import ControlBlock
from cuffspice.measures.crossing import Response, closer, roughness
from cuffspice.measures.measure import Reading, Traits, drive_of, output_of
from cuffspice.measures.quadrature import first_sweep
from cuffspice.measures.small_signal import Transfer
from cuffspice.measures.traces import Trace
from cuffspice.netlist.circuit import Circuit
from cuffspice.netlist.deck import comment, number

_ROUGH = 2e-3
_FLAT = 5e-4
"""The bend in three points, as a share of the peak, at which the top lies within an eighth of that of the greatest."""


class PeakGainMeasure(Transfer):
    kind: Literal["peak_gain"]
    band: Band
    at: Spot = 0.0

    @model_validator(mode="after")
    def _has_no_spot(self) -> Self:
        if "at" in self.model_fields_set:
            raise ValueError("it is the greatest gain in band, so it takes no at")
        return self

    def traits(self, circuit: Circuit) -> Traits:
        unit = f"V/{self.input_unit(circuit)}"
        return Traits(unit, AC, better=None, response=None, spot=False, interpolated=True, cancels=False)

    def read(self, engine: Engine) -> Reading:
        return Reading(greatest_gain(engine, self.response, self.band))

    def write(self, deck: ControlBlock, label: str) -> None:
        write_greatest_gain(deck, drive_of(self.input, deck.values), output_of(self.output), self.band)
        deck.show(label, "t_greatest")

    def judged_up_to(self, trace: Trace) -> float:
        magnitude = np.abs(trace.series["response"]) * (trace.x <= self.band[1])
        return float(min(trace.x[trace.x > trace.x[magnitude.argmax()]], default=math.inf))

    def frequencies(self, value: float) -> tuple[float, ...]:
        return self.band

    def approximation_band(self, engine: Engine) -> tuple[float, float]:
        return self.band


def greatest_gain(engine: Engine, response: Response, band: tuple[float, float]) -> Floats:
    """Of each sample."""
    at_top = np.abs(response(engine, AcSweep.spot(band[1])).T[0])
    peak = np.atleast_1d(at_top).copy()

    def search(sweep: AcSweep, samples: NDArray[np.bool_], looks: int) -> None:
        values = np.atleast_2d(response(engine, sweep))
        sizes = np.abs(values) * (sweep.frequencies <= band[1])
        np.maximum(peak, sizes.max(axis=1) * samples, out=peak)
        # Beside the greatest point, until the curve is flat there; and wherever a resonance may lie between two.
        top = (sizes[:, 1:] >= peak[:, None]) | (sizes[:, :-1] >= peak[:, None])
        bends = np.pad(np.abs(np.diff(np.abs(values), 2)), ((0, 0), (0, 1)), "edge")
        rough = roughness(values, _ROUGH * peak[:, None]) | (top & (bends > _FLAT * peak[:, None]))
        rough &= samples[:, None] & (sweep.frequencies[:-1] < band[1])
        for index in np.flatnonzero(rough.any(axis=0)).tolist():
            if finer := closer(engine, sweep.frequencies, index, rough[:, index], looks):
                search(finer, rough[:, index], looks + 1)

    search(first_sweep(*band), np.ones(len(peak), bool), 0)
    return peak.reshape(np.shape(at_top))


def write_greatest_gain(deck: ControlBlock, drive: Drive, output: Output, band: tuple[float, float]) -> None:
    """Leave it as the vector t_greatest."""
    deck.ac(drive, AcSweep.covering(*band, 500) if band[0] < band[1] else AcSweep.spot(band[0]))
    deck.add(comment("these points may step over a sharp resonance, which cuffspice does not"))
    inside = f"real(frequency) le {number(band[1] * (1 + 1e-9))}"
    deck.add(f"let t_greatest = vecmax(mag({deck.signal(output)}) * ({inside}))")
