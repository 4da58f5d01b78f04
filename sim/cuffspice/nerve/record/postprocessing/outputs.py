"""Every section of the report starts from the finished recording."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from cuffspice.arrays import Floats, Phasors
from cuffspice.design.record import RecordTable
from cuffspice.nerve.record.anatomy import Anatomy
from cuffspice.nerve.record.prediction import Prediction
from cuffspice.nerve.record.record import Parts
from cuffspice.nerve.record.separation import Separation
from cuffspice.nerve.record.wiring import Wiring
from cuffspice.nerve.signals.timebase import Timebase
from cuffspice.nerve.signals.unmixing import Bands
from cuffspice.nerve.survey.record import SurveyAxis, TopicResults

TIME = SurveyAxis(label="Time", unit="s")
_FEWEST_BINS_IN_A_BAND = 4


@dataclass(frozen=True)
class RecordedOutputs:
    """Each output split into its parts, with the set-up that recorded it."""

    table: RecordTable
    wiring: Wiring
    timebase: Timebase
    anatomy: Anatomy
    prediction: Prediction
    separations: dict[str, Separation]
    scale: float | None
    """The factor applied to the tissue model's signal, or None where the signal is the user's own."""

    def for_each_output(self, analyse: Callable[[Self, Parts], TopicResults]) -> TopicResults:
        """Analyse each output. With several, a name ends in its output's position, and a caption names the output."""
        results = TopicResults({}, {})
        for index, (output, separation) in enumerate(self.separations.items()):
            figures, curves = analyse(self, separation.parts)
            suffix, at = (f"_{index}", f", at {output}") if len(self.separations) > 1 else ("", "")
            for name, figure in figures.items():
                results.figures[name + suffix] = figure.model_copy(update={"about": figure.about + at})
            for name, curve in curves.items():
                results.curves[name + suffix] = curve.model_copy(update={"title": curve.title + at})
        return results

    def part(self, name: str) -> Floats:
        """Return one of the `Parts` of every output, in volts [output, time]."""
        return np.array([getattr(each.parts, name) for each in self.separations.values()])

    def gains(self, frequencies: Floats) -> Phasors:
        """Return the circuit's gains [output, electrode, frequency]."""
        return self.prediction.gains(frequencies)[:, : len(self.wiring.electrodes)].copy()

    def bands(self, most: int) -> Bands:
        bins = (self.timebase.band[1] - self.timebase.band[0]) * self.timebase.duration
        return Bands(self.timebase, min(most, max(1, math.floor(bins / _FEWEST_BINS_IN_A_BAND))))

    def noise(self, bands: Bands) -> Phasors:
        return bands.of_model(self.prediction.noise_sources(bands.frequencies))

    def background(self, bands: Bands) -> Phasors:
        """Return the outputs' cross-spectra with the nerve silent: their noise and interference."""
        return self.noise(bands) + bands.of_record(self.part("interference"))
