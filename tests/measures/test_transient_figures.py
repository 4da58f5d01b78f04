"""Slew rate, values at a time, later crossings and currents, against closed forms."""

import math

import pytest
from measure_runs import printed_by_deck, readings, results
from pytest import approx

import cuffspice

RC = "V1 in 0 pulse(0 2 1m 1n 1n 10m 20m)\nR1 in out 1k\nC1 out 0 1u"
# 1 V/µs upward and 2 V/µs downward, between 0 and 3 V.
RAMPS = "V1 out 0 pulse(0 3 1u 3u 1.5u 5u 20u)\nC1 out 0 1n"


def wave(take, more, sensed='output="out"'):
    return f'kind="transient", {sensed}, take="{take}", {more}'


def checked(folder, netlist, **measures):
    found = readings(folder, netlist, **measures)
    printed = printed_by_deck(folder)
    assert {name: printed[name] for name in found} == approx(found, rel=1e-3)
    return found


def test_slew_rate_is_a_magnitude_between_a_tenth_and_nine_tenths(tmp_path):
    found = checked(
        tmp_path,
        RAMPS,
        up=wave("slew", 'stop="8u"'),
        down=wave("slew", 'start="8u", stop="15u"'),
        between=wave("slew", 'stop="40u", levels=[2.5, 0.5]'),
        second=wave("rise", 'stop="40u", levels=[0.5, 2.5], number=2'),
    )
    assert found == approx({"up": 1e6, "down": 2e6, "between": 2e6, "second": 2e-6}, rel=1e-6)


def test_the_slew_rate_of_an_exponential_and_its_limit_in_volts_per_microsecond(tmp_path):
    found = results(tmp_path, RC, m=wave("slew", 'stop="11m", min="0.001V/us"'))["m"]
    assert (found.nominal, found.min, found.passed) == (approx(1.6 / (1e-3 * math.log(9)), rel=1e-3), 1e3, False)


def test_a_value_at_a_time_or_when_another_node_passes_a_level(tmp_path):
    found = checked(
        tmp_path,
        RC + "\nV2 clock 0 pwl(0 0 10m 10)",
        timed=wave("at", 'stop="5m", time="2m"'),
        later=wave("at", 'start="1m", stop="5m", time="2m"'),
        end=wave("at", 'stop="5m", time="5m"'),
        clocked=wave("at", 'stop="5m", reference="clock", target=2'),
    )
    expected = {name: 2 * (1 - math.exp(-n)) for name, n in {"timed": 1, "later": 2, "end": 4, "clocked": 1}.items()}
    assert found == approx(expected, rel=1e-4)


def test_a_crossing_by_its_direction_and_number(tmp_path):
    keys = 'stop="45u", target=1.5'
    found = checked(
        tmp_path,
        RAMPS,
        falling=wave("crossing", f'{keys}, direction="falling"'),
        third=wave("crossing", f"{keys}, number=3"),
        last=wave("crossing", f'{keys}, direction="rising", number="last"'),
    )
    assert found == approx({"falling": 9.75e-6, "third": 22.5e-6, "last": 42.5e-6}, rel=1e-6)
    assert "9 times" in results(tmp_path, RAMPS, m=wave("crossing", f"{keys}, number=9"))["m"].reason


def test_a_supplys_current_is_positive_unless_signed(tmp_path):
    keys, sensed = 'stop="6m", step="1u"', 'current="V1"'
    found = checked(
        tmp_path,
        RC,
        inrush=wave("max", keys, sensed),
        charge=wave("integral", keys, sensed),
        average=wave("mean", keys, sensed),
        signed=wave("min", f"{keys}, signed=true", sensed),
        later=wave("at", f'{keys}, time="2m"', sensed),
    )
    charge = 2e-6 * (1 - math.exp(-5))
    expected = {"inrush": 2e-3, "charge": charge, "average": charge / 6e-3, "signed": -2e-3, "later": 2e-3 / math.e}
    assert found == approx(expected, rel=1e-4)


def test_an_alternating_current_keeps_its_shape(tmp_path):
    keys = wave("amplitude", 'stop="2m", frequency="1k"', 'current="V1"')
    found = results(tmp_path, "V1 a 0 sin(0 1 1k)\nR1 a 0 1k", m=keys)["m"]
    assert (found.nominal, found.unit) == (approx(1e-3, rel=1e-5), "A")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (wave("at", "stop=1"), '"at" needs time'),
        (wave("at", "stop=1, time=2"), "lies after stop"),
        (wave("at", 'stop=1, reference="in"'), "needs target"),
        (wave("max", "stop=1, time=0.5"), "time goes only with"),
        (wave("max", "stop=1, levels=[1, 2]"), "levels with"),
        (wave("max", "stop=1", 'current="R1"'), "unknown voltage source 'R1'"),
        (wave("slew", 'stop=1, min="1V"'), "this measure is in V/s"),
    ],
)
def test_refused(tmp_path, keys, message):
    with pytest.raises(cuffspice.InputError, match=message):
        results(tmp_path, RC, m=keys)
