import itertools
from dataclasses import replace

import pytest
from design_runs import nominal

import cuffspice

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module", params=["generic035", "gf180"])
def pair(request):
    return nominal("ina", process=request.param), nominal("ina", process=request.param, ina_opamp="macro")


def test_nine_settings(pair):
    for got, first, second in itertools.product(pair, (2, 10, 100), (1, 10, 100)):
        assert got[f"gain_{first}x{second}"] == pytest.approx(first * second, rel=0.02)
        assert got[f"bandwidth_{first}x{second}"] > 3e3


def test_highest_gain_falls_short_by_the_loop_gain(pair):
    got = pair[0]
    assert got["gain_100x100"] == pytest.approx((100 / (1 + 100 / got["opamp_gain"])) ** 2, rel=2e-3)


def test_step_is_well_damped(pair):
    assert pair[0]["phase_margin"] > 55
    assert pair[0]["overshoot"] < 0.1


def test_macro_model_stands_in(pair):
    transistor, macro = pair
    for name, within in {"gain_100x100": 0.002, "noise": 0.1, "bandwidth_100x100": 0.1, "supply_current": 0.05}.items():
        assert macro[name] == pytest.approx(transistor[name], rel=within), name


def test_the_limits_hold_at_the_hardest_corners_of_gf180():
    design = cuffspice.load("ina", process="gf180")
    corners = {"process": ("ss", "worst_flicker"), "vdd": (3.0,), "temperature": (42,)}
    result = cuffspice.verify(replace(design, file=design.file.model_copy(update={"corners": corners})), samples=0)
    assert (len(result.corners), result.failures) == (2, [])


def test_the_slew_rate_is_near_the_tail_current_over_the_miller_capacitor():
    result = cuffspice.verify("ina", measures="slew_rate", samples=0, corners=False)
    limit = result.transistors["Xina.Xamp.Mtail"].current / 6e-12
    assert 0.7 * limit < result.measures["slew_rate"].nominal < 1.1 * limit


def test_the_loop_in_place_has_the_margin_of_the_opened_one(pair):
    """With no load to tell them apart, a one-pole follower has a right angle either way."""
    transistor, macro = pair
    assert macro["second_stage_margin"] == pytest.approx(macro["phase_margin"], abs=3)
    assert 55 < transistor["second_stage_margin"] < transistor["difference_margin"]
