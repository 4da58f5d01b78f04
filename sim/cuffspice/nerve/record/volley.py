"""The fibres that one stimulus excites, and what the recording cuff reads of them."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from cuffspice.arrays import Floats
from cuffspice.design.record import StimulusTable
from cuffspice.nerve.signals.firing import substeps
from cuffspice.nerve.signals.timebase import Timebase
from cuffspice.nerve.tissue import Fibre, Stimulator
from cuffspice.nerve.tissue.lead_field import LeadField

_AFTERWARDS = 2e-3


@dataclass(frozen=True)
class Volley:
    """A pulse of `current` (A) and `width` (s) from time 0, and each fibre's threshold (A)."""

    table: StimulusTable
    stimulator: Stimulator
    field: LeadField
    fibres: list[Fibre]
    thresholds: Floats
    current: float
    width: float

    @property
    def recruited(self) -> NDArray[np.bool_]:
        """Which fibres fire."""
        return self.thresholds <= self.current

    @property
    def lasts(self) -> float:
        """Seconds, until the slowest of them has left the recording cuff."""
        slowest = min(fibre.velocity for fibre, fires in zip(self.fibres, self.recruited, strict=True) if fires)
        path = self.stimulator.preparation.conductor.cuff.length / 2 - self.stimulator.cathode
        return self.width + 1.1 * path / slowest + _AFTERWARDS

    def at(self, distance: float) -> Self:
        """With the cuffs at another distance (m)."""
        return replace(self, stimulator=replace(self.stimulator, distance=distance))

    def at_contacts(self, timebase: Timebase) -> Floats:
        """Volts [contact, time]. A fibre starts once it has had the charge that its threshold would bring."""
        finer = substeps(timebase)
        time = timebase.time[0] + timebase.step / finer * np.arange(finer * len(timebase.time), dtype=float)
        starts = np.where(self.recruited, self.width * self.thresholds / (self.current or 1), np.inf)
        volts = self.stimulator.response(self.field, self.fibres, starts, time)
        return timebase.resampled(volts, time[0], timebase.step / finer)
