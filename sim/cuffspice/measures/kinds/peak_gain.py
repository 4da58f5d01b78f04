"""A `peak_gain` measure gives the greatest magnitude of a response in a band."""

import math
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import model_validator

from cuffspice.arrays import Floats
from cuffspice.design.measure import Band, Spot
from cuffspice.engine.analyses import AC, AcSweep
from cuffspice.engine.contract import Engine
from cuffspice.engine.ngspice import ControlBlock
from cuffspice.measures.crossing import Response
from cuffspice.measures.measure import Figure, Reading, Traits
from cuffspice.measures.small_signal import Transfer
from cuffspice.measures.smoothness import (
    ROUGHNESS,
    finer_sweep,
    first_sweep,
    rough_in_any_sample,
    rough_intervals,
    write_kinks,
)
from cuffspice.measures.traces import Trace
from cuffspice.netlist.circuit import Circuit
from cuffspice.netlist.deck import number

_DECK_POINTS_PER_DECADE = 500
_FLAT = 5e-4
"""The second difference, over the peak, at which a top counts as found. The peak then errs by an eighth of this."""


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
        return Traits.of_curve(unit, AC, Figure.GAIN, better=None)

    def read(self, engine: Engine) -> Reading:
        return Reading(greatest_gain(engine, self.response, self.band))

    def write(self, deck: ControlBlock, label: str) -> None:
        write_greatest_gain(deck, label, self, self.band)
        deck.show(label, "t_greatest")

    def judged_up_to(self, trace: Trace) -> float:
        magnitude = np.abs(trace.series["response"]) * (trace.x <= self.band[1])
        return float(min(trace.x[trace.x > trace.x[magnitude.argmax()]], default=math.inf))

    def frequencies(self, value: float) -> tuple[float, ...]:
        return self.band

    def approximation_band(self, engine: Engine) -> tuple[float, float]:
        return self.band


def greatest_gain(engine: Engine, response: Response, band: tuple[float, float]) -> Floats:
    """Return each sample's greatest magnitude in a band."""
    at_top = np.abs(response(engine, AcSweep.spot(band[1])).T[0])
    peak = np.atleast_1d(at_top).copy()

    def search(sweep: AcSweep, samples: NDArray[np.bool_], depth: int) -> None:
        values = np.atleast_2d(response(engine, sweep))
        sizes = np.abs(values) * (sweep.frequencies <= band[1])
        np.maximum(peak, sizes.max(axis=1) * samples, out=peak)
        # Refine beside the greatest point until the curve is flat there, and wherever a resonance may hide.
        top = (sizes[:, 1:] >= peak[:, None]) | (sizes[:, :-1] >= peak[:, None])
        bends = np.pad(np.abs(np.diff(np.abs(values), 2)), ((0, 0), (0, 1)), "edge")
        rough = rough_intervals(values, ROUGHNESS * peak[:, None]) | (top & (bends > _FLAT * peak[:, None]))
        rough &= samples[:, None] & (sweep.frequencies[:-1] < band[1])
        for index in rough_in_any_sample(rough):
            if finer := finer_sweep(engine, sweep.frequencies, index, rough[:, index], depth):
                search(finer, rough[:, index], depth + 1)

    search(first_sweep(*band), np.ones(len(peak), bool), 0)
    return peak.reshape(np.shape(at_top))


def write_greatest_gain(deck: ControlBlock, label: str, measure: Transfer, band: tuple[float, float]) -> None:
    """Make a deck leave the greatest magnitude of a measure's response in a band as the vector t_greatest."""
    sweep = first_sweep(*band, _DECK_POINTS_PER_DECADE)
    with deck.refining(label, sweep):
        output = measure.write_response(deck, sweep)
        deck.add(f"let t_gain = {output}", f"let t_inside = real(frequency) le {number(band[1] * (1 + 1e-9))}")
        write_kinks(deck, "t_gain")
        deck.add("let t_greatest = vecmax(mag(t_gain) * t_inside)")
        deck.add(f"let t_coarse = vecmax(t_kinks * t_inside[0,t_last - 4]) gt {ROUGHNESS} * t_greatest")
    deck.add("set inside = $curplot")
    output = measure.write_response(deck, AcSweep.spot(band[1]))  # the grid may miss the band's upper edge
    deck.add(f"let t_top = mag({output})", "let t_grid_best = {$inside}.t_greatest")
    deck.add("let t_greatest = t_grid_best + (t_top - t_grid_best) * (t_top gt t_grid_best)")
