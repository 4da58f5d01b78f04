"""The fibres that one stimulus excites, as the recording cuff reads them."""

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
from cuffspice.nerve.tissue.stimulation import FARTHEST

_TAIL = 2e-3  # s


@dataclass(frozen=True)
class Volley:
    """A pulse of `current` (A) and `width` (s) starts at time 0, and excites the fibres whose `thresholds` it reaches."""

    table: StimulusTable
    stimulator: Stimulator
    field: LeadField
    fibres: list[Fibre]
    thresholds: Floats
    current: float
    width: float

    @property
    def recruited(self) -> NDArray[np.bool_]:
        return self.thresholds <= self.current

    @property
    def duration(self) -> float:
        """The time (s) until the slowest action potential has left the recording cuff."""
        slowest = min(fibre.velocity for fibre, fires in zip(self.fibres, self.recruited, strict=True) if fires)
        path = self.stimulator.preparation.conductor.cuff.length / 2 - self.stimulator.cathode
        return self.width + 1.1 * path / slowest + _TAIL

    @property
    def farthest(self) -> float:
        """The greatest distance (m) between the cuffs to try."""
        return min(max(self.table.farthest or 4 * self.stimulator.distance, 2 * self.stimulator.nearest), FARTHEST)

    def at(self, distance: float) -> Self:
        return replace(self, stimulator=replace(self.stimulator, distance=distance))

    def at_contacts(self, timebase: Timebase) -> Floats:
        """Return the volts [contact, time]. A fibre fires once it has had the charge of a pulse at its threshold."""
        finer = substeps(timebase)
        time = timebase.time[0] + timebase.step / finer * np.arange(finer * len(timebase.time), dtype=float)
        starts = np.where(self.recruited, self.width * self.thresholds / (self.current or 1), np.inf)
        volts = self.stimulator.response(self.field, self.fibres, starts, time)
        return timebase.resampled(volts, time[0], timebase.step / finer)
