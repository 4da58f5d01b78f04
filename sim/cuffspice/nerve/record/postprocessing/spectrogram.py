"""Find an output's spectrum against time, and where it peaks."""

import numpy as np
from scipy.signal import ShortTimeFFT
from scipy.signal.windows import hann

from cuffspice.arrays import Floats, decibels
from cuffspice.design.quantity import format_quantity
from cuffspice.design.record import RecordTable
from cuffspice.errors import InputError
from cuffspice.nerve.record.postprocessing.outputs import TIME, RecordedOutputs
from cuffspice.nerve.record.record import Parts
from cuffspice.nerve.signals.timebase import Timebase
from cuffspice.nerve.survey.record import Figure, SurveyAxis, SurveyCurve, TopicResults

_FEWEST_STEPS = 16
_MOST_COLUMNS, _MOST_ROWS = 200, 150
_ZERO_PADDING = 4
_FREQUENCY = SurveyAxis(label="Frequency", unit="Hz")


def steps_in_a_window(table: RecordTable, timebase: Timebase) -> int:
    """Return the length of a window in time steps, cut to half the record. Raises InputError if it is too short."""
    steps = round(min((table.spectrogram or 0) / timebase.step, timebase.count // 2))
    if steps < _FEWEST_STEPS:
        shortest = format_quantity(_FEWEST_STEPS * timebase.step, "s")
        raise InputError(f"--spectrogram: a window needs at least {shortest}.")
    return steps


def spectrogram(outputs: RecordedOutputs, parts: Parts) -> TopicResults:
    timebase = outputs.timebase
    steps = steps_in_a_window(outputs.table, timebase)
    window, size = hann(steps, sym=False), _ZERO_PADDING * steps
    transform = ShortTimeFFT(window, steps // 4, 1 / timebase.step, fft_mode="onesided2X", mfft=size, scale_to="psd")
    whole_windows = {"p0": transform.lower_border_end[1], "p1": transform.upper_border_begin(timebase.count)[1]}
    kept = transform.f <= timebase.band[1]
    time, frequencies = transform.t(timebase.count, **whole_windows), transform.f[kept]
    power = transform.spectrogram(parts.filtered, **whole_windows)[kept]
    mean = power.mean(axis=1)
    if not mean.any():
        return TopicResults({}, {})
    length = format_quantity(steps * timebase.step, "s")
    median = float(np.interp(mean.sum() / 2, np.cumsum(mean) - mean / 2, frequencies))
    figures = {
        "peak_frequency": Figure.of(frequencies[mean.argmax()], "Hz", f"Of the mean spectrum, in windows of {length}"),
        "peak_density": Figure.of(np.sqrt(mean.max()), "V/√Hz", "The output's density there"),
        "median_frequency": Figure.of(median, "Hz", "Half of the power lies below it"),
    }
    columns, by_time = _thinned(time, power.T, _MOST_COLUMNS)
    rows, coarse = _thinned(frequencies, by_time.T, _MOST_ROWS)
    levels = dict(zip((f"{row:.6g} Hz" for row in rows), decibels(np.sqrt(coarse)), strict=True))
    picture = SurveyCurve.of("Spectrogram", TIME, SurveyAxis(label="Density", unit="dBV/√Hz"), columns, levels)
    peaks = {"peak": frequencies[by_time.argmax(axis=1)]}
    trend = SurveyCurve.of("Peak frequency in each window", TIME, _FREQUENCY, columns, peaks)
    return TopicResults(figures, {"spectrogram": picture.as_map(_FREQUENCY, rows), "peak_frequency": trend})


def _thinned(places: Floats, rows: Floats, most: int) -> tuple[Floats, Floats]:
    """Average neighbouring rows until at most `most` are left. Return their places, and the rows."""
    groups = np.array_split(np.arange(len(places)), min(most, len(places)))
    return np.array([places[each].mean() for each in groups]), np.array([rows[each].mean(axis=0) for each in groups])
