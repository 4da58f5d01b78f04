import re
import subprocess

import numpy as np
import pytest
from design_runs import nominal, run

import cuffspice
from support import plain_ngspice


@pytest.mark.parametrize("process", ["generic035", "gf180"])
@pytest.mark.slow
def test_nominal_channel(process):
    got = nominal("channel", "gain", "preamp_gain", "noise", "preamp_noise", "offset_tolerance", process=process)
    assert got["gain"] == pytest.approx(20 * got["preamp_gain"], rel=2e-3)
    assert 1 < got["noise"] / got["preamp_noise"] < 1.03
    assert got["offset_tolerance"] == pytest.approx((1.65 - 0.3) / got["gain"], rel=0.005)


def test_the_offset_search_is_idle_in_transient(tmp_path):
    circuit = cuffspice.deck("channel").split(".control")[0]
    circuit = circuit.replace("v0 in0 centre 0 ac 0", "v0 in0 centre pwl(0 0 10u 100u)")
    control = "tran 1u 1m\nmeas tran level find v(out) at=1m\nmeas tran moved pp v(sought)"
    got = plain_ngspice(f"{circuit}.control\nset num_threads=1\n{control}\nquit\n.endc\n.end\n", tmp_path)
    assert got["moved"] == 0
    assert got["level"] - 1.65 == pytest.approx(100e-6 * 2000, rel=0.02)


@pytest.mark.slow
def test_a_setting_saturates_when_its_offset_would_pass_the_rail():
    values = run("channel", 8, ["offset", "saturated_2x100"]).samples
    wanted = np.abs(values["offset"]) * 100 * 200
    clear = np.abs(wanted - 1.55) > 0.3
    assert set(values["saturated_2x100"][clear]) == {0, 1}
    assert np.array_equal(values["saturated_2x100"][clear], wanted[clear] > 1.55)


@pytest.mark.slow
def test_ac_coupling_keeps_every_setting():
    verdict = run("channel-ac", 4)
    assert verdict.monte_carlo.yield_ == 1
    two_poles = 1 / (2 * np.pi * 100e6 * 4.7e-9) / np.sqrt(np.sqrt(2) - 1)
    assert verdict.measures["low_corner"].nominal == pytest.approx(two_poles, rel=0.01)


@pytest.mark.parametrize("design", ["channel", "asic"])
@pytest.mark.parametrize("process", ["generic035", "gf180"])
@pytest.mark.slow
def test_the_operating_point_is_found_from_the_first_guess(tmp_path, design, process):
    circuit = cuffspice.deck(design, process=process).partition(".control")[0]
    deck = circuit + ".control\nop\nrusage totiter\nquit\n.endc\n.end\n"
    done = subprocess.run(["ngspice", "-b"], input=deck, cwd=tmp_path, capture_output=True, text=True, timeout=600)
    assert int(re.search(r"Total iterations = (\d+)", done.stdout)[1]) < 30
