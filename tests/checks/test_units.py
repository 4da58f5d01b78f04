"""A value, its limits and its label agree."""

import math

import pytest
from check_runs import codes, verified
from pytest import approx

import cuffspice
from support import plain_ngspice

AMPLIFIER = "V1 in 0 2m\nV2 cm 0 0\nR1 in a 1k\nR2 a cm 99k\nE1 out 0 a 0 50"
GAIN, LEVEL = 'kind = "gain", input = "V1", output = "out", at = 1', 'kind = "dc", output = "out"'
REJECTION = 'kind = "rejection", input = "V1", against = "V2", output = "out", at = 1'
OTHERS = f"measures.g = {{ {GAIN} }}\nmeasures.v = {{ {LEVEL} }}\n"
FORMULA, DB = 'kind = "expression", value = ', 20 * math.log10(49.5)


@pytest.mark.parametrize(
    ("keys", "value", "unit", "limit"),
    [
        (f'{GAIN}, unit = "dB", min = "40dB"', DB, "dB", 40),
        (f'{GAIN}, unit = "DB", min = 40', DB, "dB", 40),
        (f'{GAIN}, min = "40dB"', 49.5, "V/V", 100),
        (f'{REJECTION}, unit = "V/V", min = "60dB"', 99, "V/V", 1000),
        (f'{LEVEL}, unit = "mV", min = "100 mV"', 0.099, "V", 0.1),
        (f'{LEVEL}, unit = "mVrms", min = "100m"', 0.099, "V", 0.1),
        (f'{FORMULA}"g", unit = "dB", min = 40', DB, "dB", 40),
        (f'{FORMULA}"20*log10(g)", unit = "dB", min = 40', DB, "dB", 40),
        (f'{FORMULA}"v", unit = "mV", min = "100mV"', 0.099, "V", 0.1),
        (f'{FORMULA}"1000*v", unit = "mV", min = 100', 99, "mV", 100),
        (f'{FORMULA}"v/1m", unit = "mV", min = "0.1V"', 99, "mV", 100),
        (f'{FORMULA}"100*(1 - g/50)", unit = "%", min = "2%"', 1, "%", 2),
        (f'{FORMULA}"1 - g/50", unit = "%", min = "2%"', 0.01, "", 0.02),
        (f'{FORMULA}"g/1k", unit = "S", min = "100mS"', 0.0495, "S", 0.1),
    ],
)
def test_a_unit_converts(tmp_path, keys, value, unit, limit):
    result = verified(tmp_path, AMPLIFIER, f"{OTHERS}measures.m = {{ {keys} }}")
    measure = result.measures["m"]
    assert (measure.nominal, measure.unit, measure.min, measure.passed) == (approx(value), unit, approx(limit), False)
    assert codes(result) == []


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (f'{LEVEL}, unit = "µV", max = 1', 'max = "1 µV" or max = "1 V"'),
        (f'{FORMULA}"v", unit = "mV", max = 5', 'max = "5 mV" or max = "5 V"'),
        (f'{FORMULA}"1 - g/50", unit = "%", max = 2', 'max = "2 %" or max = "200%"'),
        (f'{LEVEL}, unit = "dBm", max = -30', "cannot be had from V"),
        (f'{LEVEL}, unit = "kHz"', "cannot be had from V"),
        ('kind = "bandwidth", input = "V1", output = "out", at = 1, min = "3dB"', "a limit is in dB"),
    ],
)
def test_what_is_ambiguous_is_refused(tmp_path, keys, message):
    with pytest.raises(cuffspice.InputError, match=f"measures.m: .*{message}"):
        verified(tmp_path, AMPLIFIER, f"{OTHERS}measures.m = {{ {keys} }}")


def test_a_label_that_converts_nothing_is_questioned(tmp_path):
    assert codes(verified(tmp_path, AMPLIFIER, f'measures.m = {{ {LEVEL}, unit = "A" }}')) == ["unit"]


@pytest.mark.slow
def test_decibels_hold_in_samples_the_deck_the_page_and_tail(tmp_path):
    noise = 'measures.n = { kind = "noise", output = "a", at = 1, unit = "dB" }'
    body = f'vary.E1 = {{ sigma = "1%" }}\nmeasures.m = {{ {GAIN}, unit = "dB", min = {DB + 20 * math.log10(0.97)} }}\n{noise}'
    for engine in ("ngspice", "symbolic"):
        result = verified(tmp_path, AMPLIFIER, body, samples=20, engine=engine)
        assert result.samples["m"] == approx([20 * math.log10(0.99 * gain) for gain in result.samples["E1"]])
    assert plain_ngspice(cuffspice.deck(tmp_path / "design.toml"), tmp_path)["m"] == approx(DB)
    assert "33.89 dB" in result.to_html()
    rare = cuffspice.tail(tmp_path / "design.toml", measure="m", budget=400, workers=1).to_dict()
    assert rare["failure_probability"] == approx(0.00135, rel=0.3)
