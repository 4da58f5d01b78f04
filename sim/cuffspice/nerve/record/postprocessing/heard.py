"""A finished recording, as each topic takes it."""

import math
from dataclasses import dataclass

import numpy as np

from cuffspice.arrays import Floats, Phasors
from cuffspice.design.record import RecordTable
from cuffspice.nerve.record.anatomy import Anatomy
from cuffspice.nerve.record.prediction import Prediction
from cuffspice.nerve.record.separation import Separation
from cuffspice.nerve.record.wiring import Wiring
from cuffspice.nerve.signals.timebase import Timebase
from cuffspice.nerve.signals.unmixing import Bands
from cuffspice.nerve.survey.record import SurveyAxis

TIME = SurveyAxis(label="Time", unit="s")
_FEWEST_BINS_IN_A_BAND = 4


@dataclass(frozen=True)
class RecordedOutputs:
    """`scale` is the signal over what the tissue gives, or None where the signal is the user's own."""

    table: RecordTable
    wiring: Wiring
    anatomy: Anatomy
    prediction: Prediction
    separations: dict[str, Separation]
    scale: float | None

    @property
    def timebase(self) -> Timebase:
        """The record's."""
        return self.prediction.timebase

    def named(self, name: str, output: str) -> str:
        """A figure's or a curve's name, which tells its output if there are several."""
        return f"{name}_{list(self.separations).index(output)}" if len(self.separations) > 1 else name

    def at(self, output: str) -> str:
        """The same, for a caption."""
        return f", at {output}" if len(self.separations) > 1 else ""

    def part(self, name: str) -> Floats:
        """One of the parts of every output, [output, time]."""
        return np.array([getattr(each.parts, name) for each in self.separations.values()])

    def gains(self, frequencies: Floats) -> Phasors:
        """[output, electrode, frequency]."""
        outputs = range(len(self.separations))
        return np.array([self.prediction.gains(frequencies, n)[: len(self.wiring.electrodes)] for n in outputs])

    def bands(self, most: int) -> Bands:
        """As many as the record's length allows."""
        bins = (self.timebase.band[1] - self.timebase.band[0]) * self.timebase.duration
        return Bands(self.timebase, min(most, max(1, math.floor(bins / _FEWEST_BINS_IN_A_BAND))))

    def noise(self, bands: Bands) -> Phasors:
        """The outputs' cross-spectra of noise."""
        return bands.of_model(self.prediction.noise_sources(bands.frequencies))
