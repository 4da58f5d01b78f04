"""The generic process's cards behave as their published values say."""

import math

import pytest
from pytest import approx

import cuffspice
from support import write_design


@pytest.mark.parametrize(
    ("role", "sign", "threshold", "gain_factor"), [("nmos", 1, 0.55, 189e-6), ("pmos", -1, 0.76, 67e-6)]
)
def test_a_large_transistor_in_triode_and_its_corners(tmp_path, role, sign, threshold, gain_factor):
    netlist = f"Vg g 0 {sign * (threshold + 0.5)}\nVd d 0 {sign * 0.01}\nM1 d g 0 0 {role} w=100u l=100u"
    body = 'process = "generic035"\ncorners.process = "all"\nmeasures.i = { kind = "dc", current = "Vd" }'
    result = cuffspice.verify(write_design(tmp_path, netlist, body), samples=0)
    # The gain factor is that at threshold. In Id²/gm, the fall of mobility with gate field cancels.
    device = result.transistors["M1"]
    assert device.current**2 / device.gm == approx(gain_factor * (0.5 - 0.005) ** 2 * 0.01, rel=0.1)
    current = {corner.values["process"]: corner.measures["i"] for corner in result.corners}
    faster, slower = ("fs", "sf") if role == "nmos" else ("sf", "fs")
    assert current["ff"] > current[faster] > current["typical"] > current[slower] > current["ss"]


def test_channel_noise_in_weak_inversion_is_not_below_shot_noise(tmp_path):
    netlist = "Vg g 0 0.4\nVd d 0 1\nM1 d g 0 0 nmos w=1000u l=2u\nH1 out 0 Vd 1"
    body = 'process = "generic035"\nmeasures.n = { kind = "noise", output = "out", band = ["10k", "20k"] }'
    result = cuffspice.verify(write_design(tmp_path, netlist, body), samples=0)
    noise = result.measures["n"]
    thermal = noise.nominal * math.sqrt(noise.noise_mechanisms["thermal"])
    assert 1 <= thermal**2 / (2 * 1.602177e-19 * result.transistors["M1"].current * 1e4) <= 1.4
