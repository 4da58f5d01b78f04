"""Users' own signals read the same however they were saved."""

import numpy as np
import pytest
from scipy.io import wavfile

from cuffspice import InputError
from cuffspice.signals.recorded import read_recorded
from cuffspice.signals.timebase import Timebase

MICROVOLTS = [0.5, 1262.25, -1363.75, 211.5, -3.25, 40.5, -7.75, 8.25, 1000.5, -2.5]
MILLISECONDS = [0.05 * index for index in range(len(MICROVOLTS))]


def table(heading, row, comma=False):
    rows = (
        row.format(n=n, ms=t, s=t / 1e3, uv=v, v=v / 1e6)
        for n, (t, v) in enumerate(zip(MILLISECONDS, MICROVOLTS, strict=True))
    )
    return heading + "".join((line.replace(".", ",") if comma else line) + "\n" for line in rows)


def read(folder, text, encoding="utf-8", choice="", rate=None):
    (folder / "signal.csv").write_bytes(text.encode(encoding))
    return read_recorded(f"{folder / 'signal.csv'}{choice}", rate, "--signal")


SAVED = {
    "clean": table("time,eng\n", "{s},{v}"),
    "no heading": table("", "{s},{v}"),
    "units in brackets": table("Time (ms),ENG [µV]\n", "{ms:.2f},{uv}"),
    "units as suffixes": table("t/ms,eng_uV\n", "{ms:.2f},{uv}"),
    "a row of units": table("Time,Channel A\n(ms),(uV)\n\n", "{ms:.2f},{uv}"),
    "a row of some units": table("Time,ENG (uV)\nms,-\n", "{ms:.2f},{uv}"),
    "units in the cells": table("time,eng\n", "{ms:.2f} ms,{uv} µV"),
    "semicolons and commas": table("sep=;\nZeit [ms];Spannung [µV];\n", "{ms:.2f};{uv};", comma=True),
    "tabs and commas": table("Zeit in s\tU in V\n", "{s:.4E}\t{v:.6E}", comma=True),
    "quoted commas": table('"t (ms)","v (uV)"\n', '"{ms:.2f}","{uv}"', comma=True),
    "grouped thousands": table("t (ms);v (uV)\n", "{ms:.2f};{uv:_}", comma=True).replace("_", "."),
    "spaces": table("# Time (ms)   ENG (uV)\n", "  {ms:.2f}   {uv}"),
    "titles and a footer": table("Rat 4, left\nRate,20000\n,\ntime,eng\n", "{s},{v}") + "\nTotal,12\nEnd of data\n",
    "an index and labels": table(",time,eng,label\n", "{n},{s},{v},at rest"),
    "time last": table("ENG (uV),Time (ms)\n", "{uv},{ms:.2f}"),
    "a typeset minus": table("time,eng\n", "{s:.5f},{v:.9f}").replace("-", "−"),
}


@pytest.mark.parametrize("form", SAVED)
def test_each_way_of_saving_reads_the_same(tmp_path, form):
    recorded = read(tmp_path, SAVED[form])
    assert recorded.step == pytest.approx(50e-6)
    assert recorded.values * 1e6 == pytest.approx(np.array([MICROVOLTS]))


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-le", "utf-8-sig", "cp1252"])
def test_encodings_and_windows_line_ends(tmp_path, encoding):
    recorded = read(tmp_path, SAVED["semicolons and commas"].replace("\n", "\r\n"), encoding)
    assert (recorded.unit, (recorded.values * 1e6).tolist()) == ("V", [pytest.approx(MICROVOLTS)])


@pytest.mark.parametrize(
    "text",
    [table("ENG (uV)\n", "{uv}", comma=True), table("X,CH1,Start\nSequence,Volt,0.1\n", "{n},{v},")],
    ids=["one column with decimal commas", "an oscilloscope's sample numbers"],
)
def test_a_file_without_times_needs_its_rate(tmp_path, text):
    with pytest.raises(InputError, match="rate="):
        read(tmp_path, text)
    recorded = read(tmp_path, text, rate=20e3)
    assert (recorded.step, (recorded.values * 1e6).tolist()) == (50e-6, [pytest.approx(MICROVOLTS)])


def test_columns_are_chosen_by_name_or_number(tmp_path):
    text = table("time,EMG (mV),ENG (uV)\n", "{s},{ms},{uv}")
    for choice in ("#eng", "#2"):
        assert read(tmp_path, text, choice=choice).values * 1e6 == pytest.approx(np.array([MICROVOLTS]))
    with pytest.raises(InputError, match=r"unknown column 'EEG'.*EMG, ENG"):
        read(tmp_path, text, choice="#EEG")


def test_rounded_times_give_the_true_rate(tmp_path):
    text = "time,v\n" + "".join(f"{n / 44100:.5f},{n % 3}\n" for n in range(2000))
    assert 1 / read(tmp_path, text).step == pytest.approx(44100, rel=1e-5)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time (us);v\n" + "".join(f"{50 * n};1,{n}34\n" for n in range(9)), r":2: in '1,034'.*decimal mark or group"),
        ("".join(f"{n},5\n" for n in range(9)), "two columns, or one number"),
        (table("time,eng\n", "{ms:.2f},{uv}", comma=True), ":2: 4 cells.*semicolons"),
        (table("t;v\n", "{ms:.2f};{uv}").replace("211.5", "211,5"), "both decimal marks.*line 5"),
        (table("time,v\n", "{ms:.2f},{uv}").replace("0.5\n", "NaN\n", 1), ":2: column 2 holds 'NaN'"),
        (table("time,v\n", "{ms:.2f},{uv}").replace("0.00,", "about 0,"), ":2: column 1 holds 'about 0'"),
        (table("time,v\n", "{ms:.2f},{uv}").replace("-3.25", ""), ":6: column 2 is empty"),
        (table("time,v\n", "{ms:.2f},{uv}").replace("0.35,8.25\n", ""), ":9: time does not rise in even steps"),
        (table("time (ticks),v\n", "{ms:.2f},{uv}"), r"unit of time, \(ticks\)"),
        (table("Time ms ENG uV\n", "{ms:.2f} {uv}"), "units cannot be placed"),
        ("time,v\n0,1\n", "only 1 samples"),
        ("time,v\n", "no column of numbers"),
    ],
)
def test_doubt_is_refused_with_its_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


@pytest.mark.slow
def test_any_text_gives_a_signal_or_a_message(tmp_path):
    rng, pieces, outcomes = np.random.default_rng(1), [*',;\t "#.-e\n\n', "1", "234", "ms", "(V)", "1e999"], set()
    for _ in range(600):
        text = rng.choice(list(SAVED.values()))
        for _ in range(rng.integers(1, 5)):
            at = rng.integers(len(text) + 1)
            text = text[:at] + rng.choice(pieces) + text[at + rng.choice([0, 1, 30]) :]
        try:
            outcomes.add(bool(np.isfinite(read(tmp_path, text).values).all()))
        except InputError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}


@pytest.mark.parametrize(("kind", "zero", "full"), [("uint8", 128, 100), ("int16", 0, 3e4), ("float32", 0, 1)])
def test_a_wav_tone_keeps_its_shape_at_another_rate(tmp_path, kind, zero, full):
    time = np.arange(1600) / 8000
    tones = [np.cos(2 * np.pi * frequency * time) for frequency in (500, 2000)]
    wavfile.write(tmp_path / "tones.wav", 8000, (zero + full * np.transpose(tones) + 0.5 * (full > 1)).astype(kind))
    recorded = read_recorded(f"{tmp_path / 'tones.wav'}#2", None, "--signal")
    timebase = Timebase(1e-5, 5000, 500, (300, 5e3))
    wanted = np.cos(2 * np.pi * 2000 * timebase.recorded(timebase.time))
    assert recorded.unit == "counts"
    assert abs(timebase.recorded(recorded.on(timebase))[0] / full - wanted).max() < 0.005


def test_what_lies_above_the_ceiling_does_not_alias_into_the_band():
    timebase = Timebase(1e-5, 2000, 500, (300, 5e3))
    tone = np.sin(2 * np.pi * 99e3 * 1e-6 * np.arange(40000))
    assert timebase.rms(timebase.resampled(tone, -0.01, 1e-6)) < 1e-6


def test_a_broken_wav_is_refused(tmp_path):
    wavfile.write(tmp_path / "whole.wav", 8000, np.arange(800, dtype="int16"))
    whole = (tmp_path / "whole.wav").read_bytes()
    for length in (0, 6, 20, 36, 42, 500):
        (tmp_path / "cut.wav").write_bytes(whole[:length])
        with pytest.raises(InputError, match="not a whole WAV"):
            read_recorded(str(tmp_path / "cut.wav"), None, "--signal")
