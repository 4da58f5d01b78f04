import math

import pytest
from design_runs import nominal

from support import BOLTZMANN, ROOM_KELVIN


@pytest.fixture(scope="module")
def got():
    return nominal("ring-sensor")


def test_published_response(got):
    assert got["gain"] == pytest.approx(1e4, rel=2e-3)
    assert got["dc_gain"] == pytest.approx(1, rel=1e-3)
    assert got["low_corner"] == pytest.approx(15, rel=0.02)
    assert got["high_corner"] == pytest.approx(1e4, rel=0.02)


@pytest.mark.parametrize("corner", [200, 400, 1600])
def test_high_pass_is_third_order_butterworth(corner):
    gain = nominal("ring-sensor", "highpass_gain", opamp="ideal", f_low=corner)["highpass_gain"]
    assert gain == pytest.approx(1000 / math.sqrt(1 + (corner / 400) ** 6), rel=2e-3)


def test_imbalance_turns_mains_into_signal(got):
    s = 2j * math.pi * 60
    electrode, amplifier = 1e3 + 1 / (1e-6 + s * 10e-9), 1 / (1e-10 + s * 5e-12)
    assert got["mains_pickup_poor_contact"] == pytest.approx(0.1 * abs(electrode / amplifier), rel=0.01)


def test_noise_is_that_of_two_op_amps_and_the_gain_resistor(got):
    white = 2 * 8e-9**2 + 4 * BOLTZMANN * ROOM_KELVIN * 1e3
    flicker = 2 * 8e-9**2 * 100 * math.log(1e4 / 15)
    assert got["noise"] == pytest.approx(math.sqrt(white * (1e4 - 15) + flicker), rel=0.01)


@pytest.mark.slow
def test_the_gain_holds_up_to_the_tolerated_half_cell_and_no_further(got):
    most = got["half_cell_tolerance"]
    inside, beyond = (nominal("ring-sensor", "gain", half_cell=most * k)["gain"] for k in (0.99, 1.03))
    assert inside == pytest.approx(1e4, rel=0.01)
    assert beyond < 1e3
