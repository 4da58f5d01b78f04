"""A `unity_frequency` measure gives the frequency at which a gain first falls to 1, or passes another level."""

import math
from contextlib import suppress
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, PlainValidator, TypeAdapter

from cuffspice.design.measure import Band, Spot
from cuffspice.design.table import Positive, in_unit
from cuffspice.engine.analyses import AC, AcSweep
from cuffspice.engine.contract import Engine, Unmeasurable
from cuffspice.engine.ngspice import ControlBlock
from cuffspice.measures.bode import Bode, write_roughness
from cuffspice.measures.crossing import HIGHEST, LOWEST, greatest_gain, write_greatest_gain
from cuffspice.measures.measure import Figure, Reading, Traits
from cuffspice.measures.small_signal import NO_RESPONSE, Transfer
from cuffspice.measures.smoothness import DECK_POINTS_PER_DECADE
from cuffspice.measures.traces import Trace
from cuffspice.measures.waveforms import MEAS_EDGES
from cuffspice.netlist.circuit import Circuit
from cuffspice.netlist.deck import number

_ROUNDING_DB = 1e-6


def _frequency_or_band(written: Any) -> float | tuple[float, float]:
    if not isinstance(written, list | tuple):
        return float(TypeAdapter(Spot).validate_python(written))
    return TypeAdapter(Band).validate_python(written)


class UnityFrequencyMeasure(Transfer):
    kind: Literal["unity_frequency"]
    at: Annotated[float, in_unit("Hz", least=0), Field(le=HIGHEST / 10)] = 0.0
    level: Positive = 1.0
    of: Annotated[float | tuple[float, float] | None, PlainValidator(_frequency_or_band)] = None
    """A frequency or a band. `level` is then a share of the gain at that frequency, or of the greatest in that band."""
    direction: Literal["falling", "rising", "either"] = "falling"
    take: Literal["frequency", "phase", "unwrapped_phase"] = "frequency"

    def traits(self, circuit: Circuit) -> Traits:
        unit = "Hz" if self.take == "frequency" else "°"
        return Traits.of_curve(unit, AC, Figure.OTHER, better=None)

    def _reference(self, engine: Engine) -> Any:
        if self.of is None:
            return 1.0
        if isinstance(self.of, tuple):
            reference = greatest_gain(engine, self.response, self.of)
        else:
            reference = np.abs(self.response(engine, AcSweep.spot(self.of)).T[0])
        engine.require(reference, NO_RESPONSE)
        return reference

    def _crossing(self, engine: Engine) -> tuple[Any, Any]:
        """Return the crossing's frequency, and the phase there in degrees."""
        level = np.expand_dims(self.level * self._reference(engine), -1)
        curve = Bode(engine, lambda *asked: self.response(*asked) / level, max(self.at, LOWEST), HIGHEST)
        found = curve.unity_crossings()
        wanted = found.is_steep & (found.directions != {"falling": 1, "rising": -1, "either": 0}[self.direction])
        frequency = curve.least(found.rows[wanted], found.frequencies[wanted])
        how = {"falling": "falls to", "rising": "rises to", "either": "passes"}[self.direction]
        of_what = "" if self.of is None else " of its reference"
        engine.require(np.isfinite(frequency).reshape(curve.shape), f"the gain never {how} {self.level:g}{of_what}")
        first = found.frequencies == frequency[found.rows]
        angles = found.values.imag + curve.lowered_by[found.rows]
        angles = angles if self.take == "unwrapped_phase" else np.angle(np.exp(1j * angles))
        phase = curve.least(found.rows[first], np.degrees(angles[first]))
        return frequency.reshape(curve.shape), phase.reshape(curve.shape)

    def read(self, engine: Engine) -> Reading:
        frequency, phase = self._crossing(engine)
        return Reading(frequency if self.take == "frequency" else phase)

    def write(self, deck: ControlBlock, label: str) -> None:
        if isinstance(self.of, tuple):
            write_greatest_gain(deck, label, self, self.of)
            deck.add("let magnitude = t_greatest", "set kept = $curplot")
        elif self.of is not None:
            self.write_response(deck, AcSweep.spot(self.of), keep=True)
        level = number(self.level) if self.of is None else f"({number(self.level)} * {{$kept}}.magnitude)"
        sweep = AcSweep.covering(max(self.at, LOWEST), HIGHEST, DECK_POINTS_PER_DECADE)
        with deck.refining(label, sweep):
            output = self.write_response(deck, sweep)
            deck.add(f"let t_gain = {output} / {level}")
            write_roughness(deck)
        deck.add(f"let t_db = db(mag(t_gain) + 1e-30) - {_ROUNDING_DB}")
        deck.add(f"let t_deg = {'cph' if self.take == 'unwrapped_phase' else 'ph'}(t_gain) * 180 / pi")
        reading = "when" if self.take == "frequency" else "find t_deg when"
        deck.add(f"meas ac {label} {reading} t_db=0 {MEAS_EDGES[self.direction]}=1")

    def trace(self, engine: Engine, overview: AcSweep) -> Trace:
        crossing = float(self._crossing(engine)[0])
        low, high = min(overview.start, crossing / 1e3), max(overview.stop, 10 * crossing)
        return super().trace(engine, AcSweep.covering(low, high, overview.per_decade))

    def judged_up_to(self, trace: Trace) -> float:
        sizes, reference = np.abs(trace.series["response"]), 1.0
        if self.of is not None:
            reference = np.interp(np.clip(trace.x, np.min(self.of), np.max(self.of)), trace.x, sizes).max()
        above = trace.x[sizes >= self.level * reference]
        return float(min(trace.x[trace.x > above.max(initial=0)], default=math.inf))

    def frequencies(self, value: float) -> tuple[float, ...]:
        return self.at, math.inf

    def approximation_band(self, engine: Engine) -> tuple[float, float]:
        with suppress(Unmeasurable):
            crossing = float(self._crossing(engine)[0])
            return crossing / 2, crossing
        return super().approximation_band(engine)
