"""Users' own signals read the same however they were saved."""

import re

import numpy as np
import pytest
from scipy.io import wavfile

import cuffspice
from cuffspice import InputError
from cuffspice.nerve.signals.recorded import read_recorded
from cuffspice.nerve.signals.timebase import Timebase
from support import write_design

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
    with pytest.raises(InputError, match="with --rate"):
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


NOT_TABLES = {
    "words": b"SECRET one\nSECRET two\n",
    "prose with a number": b"SECRET heading here\nthe pin is 4711\n",
    "numbers among words": b"SECRET\n12\nSECRET, twice\nSECRET\n13\nSECRET\n",
    "numbers above words": b"12\nSECRET\n13\nSECRET\nSECRET\nSECRET\n",
    "settings": b"port = 22\npassword = SECRET\nwait = 30\n",
    "not text": b"SECRET\x81\x8d",
}


@pytest.mark.parametrize("form", NOT_TABLES)
@pytest.mark.parametrize("choice", ["", "#x"])
def test_a_file_that_is_no_table_is_refused_without_being_quoted(tmp_path, form, choice):
    (tmp_path / "private.txt").write_bytes(NOT_TABLES[form])
    (tmp_path / "sent").mkdir()
    tissue = f'[tissue]\ncuff.length = "20mm"\nsignal = "v_eng"\npopulation.file = "../private.txt{choice}"'
    design = write_design(tmp_path / "sent", "R1 a 0 1k", tissue)
    for read_it in (
        lambda: cuffspice.deck(design),
        lambda: read_recorded(f"{tmp_path / 'private.txt'}{choice}", 20e3, "--signal"),
    ):
        with pytest.raises(InputError, match=r"private\.txt") as refusal:
            read_it()
        assert not re.search("SECRET|4711", str(refusal.value).replace(str(tmp_path), ""))


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("suffix", ["wav", "edf", "bdf", pytest.param("hea", marks=pytest.mark.slow)])
def test_nor_is_one_that_has_only_the_suffix_of_a_recording(tmp_path, suffix):
    (tmp_path / f"private.{suffix}").write_text("ZZZZ " * 200)
    with pytest.raises(InputError, match="not a whole") as refusal:
        read_recorded(str(tmp_path / f"private.{suffix}"), None, "--signal")
    assert "ZZ" not in str(refusal.value).replace(str(tmp_path), "")


def test_a_short_table_with_one_bad_cell_has_it_quoted(tmp_path):
    with pytest.raises(InputError, match=":3: column 1 holds 'seven', not a number"):
        read(tmp_path, "diameter\n5\nseven\n9\n", rate=20e3)


def test_a_comma_in_a_footer_does_not_make_whole_numbers_ambiguous(tmp_path):
    numbers = [3, 1, 4, 1, 5, 9, 2, 6]
    assert read(tmp_path, "".join(f"{n}\n" for n in numbers) + "Total,31\n", rate=20e3).values.tolist() == [numbers]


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


@pytest.mark.parametrize(
    "line", ["# Sampling Rate (Hz):= 20000.00", "% fs = 20 kHz", "Sample rate,20000", "# sampling_frequency [kHz]: 20"]
)
def test_a_rate_is_read_from_a_comment(tmp_path, line):
    text = table(f"# Heart rate: 72\n{line}\n# Resolution:= 12\n", "{uv}")
    assert (read(tmp_path, text).step, read(tmp_path, text, rate=1e3).step) == (50e-6, 1e-3)


def test_a_rate_that_could_be_either_is_refused(tmp_path):
    with pytest.raises(InputError, match=r":1: in the rate '20.000'"):
        read(tmp_path, table("# Sample rate: 20.000 Hz\n", "{uv}"))


@pytest.mark.parametrize("separator", [",", " ", "\t"])
def test_brackets_are_a_minus_sign(tmp_path, separator):
    rows = (f"{t / 1e3}{separator}{v if v > 0 else f'({-v})'}\n" for t, v in zip(MILLISECONDS, MICROVOLTS, strict=True))
    assert read(tmp_path, "".join(rows)).values.tolist() == [MICROVOLTS]


SINE = 5 * np.sqrt(2) * np.sin(2 * np.pi * np.arange(20_000) / 20) * (1 + (np.arange(20_000) >= 10_000))


def level(path, **options):
    return cuffspice.record("true-tripole", signal=path, duration="10ms", **options).inputs["signal"].rms


@pytest.mark.slow
def test_bare_microvolts_are_refused_until_their_unit_is_given(tmp_path):
    np.savetxt(path := tmp_path / "bare.txt", np.column_stack([np.arange(20_000) / 20e3, SINE]))
    with pytest.raises(InputError, match=r"5 V rms, which no tissue gives.*signal_unit"):
        level(path)
    assert level(path, signal_unit="µV") == pytest.approx(5e-6, rel=0.01)
    assert level(path, signal_unit="0.2uV", start="0.6s") == pytest.approx(2e-6, rel=0.01)
    for options, cause in (
        ({"signal_unit": "pV"}, "no tissue"),
        ({"signal_unit": "s"}, "no unit of volts"),
        ({"start": 2}, "lasts only 1 s"),
    ):
        with pytest.raises(InputError, match=cause):
            level(path, **options)


@pytest.mark.slow
def test_a_unit_that_contradicts_the_files_is_refused(tmp_path):
    np.savetxt(path := tmp_path / "eng.csv", SINE, header="ENG (uV)", comments="")
    assert level(path, signal_unit="uV", rate="20k") == pytest.approx(5e-6, rel=0.01)
    with pytest.raises(InputError, match="a unit of its own"):
        level(path, signal_unit="mV", rate="20k")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_edf_and_wfdb_give_their_own_units_and_rates(tmp_path):
    import edfio
    import wfdb

    signals = [
        edfio.EdfSignal(SINE[::20] + 1, 1000, label="EMG", physical_dimension="mV"),
        edfio.EdfSignal(SINE, 20e3, label="ENG", physical_dimension="uV"),
    ]
    edfio.Edf(signals).write(tmp_path / "rat.edf")
    wfdb.wrsamp("rat", 20_000, ["mV"], ["ENG"], SINE[:, None] / 1e3, fmt=["16"], write_dir=str(tmp_path))
    for name in ("rat.edf#eng", "rat.hea", "rat.dat"):
        recorded = read_recorded(str(tmp_path / name), None, "--signal")
        assert (recorded.step, recorded.unit) == (50e-6, "V")
        assert recorded.values[0] == pytest.approx(SINE * 1e-6, abs=1e-9)
    with pytest.raises(InputError, match="differ in their rates"):
        read_recorded(str(tmp_path / "rat.edf"), None, "--signal")
    for name in ("rat.edf", "rat.dat"):
        whole = (tmp_path / name).read_bytes()
        for length in (0, 100, len(whole) - 1001):
            (tmp_path / name).write_bytes(whole[:length])
            with pytest.raises(InputError, match="not a whole"):
                read_recorded(f"{tmp_path / name}#1", None, "--signal")
