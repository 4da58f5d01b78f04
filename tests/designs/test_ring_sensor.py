import math

import pytest
from design_runs import nominal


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
    gain = nominal("ring-sensor", opamp="ideal", f_low=corner)["highpass_gain"]
    assert gain == pytest.approx(1000 / math.sqrt(1 + (corner / 400) ** 6), rel=2e-3)


def test_imbalance_turns_mains_into_signal(got):
    s = 2j * math.pi * 60
    electrode, amplifier = 1e3 + 1 / (1e-6 + s * 10e-9), 1 / (1e-10 + s * 5e-12)
    assert got["mains_pickup_poor_contact"] == pytest.approx(0.1 * abs(electrode / amplifier), rel=0.01)
