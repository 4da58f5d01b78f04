"""Each output's spectrum against time, and where it peaks."""

import numpy as np
from scipy.signal import ShortTimeFFT
from scipy.signal.windows import hann

from cuffspice.arrays import Floats, decibels
from cuffspice.design.quantity import format_quantity
from cuffspice.errors import InputError
from cuffspice.nerve.record.postprocessing.heard import TIME, RecordedOutputs
from cuffspice.nerve.survey.record import Figure, SurveyAxis, SurveyCurve, TopicResults

_FEWEST_STEPS = 16
_MOST_COLUMNS, _MOST_ROWS = 200, 150
_FINER = 4
_FREQUENCY = SurveyAxis(label="Frequency", unit="Hz")


def spectrogram(heard: RecordedOutputs) -> TopicResults:
    """Of the output after the band's filter, through Hann windows. A window is cut to half the record."""
    timebase, found = heard.timebase, TopicResults({}, {})
    steps = min(round((heard.table.spectrogram or 0) / timebase.step), timebase.count // 2)
    if steps < _FEWEST_STEPS:
        raise InputError(
            f"--spectrogram: a window needs at least {format_quantity(_FEWEST_STEPS * timebase.step, 's')}."
        )
    window = format_quantity(steps * timebase.step, "s")
    transform = ShortTimeFFT(
        hann(steps, sym=False),
        steps // 4,
        1 / timebase.step,
        fft_mode="onesided2X",
        mfft=_FINER * steps,
        scale_to="psd",
    )
    whole = {"p0": transform.lower_border_end[1], "p1": transform.upper_border_begin(timebase.count)[1]}
    kept = transform.f <= timebase.band[1]
    time, frequencies = transform.t(timebase.count, **whole), transform.f[kept]
    for output, separation in heard.separations.items():
        power, at = transform.spectrogram(separation.parts.filtered, **whole)[kept], heard.at(output)
        mean = power.mean(axis=1)
        if not mean.any():
            continue
        figures = {
            "peak_frequency": Figure.of(
                frequencies[mean.argmax()], "Hz", f"Of the mean spectrum, in windows of {window}{at}"
            ),
            "peak_density": Figure.of(np.sqrt(mean.max()), "V/√Hz", f"The output's density there{at}"),
            "median_frequency": Figure.of(_median(frequencies, mean), "Hz", f"Half of the power lies below it{at}"),
        }
        columns, by_time = _thinned(time, power.T, _MOST_COLUMNS)
        rows, coarse = _thinned(frequencies, by_time.T, _MOST_ROWS)
        levels = dict(zip((f"{row:.6g} Hz" for row in rows), decibels(np.sqrt(coarse)), strict=True))
        picture = SurveyCurve.of(f"Spectrogram{at}", TIME, SurveyAxis(label="Density", unit="dBV/√Hz"), columns, levels)
        trend = {"peak": frequencies[by_time.argmax(axis=1)]}
        curves = {
            "spectrogram": picture.as_map(_FREQUENCY, rows),
            "peak_frequency": SurveyCurve.of(f"Peak frequency in each window{at}", TIME, _FREQUENCY, columns, trend),
        }
        found.figures.update({heard.named(name, output): each for name, each in figures.items()})
        found.curves.update({heard.named(name, output): each for name, each in curves.items()})
    return found


def _median(frequencies: Floats, power: Floats) -> float:
    return float(np.interp(power.sum() / 2, np.cumsum(power) - power / 2, frequencies))


def _thinned(places: Floats, rows: Floats, most: int) -> tuple[Floats, Floats]:
    """The means of neighbouring rows, and of their places."""
    groups = np.array_split(np.arange(len(places)), min(most, len(places)))
    return np.array([places[each].mean() for each in groups]), np.array([rows[each].mean(axis=0) for each in groups])
