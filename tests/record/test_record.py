"""`record` on small circuits whose answers are known in closed form."""

import csv
import json
import math

import numpy as np
import pytest
from scipy.io import wavfile

import cuffspice
from cuffspice import InputError
from cuffspice.tissue import Waveform
from support import BOLTZMANN, ROOM_KELVIN, run_cli, write_design

TIME = np.arange(2000) * 1e-5
SUM = "Vnerve a 0 0\nVmuscle b a 0\n"
TABLE = '[record]\noutput = "out"\nsignal = "Vnerve"\nmuscle = "Vmuscle"\nfibres = 5\nduration = "20ms"\n'
LIMITER = SUM + "Rin b c 1k\nBamp out 0 v = max(-1, min(1, 1000 * v(c)))\nRload out 0 1k noisy=0"


def tone(frequency, peak):
    return Waveform(TIME, peak * np.cos(2 * np.pi * frequency * TIME))


def phasor(result, column, frequency):
    waveforms = result.waveforms
    return 2 * np.mean(waveforms[column] * np.exp(-2j * np.pi * frequency * waveforms["time (s)"]))


def band_gain(frequency):
    return ((1 + (300 / frequency) ** 8) * (1 + (frequency / 5e3) ** 8)) ** -0.5


def decibels(ratio):
    return 20 * math.log10(ratio)


@pytest.mark.slow
def test_microvolts_on_volts_follow_the_closed_form(tmp_path):
    design = write_design(tmp_path, "Vnerve a 0 2.5\nVmuscle b a 0\nR1 b out 10\nC1 out 0 8u", TABLE)
    result = cuffspice.record(design, signal=tone(3000, 10e-6), muscle=tone(500, 100e-6))
    gains = {f: 1 / (1 + 2j * np.pi * f * 80e-6) for f in (500, 3000)}
    assert phasor(result, "output (V)", 3000) == pytest.approx(10e-6 * gains[3000], rel=0.01)
    out = result.channels["out"]
    assert out.sir == pytest.approx(
        decibels(abs(gains[3000] * band_gain(3000) / (10 * gains[500] * band_gain(500)))), abs=0.05
    )
    assert (out.rest, out.clipped, result.warnings) == (pytest.approx(2.5), 0, [])
    assert out.ac_error < 0.01
    waves = result.waveforms
    parts = sum(waves[f"{part} (V)"] for part in ("signal", "interference", "noise", "distortion"))
    assert parts == pytest.approx(waves["filtered (V)"], abs=1e-13)


@pytest.mark.parametrize("farads", [1e-15, 2e-9], ids=["white", "low-pass"])
def test_noise_is_the_resistors_own(tmp_path, farads):
    design = write_design(tmp_path, SUM + f"R1 b out 100k\nC1 out 0 {farads}", TABLE)
    result = cuffspice.record(design, signal=tone(1000, 10e-6), muscle_rms=0)
    f = np.arange(1.0, 10e3)
    gain = abs(1 / (1 + 2j * np.pi * f * 1e5 * farads)) * band_gain(f)
    noise = math.sqrt(4 * BOLTZMANN * ROOM_KELVIN * 1e5 * np.sum(gain**2))
    out, waves = result.channels["out"], result.waveforms
    assert (out.noise, out.noise_from_spectrum) == pytest.approx((noise, noise), rel=0.01)
    assert np.std(waves["filtered (V)"] - waves["signal (V)"]) == pytest.approx(noise, rel=0.01)
    assert out.snr == pytest.approx(decibels(10e-6 / math.sqrt(2) * gain[999] / noise), abs=0.1)
    assert out.sir is None


def test_noise_that_no_input_could_cause_is_still_there(tmp_path):
    netlist = SUM + "E1 out c b 0 1\nRa c 0 100k\nRb other 0 100k"
    table = TABLE.replace('output = "out"', 'outputs = { near = "out", far = "other" }')
    result = cuffspice.record(write_design(tmp_path, netlist, table), signal=tone(1000, 10e-6))
    near, far = result.channels.values()
    assert far.noise == pytest.approx(near.noise, rel=0.01)
    assert far.snr is None
    assert "The signal does not reach far" in result.warnings[-1]


def test_a_sharp_notch_is_resolved(tmp_path):
    netlist = SUM + "R1 b out 10\nL1 out m 30m\nC1 m 0 0.8443u"
    result = cuffspice.record(
        write_design(tmp_path, netlist, TABLE + 'step = "2u"'), signal=tone(1050, 1e-3), duration="10m"
    )
    assert result.channels["out"].ac_error < 0.01


def test_a_clipped_sine_has_the_describing_functions_gain_and_distortion(tmp_path):
    result = cuffspice.record(write_design(tmp_path, LIMITER, TABLE), signal=tone(700, 2e-3), muscle_rms=0)
    out, angle = result.channels["out"], math.asin(0.5)
    harmonics = np.arange(1, 15, 2)
    peaks = abs(np.fft.rfft(np.clip(2 * np.sin(np.arange(4096) * math.tau / 4096), -1, 1)))[harmonics]
    peaks *= band_gain(700 * harmonics)
    assert result.clipping
    assert "out is clipping" in result.warnings[0]
    assert out.clipped == pytest.approx(1 - 2 * angle / math.pi, abs=0.03)
    assert out.maximum == pytest.approx(1, rel=0.02)
    assert out.gain_kept == pytest.approx((2 * angle + math.sin(2 * angle)) / math.pi, rel=0.005)
    assert out.snr == pytest.approx(decibels(peaks[0] / np.linalg.norm(peaks[1:])), abs=0.1)
    assert "CLIPPING" in result.to_html()


@pytest.mark.slow
def test_the_share_of_time_clipped_holds_for_brief_spikes(tmp_path):
    result = cuffspice.record(write_design(tmp_path, LIMITER, TABLE), signal_rms="1m", muscle_rms=0)
    beyond = np.mean(abs(result.waveforms["signal_in (V)"]) > 1e-3)
    assert result.channels["out"].clipped == pytest.approx(beyond, rel=0.15)


def test_interference_that_clips_takes_the_signal_with_it(tmp_path):
    design = write_design(tmp_path, LIMITER, TABLE)
    out = cuffspice.record(design, signal=tone(2050, 10e-6), muscle=tone(100, 2e-3)).channels["out"]
    # The limiter is open for a third of the time, so a third of the tone is left.
    assert out.clipped == pytest.approx(2 / 3, abs=0.02)
    assert out.signal == pytest.approx(10e-3 / math.sqrt(2) / 3, rel=0.03)
    assert max(out.sir, out.sinad) < -10


def test_a_peak_just_short_of_the_limit_is_not_clipping_and_one_just_past_it_is(tmp_path):
    design = write_design(tmp_path, LIMITER, TABLE)
    assert [cuffspice.record(design, signal=tone(700, peak), muscle_rms=0).clipping for peak in (0.99e-3, 1.1e-3)] == [
        False,
        True,
    ]


def test_a_sample_is_the_same_one_as_in_verify(tmp_path):
    body = (
        '[vary]\nR1 = { sigma = "20%" }\n[measures.gain]\nkind = "gain"\ninput = "Vnerve"\noutput = "out"\nat = "1k"\n'
    )
    design = write_design(tmp_path, SUM + "R1 b out 1k\nR2 out 0 1k", body + TABLE)
    gains = cuffspice.verify(design, samples=5, seed=7, workers=1).samples["gain"]
    result = cuffspice.record(design, signal=tone(1000, 1e-3), muscle_rms=0, sample=3, seed=7)
    assert abs(gains[3] - 0.5) > 0.005
    assert abs(phasor(result, "output (V)", 1000)) == pytest.approx(1e-3 * gains[3], rel=1e-3)


def test_a_sample_that_offset_saturates_is_named_so(tmp_path):
    netlist = SUM + "Vos c b 0\nRin c d 1k\nBamp out 0 v = tanh(1000 * v(d))"
    design = write_design(tmp_path, netlist, '[vary]\nVos = { sigma = "5m" }\n' + TABLE)
    body = '[vary]\nVos = { sigma = "5m" }\n[measures.level]\nkind = "dc"\noutput = "c"\n'
    (tmp_path / "offsets.toml").write_text('netlist = "circuit.cir"\n' + body)
    worst = int(abs(cuffspice.verify(tmp_path / "offsets.toml", samples=8, workers=1).samples["level"]).argmax())
    result = cuffspice.record(design, signal=tone(1000, 1e-6), muscle_rms=0, sample=worst)
    out = result.channels["out"]
    assert (out.saturated, out.clipped, out.snr, out.sir) == (True, 1, None, None)
    assert "clipping even with no input" in result.warnings[0]


def test_a_current_source_is_driven_and_loses_its_own_waveform(tmp_path):
    netlist = "Vnerve a 0 sin(1 0.5 1k)\nR1 a out 1k\nImuscle 0 out pulse(-1m 1m 0 1u 1u 1m 2m)"
    design = write_design(tmp_path, netlist, TABLE.replace("Vmuscle", "Imuscle") + 'muscle_rms = "1u"')
    result = cuffspice.record(design, signal=tone(1000, 1e-6))
    waves = result.waveforms
    assert waves["output (V)"] == pytest.approx(1 + waves["signal_in (V)"] + 1e3 * waves["muscle_in (A)"], abs=3e-6)
    assert np.sqrt(np.mean(waves["muscle_in (A)"] ** 2)) == pytest.approx(1e-6)


def test_one_input_may_drive_a_current_and_a_voltage(tmp_path):
    table = TABLE.replace('"Vmuscle"', "{ Imuscle = 1, Vnerve = 500 }") + 'muscle_rms = "1u"'
    design = write_design(tmp_path, "Vnerve a 0 0\nR1 a out 1k\nImuscle 0 out 0", table)
    result = cuffspice.record(design, signal=tone(1000, 1e-3), signal_rms=0)
    assert result.waveforms["output (V)"] == pytest.approx(1500 * result.waveforms["muscle_in (A)"], abs=5e-6)


def test_electrodes_are_driven_through_their_impedance(tmp_path):
    netlist = "V1 a 0 0\nV2 b 0 0\nV3 c 0 0\nRa a 0 3k\nRb b 0 1k\nRc c 0 3k"
    table = '[record]\noutputs = { a = "a", b = "b" }\nelectrodes = "V?"\nimpedance = "1k"\n'
    columns = Waveform(TIME, np.outer([1, 2, 4], tone(1000, 1e-3).volts))
    result = cuffspice.record(write_design(tmp_path, netlist, table), signal=columns, muscle_rms=0)
    assert [phasor(result, f"output {name} (V)", 1000) for name in "ab"] == pytest.approx([0.75e-3, 1e-3], rel=1e-3)
    assert abs(phasor(result, "output b (V)", 50)) == pytest.approx(10e-3 * math.sqrt(2) / 2, rel=1e-3)


@pytest.mark.slow
def test_a_seed_repeats_and_one_input_does_not_move_another(tmp_path):
    design = write_design(tmp_path, SUM + "R1 b out 1k", TABLE)
    first, again, other = (cuffspice.record(design, seed=seed).waveforms for seed in (1, 1, 2))
    quiet = cuffspice.record(design, muscle_rms=0).waveforms
    assert np.array_equal(first["output (V)"], again["output (V)"])
    assert np.array_equal(first["signal_in (V)"], quiet["signal_in (V)"])
    assert not np.array_equal(first["signal_in (V)"], other["signal_in (V)"])


@pytest.mark.slow
def test_the_command_takes_files_and_writes_its_folder(tmp_path):
    table = TABLE.replace('output = "out"', 'outputs = { "=<b>" = "out" }')
    design = write_design(tmp_path, SUM + "R1 b out 1k", table + 'signal_rms = "1m"')
    rows = "".join(f"{1e3 * t:.2f};{v:.4f}\r\n" for t, v in zip(TIME, tone(1000, 10).volts, strict=True))
    (tmp_path / "nerve.csv").write_text("Ratte 4\r\nZeit (ms);ENG (µV)\r\n" + rows.replace(".", ","), "utf-16")
    wavfile.write(tmp_path / "muscle.wav", 100000, tone(1500, 3e4).volts.astype("int16"))
    done = run_cli(
        "record", design, "--signal", "nerve.csv", "--muscle", "muscle.wav", "--out", "run", "--json", cwd=tmp_path
    )
    assert done.returncode == 0, done.stderr
    assert "muscle.wav is not in V, so it is scaled to 1 mV rms" in done.stderr
    result = json.loads(done.stdout)
    assert result == json.loads((tmp_path / "run/record.json").read_text())
    assert result["channels"]["=<b>"]["sir"] == pytest.approx(decibels(10e-6 / math.sqrt(2) / 1e-3), abs=0.02)
    assert "=<b>" not in (tmp_path / "run/record.html").read_text()
    with (tmp_path / "run/spectra.csv").open() as file:
        peak = max(csv.DictReader(file), key=lambda row: float(row["signal (V/sqrt(Hz))"]))
    assert float(peak["frequency (Hz)"]) == pytest.approx(1000)
    assert np.loadtxt(tmp_path / "run/waveforms.csv", delimiter=",", skiprows=1).shape[0] == len(TIME)


ELECTRODES = '[record]\noutput = "out"\nelectrodes = ["Vnerve", "Vmuscle"]\n'


@pytest.mark.parametrize(
    ("table", "arguments", "message"),
    [
        ("", {}, r"(?s)no \[record\] table.*electrodes = .*Vnerve, Vmuscle"),
        (TABLE.replace('"out"', '"outp"'), {}, "unknown node 'outp'"),
        (TABLE.replace("Vnerve", "R1"), {}, "record.signal: unknown source 'R1'"),
        (TABLE + 'signal_rms = "level"', {}, "unknown parameter 'level'"),
        (TABLE + 'step = "1m"', {}, "step is too long"),
        ('[record]\noutput = "out"', {}, "give electrodes"),
        (TABLE, {"mains_rms": "1m"}, "no source is named for the mains"),
        (TABLE, {"duration": "1000s"}, "outside the limits"),
        (TABLE, {"duration": "5V"}, "^duration: '5V'"),
        (TABLE, {"muscle_rms": -1}, "^muscle_rms"),
        (TABLE, {"sample": 0}, "nothing varies"),
        (TABLE, {"signal": "absent.csv"}, "^signal: cannot find"),
        (TABLE, {"signal": tone(1000, 1), "duration": 1}, "lasts only 20 ms"),
        (TABLE, {"signal": Waveform(TIME * 1e3, TIME)}, r"time \(ms\)"),
        (TABLE, {"signal": Waveform(TIME, 0 * TIME + 0.1)}, "never changes"),
        (TABLE, {"signal": Waveform(TIME, np.array([TIME, TIME]))}, "has 2 signals"),
        (ELECTRODES + 'layout = "lattice"', {}, "2 electrodes do not make"),
        (ELECTRODES + 'fascicles.A = { offset = "1mm" }', {}, "fascicles.A.*outside its nerve"),
        (ELECTRODES + '[tissue]\ncuff.length = "10mm"\nnerve.radius = "2mm"', {}, "nerve.*does not fit in its cuff"),
        (
            ELECTRODES + '[tissue]\ncuff.length = "10mm"\nrings = ["-4mm", 0, "8mm"]',
            {},
            "ring at 8 mm.*outside its cuff",
        ),
    ],
)
def test_bad_input_is_named(tmp_path, table, arguments, message):
    with pytest.raises(InputError, match=message):
        cuffspice.record(write_design(tmp_path, SUM + "R1 b out 1k", table), **arguments)
