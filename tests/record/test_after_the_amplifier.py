"""Filters, bins, detection and spectra, against closed forms."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

import cuffspice
from cuffspice import InputError
from cuffspice.nerve.signals.timebase import Timebase
from cuffspice.tissue import Waveform
from support import write_design

TIME = np.arange(20_000) * 1e-5


@pytest.fixture
def wire(tmp_path):
    body = '[record]\noutput = "out"\nsignal = "Vs"\nmuscle = "Vm"\nfibres = 20\nfiring_rate = 500\n'
    return write_design(tmp_path, "Vs a 0 0\nVm b a 0\nR1 b out 1k\nR2 out 0 1g", body)


def tone(hertz, volts):
    return Waveform(TIME, volts * np.cos(2 * np.pi * hertz * TIME))


@pytest.mark.parametrize("order", [1, 3, 10, 90])
def test_a_filter_of_any_order_has_butterworths_gain(order):
    timebase = Timebase(1e-5, 60_000, 60_000, (800, 5e3), order)
    for hertz in (790, 2000):
        low, high = (math.tan(math.pi * edge * 1e-5) / math.tan(math.pi * hertz * 1e-5) for edge in timebase.band)
        gain = ((1 + low ** (2 * order)) * (1 + high ** (-2 * order))) ** -0.5
        assert timebase.rms(timebase.in_band(np.sqrt(2) * np.sin(2 * np.pi * hertz * timebase.time))) == pytest.approx(
            gain, rel=0.003
        )


@pytest.mark.slow
def test_each_order_buys_its_share_of_sir(wire):
    result = cuffspice.record(
        wire, signal=tone(2000, 1e-5), muscle=tone(400, 1e-3), band="800,20k", order=2, duration="40ms"
    )
    expected = [-40 + 10 * math.log10((1 + 2 ** (2 * n)) / (1 + 0.4 ** (2 * n))) for n in range(7)]
    assert result.curves["filter_orders"].series["out"][:7] == pytest.approx(expected, abs=0.15)
    assert result.channels["out"].sir == pytest.approx(expected[2], abs=0.1)


def test_a_bin_holds_the_rectified_mean(wire):
    series = cuffspice.record(wire, signal=tone(1200, 1e-4), muscle_rms=0, bin="5ms").curves["bins"].series
    assert series["output"] == pytest.approx([2e-4 / np.pi] * 20, rel=0.01)
    noise = math.sqrt(4 * 1.380649e-23 * 300.15 * 1e3 * 4700)
    assert np.mean(series["nerve silent"]) == pytest.approx(noise * math.sqrt(2 / np.pi), rel=0.04)


@pytest.mark.slow
def test_error_rates_are_those_of_two_normal_laws(wire):
    design = cuffspice.load(wire)
    design = replace(
        design, file=design.file.model_copy(update={"record": design.file.record.model_copy(update={"threshold": 1.0})})
    )
    result = cuffspice.record(design, bursts="50ms", bin="2ms", duration=2, signal_rms="0.1u", muscle_rms=0)
    figures, out = result.figures, result.channels["out"]
    assert figures["false_alarms"].value == pytest.approx(100 * norm.sf(1), abs=4)
    # Within a burst, which takes half the time, the level and its scatter both rise by this factor.
    louder, silent = (
        math.hypot(1, math.sqrt(2) * out.signal / out.noise),
        np.array(result.curves["bins"].series["nerve silent"]),
    )
    missed = norm.cdf(figures["threshold"].value, louder * silent.mean(), louder * silent.std())
    assert 0.3 < missed < 0.7
    assert figures["misses"].value == pytest.approx(100 * missed, abs=8)


def test_the_error_curve_counts_the_bins_on_each_side_of_a_threshold(wire):
    result = cuffspice.record(wire, bursts="10ms", bin="1ms", signal_rms="0.2u", muscle_rms=0)
    bins, curve = result.curves["bins"].series, result.curves["detection_errors"]
    in_bursts = np.array(bins["output"])[np.array(bins["bursts"]) > 0]
    assert result.figures["misses"].value == pytest.approx(100 * np.mean(in_bursts <= bins["threshold"][0]))
    point = pytest.approx((result.figures["false_alarms"].value, result.figures["misses"].value))
    points = list(zip(curve.x, curve.series["misses"], strict=True))
    assert (points[0], points[-1]) == ((0, 100), (100, 0))
    assert point in points


@pytest.mark.slow
def test_a_strong_nerve_is_detected_in_every_burst_and_a_strong_muscle_hides_it(wire):
    clear, hidden = (
        cuffspice.record(wire, bursts="20ms", duration="200ms", muscle_rms=rms).figures for rms in (0, "1m")
    )
    assert (clear["misses"].value, clear["bursts_missed"].value, hidden["bursts_missed"].value) == (0, 0, 100)


@pytest.mark.slow
def test_the_spectrogram_follows_a_chirp(wire):
    chirp = Waveform(TIME, 1e-4 * np.cos(2 * np.pi * (1000 * TIME + 5000 * TIME**2)))
    result = cuffspice.record(wire, signal=chirp, muscle_rms=0, spectrogram="10ms", duration="200ms")
    trend = result.curves["peak_frequency"]
    assert trend.series["peak"] == pytest.approx(1000 + 10_000 * np.array(trend.x), abs=25)
    assert result.figures["median_frequency"].value == pytest.approx(2000, rel=0.02)
    assert "Spectrogram" in result.to_html()


def test_the_peak_of_a_tone_has_its_power_in_the_windows_bandwidth(wire):
    figures = cuffspice.record(wire, signal=tone(1250, 1e-4), muscle_rms=0, spectrogram="20ms").figures
    assert figures["peak_frequency"].value == pytest.approx(1250)
    assert figures["peak_density"].value == pytest.approx(1e-4 / math.sqrt(2 * 1.5 / 20e-3), rel=0.005)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"order": 0}, "order: 0 is not"),
        ({"band": "3k,300"}, "the lower first"),
        ({"band": "3k,4k"}, "twice low"),
        ({"bin": "50ms"}, "fit 10 times"),
        ({"bursts": "1s"}, "Change it"),
        ({"spectrogram": "1us"}, "at least"),
        ({"together": "A,B"}, "lattice"),
        ({"start": "1s"}, "your own recording"),
        ({"signal_unit": "uV"}, "unit of a file"),
        ({"fibre": "mgr"}, "'mrg'"),
    ],
)
def test_bad_options_are_refused(wire, options, cause):
    with pytest.raises(InputError, match=cause):
        cuffspice.record(wire, **options)
