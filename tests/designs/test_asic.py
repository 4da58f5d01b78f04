"""The chip's wiring against plane geometry, and its figures against one channel's."""

import math
import re

import pytest
from design_runs import nominal
from pytest import approx

import cuffspice

pytestmark = pytest.mark.slow


def test_each_channel_takes_the_six_poles_one_pitch_from_its_centre():
    inner = [(math.cos(k * math.pi / 3), math.sin(k * math.pi / 3)) for k in range(6)]
    radii = [2, math.sqrt(3)] * 6
    edge = [(radius * math.cos(k * math.pi / 6), radius * math.sin(k * math.pi / 6)) for k, radius in enumerate(radii)]
    poles = [(0, 0), *inner, *edge]
    deck = cuffspice.deck("asic")
    for channel in range(7):
        centre, *surround = map(int, re.findall(rf"(?m)^m\.xch{channel}\.xpre\.m\d \S+ pad(\d+)", deck))
        assert centre == channel
        assert sorted(surround) == [n for n, pole in enumerate(poles) if math.dist(pole, poles[centre]) == approx(1)]


@pytest.mark.parametrize("process", ["generic035", "gf180"])
def test_the_chip_is_seven_channels_behind_electrodes(process):
    own = cuffspice.load("asic", process=process).parameters
    sizes = {name: value for name, value in own.items() if name.startswith("pre_")}
    shared, options = ("supply_current", "gain", "noise"), {"process": process, "ina_opamp": "macro", **sizes}
    chip = nominal("asic", *shared, "weight_error", "gradient_rejection", "cmrr", **options)
    channel = nominal("channel", *shared, **options)
    assert chip["supply_current"] == approx(7 * channel["supply_current"], rel=0.01)
    assert chip["gain"] == approx(channel["gain"], rel=0.01)
    assert chip["weight_error"] < 0.01
    assert chip["gradient_rejection"] > 200
    assert chip["cmrr"] > 60
    # The centre's electrode, and the mean of six more.
    electrodes = 4 * 1.380649e-23 * 300.15 * 1e3 * (1 + 1 / 6) * 2999
    assert chip["noise"] == approx(math.sqrt(channel["noise"] ** 2 + electrodes), rel=0.005)


def test_the_shared_poles_couple_the_channels_in_proportion_to_the_electrodes():
    names = ("pole_loading", "crosstalk", "cmrr")
    low, high = (nominal("asic", *names, ina_opamp="macro", z_electrode=ohms, r_shared="1u") for ohms in (300, 3000))
    assert high["pole_loading"] == approx(10 * low["pole_loading"], rel=0.01)
    assert high["crosstalk"] == approx(low["crosstalk"] + 20, abs=0.1)
    assert high["cmrr"] == approx(low["cmrr"] - 20, abs=0.1)
