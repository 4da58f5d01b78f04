"""The preamplifier against its targets, and against hand analysis of its own operating point."""

import math
import re

import pytest
from design_runs import nominal, run
from pytest import approx

import cuffspice
from support import BOLTZMANN, ROOM_KELVIN, plain_ngspice


@pytest.fixture(scope="module")
def preamp():
    return cuffspice.verify("preamp")


@pytest.mark.slow
def test_the_default_run_passes_at_every_corner_with_no_warning(preamp):
    assert (preamp.passed, preamp.warnings) == (True, [])
    assert len(preamp.corners) == 5 * 3 * 3
    assert (preamp.monte_carlo.samples, preamp.monte_carlo.failed_to_simulate) == (1000, 0)
    assert preamp.monte_carlo.yield_interval[0] >= 0.99
    assert preamp.measures["cmrr"].monte_carlo.quantiles["50"] >= 80


@pytest.mark.parametrize("surround", [2, 3, 4, 6])
@pytest.mark.slow
def test_nominal_targets(surround):
    names = ["supply_current", "gain", "noise", "bandwidth", "gradient_rejection"]
    result = run("preamp", measures=names, surround=surround)
    got = {name: measure.nominal for name, measure in result.measures.items()}
    assert got["supply_current"] == approx(20e-6, rel=0.1)
    assert got["gain"] == approx(100, rel=0.1)
    assert got["noise"] <= 0.75e-6
    assert got["bandwidth"] >= 76e3
    assert got["gradient_rejection"] > 200
    assert all(device.region == "saturation" or device.switch for device in result.transistors.values())
    # The paper's formula; it leaves out the output conductances, which can only lower the gain.
    ideal = surround * result.transistors["Xpre.M1"].gm / result.transistors["Xpre.Mdiodep"].gm
    assert 0.8 * ideal < got["gain"] < ideal


@pytest.mark.slow
def test_thermal_noise_is_that_of_the_pair_and_its_loads(preamp):
    gm = {name.removeprefix("Xpre.M"): device.gm for name, device in preamp.transistors.items()}
    one_side = 8 / 3 * BOLTZMANN * ROOM_KELVIN * (gm["0"] + gm["loadn"] + gm["dioden"])
    without_body_effect = math.sqrt(2 * one_side * 2999) / gm["0"]
    noise = preamp.measures["noise"]
    assert 1 < noise.nominal * math.sqrt(noise.noise_mechanisms["thermal"]) / without_body_effect < 1.2


@pytest.mark.slow
def test_the_noise_efficiency_factor(preamp):
    current, noise = (preamp.measures[name].nominal for name in ("supply_current", "noise"))
    thermal_voltage = BOLTZMANN * ROOM_KELVIN / 1.602177e-19
    expected = noise * math.sqrt(2 * current / (math.pi * thermal_voltage * 4 * BOLTZMANN * ROOM_KELVIN * 2999))
    assert preamp.measures["nef"].nominal == approx(expected)


@pytest.mark.parametrize("process", ["generic035", "gf180"])
@pytest.mark.slow
def test_the_bias_starts_by_itself_as_the_supply_rises(tmp_path, process):
    circuit = re.sub(r"(?m)^\.nodeset.*\n", "", cuffspice.deck("preamp", process=process).split(".control")[0])
    circuit = re.sub(r"(?m)^(vdd|vcm) (\S+) 0 (\S+) ac 0", r"\1 \2 0 pwl(0 0 1m \3)", circuit)
    control = ".control\nset num_threads=1\ntran 20u 20m\nmeas tran drawn find i(vdd) at=19m\nquit\n.endc\n.end\n"
    assert -plain_ngspice(circuit + control, tmp_path)["drawn"] == approx(20e-6, rel=0.1)


def test_the_bias_loop_returns_what_its_transistors_give():
    """Rbias degenerates Mrefn2, whose current the mirror hands to the diode Mrefn1."""
    result = run("preamp", measures="bias_margin")
    gm = {name: result.transistors[f"Xpre.Mref{name}"].gm for name in ("n1", "n2", "p1", "p2")}
    returned = gm["n2"] / (1 + gm["n2"] * 232e3) * gm["p1"] / gm["p2"] / gm["n1"]
    # The body effect, which this leaves out, degenerates it by up to a third more.
    assert 0.75 * returned < 10 ** (-result.measures["bias_margin"].nominal / 20) < returned


@pytest.mark.slow
def test_the_ranges_end_where_the_small_signal_gain_has_moved(preamp):
    def change(**values):
        return abs(nominal("preamp", "gain", **values)["gain"] / preamp.measures["gain"].nominal - 1)

    def ends(name):
        return [level for level, _ in preamp.traces[name].series["marks"]]

    assert [change(v_centre=level) for level in ends("linear_range")] == approx([0.01, 0.01], rel=0.02)
    common_mode = [change(vcm_ratio=level / 3.3, v_centre="0.5m") for level in ends("common_mode_range")]
    assert common_mode == approx([0.1, 0.1], rel=0.05)
