"""`record` on the built-in designs, kept short."""

from dataclasses import replace

import numpy as np
import pytest

import cuffspice
from cuffspice.nerve.signals.firing import firing
from cuffspice.nerve.signals.muscle import bursts
from cuffspice.nerve.signals.surface import distant_muscle
from cuffspice.nerve.signals.timebase import Timebase
from cuffspice.tissue import Cuff, Fibre, Montage, SpatialFilter, VolumeConductor, Waveform
from support import nominal_values


def brief(name, set=None, **table):
    design = cuffspice.load(name, set=set)
    shorter = design.file.record.model_copy(update={"fibres": 10, "duration": 0.01, **table})
    return replace(design, file=design.file.model_copy(update={"record": shorter}))


def nominal(name, measure):
    return nominal_values(name, measure)[measure]


def only_channel(result):
    (channel,) = result.channels.values()
    return channel


@pytest.mark.parametrize(
    ("name", "gain", "residue"),
    [("quasi-tripole", 1, 5.714286e-6), ("true-tripole", 2, 12.5e-6), ("screened-tripole", 2, 11.428571e-6)],
)
@pytest.mark.slow
def test_tripoles_leave_the_published_emg(name, gain, residue):
    out = only_channel(cuffspice.record(brief(name, duration=0.03)))
    assert out.sir_unfiltered == pytest.approx(20 * np.log10(gain * 10e-6 / residue), abs=0.05)


@pytest.mark.parametrize("name", ["transformer", "preamp", "channel", "channel-ac", "ring-sensor"])
@pytest.mark.slow
def test_a_small_signal_agrees_with_the_ac_prediction(name):
    result = cuffspice.record(brief(name, duration=0.1 if name == "ring-sensor" else 0.01), muscle_rms="10u")
    out = only_channel(result)
    assert out.ac_error < 0.01
    assert out.gain_kept == pytest.approx(1, abs=0.01)
    assert {warning.code for warning in result.warnings} <= {"scaled"}


def test_the_noise_is_that_of_verify():
    out = only_channel(cuffspice.record(brief("quasi-tripole", duration=0.02)))
    # A fourth-order Butterworth edge passes the power of a sharp one that is this many times as far out.
    wider = (np.pi / 8) / np.sin(np.pi / 8)
    assert out.noise == pytest.approx(nominal("quasi-tripole", "noise") * np.sqrt(wider), rel=0.005)


@pytest.mark.slow
def test_the_channel_passes_a_tone_at_its_verified_gain_and_clips_at_its_rails():
    time = np.arange(300) * 1e-5
    tone, design = Waveform(time, np.cos(2e3 * np.pi * time)), brief("channel")
    small, large = (
        cuffspice.record(design, signal=tone, signal_rms=rms, muscle_rms=0, mains_rms=0) for rms in (1e-4, 3e-3)
    )
    assert small.waveforms["output (V)"].std() == pytest.approx(1e-4 * nominal("channel", "gain"), rel=0.01)
    assert (small.clipping, large.clipping) == (False, True)
    assert 2.7 < np.ptp(large.waveforms["output (V)"]) < 3.3


@pytest.mark.slow
def test_electrode_offset_saturates_the_channel():
    result = cuffspice.record(brief("channel", {"electrode_offset": "5m"}, duration=0.002))
    assert only_channel(result).saturated


@pytest.mark.slow
def test_the_adaptive_loop_beats_fixed_gains_and_is_not_taken_for_clipping():
    adaptive, fixed = (
        cuffspice.record(brief("adaptive-tripole", {"tau": tau}, duration=0.03, settle=0.05)) for tau in (0.1, 1e6)
    )
    assert only_channel(adaptive).sir_unfiltered > only_channel(fixed).sir_unfiltered + 3
    assert only_channel(adaptive).snr == pytest.approx(only_channel(fixed).snr, abs=0.2)
    assert not adaptive.clipping


def test_a_fast_loop_that_cancels_the_signal_is_not_taken_for_clipping():
    result = cuffspice.record(brief("adaptive-tripole", {"tau": "1.5m"}, duration=0.04, settle=0.01))
    assert only_channel(result).gain_kept < 0.9
    assert not result.clipping
    assert "not linear" in result.warnings[0]


@pytest.mark.slow
def test_each_channel_of_the_chip_sees_the_fascicle_under_it():
    design = brief("asic", {"ina_opamp": "macro"}, duration=0.008, settle=0.001, step=2e-5, firing_rate=500)
    result = cuffspice.record(design, muscle_rms="10u")
    best = [max(channel.fascicles, key=channel.fascicles.get) for channel in result.channels.values()]
    assert "".join(best) == "AABBACC"
    assert max(channel.ac_error for channel in result.channels.values()) < 0.01
    assert "Which channel sees which fascicle" in result.to_html()


def test_a_populations_power_is_its_rate_times_a_fibres_energy():
    """Campbell's theorem."""
    tissue, rate, count = VolumeConductor(Cuff(20e-3)), 20, 50
    spike = tissue.action_potential(Montage.tripolar(16e-3), Fibre(8e-6))
    timebase, units = Timebase(1e-5, 200_000, 100, (300, 10e3)), [Waveform(spike.time, spike.volts[None])] * count
    volts = firing(units, rate, [(0, 2)], timebase, np.random.default_rng(1))
    assert timebase.rms(volts)[0] ** 2 == pytest.approx(
        count * rate * np.trapezoid(spike.volts**2, spike.time), rel=0.1, abs=0
    )


def test_a_ring_reads_a_distant_muscle_as_the_laplacian_says():
    dot, ring = distant_muscle(SpatialFilter.concentric())
    # The mean of 1/r over a circle of radius a exceeds its value at the centre by a²/4 times its Laplacian in the plane.
    mean_squares, (across, depth) = (7.5**2 + 7.0**2) / 2 - 2.7**2 / 2, (50, 10)
    laplacian = (across**2 - 2 * depth**2) / (across**2 + depth**2) ** 2
    assert ring / dot - 1 == pytest.approx(mean_squares / 4 * laplacian, rel=0.02)


def test_emg_comes_in_bursts_and_peaks_between_100_and_200_hz():
    timebase = Timebase(1e-4, 100_000, 100, (30, 500))
    emg = timebase.recorded(bursts(timebase, np.random.default_rng(1)))
    lengths = np.diff(np.flatnonzero(np.diff(emg != 0)))[::2] * timebase.step
    assert 0.0199 < lengths.min() < lengths.max() < 0.0301
    power = (abs(np.fft.rfft(emg))[:10000] ** 2).reshape(20, -1).sum(axis=1)
    assert 100 <= 50 * power.argmax() < 200
