"""Feedback that goes round a loop's probe is named, and local feedback is not."""

import math
import re

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq

import cuffspice
from support import write_design


def amplifier(second_pole="2n", sensed="x 0", tag="", out="out"):
    """Inverting: 2000 / ((1 + s 200 µs) (1 + s 1 kΩ second_pole))."""
    return f"""
G1{tag} a{tag} 0 {sensed} 2m
Ra{tag} a{tag} 0 1meg
Ca{tag} a{tag} 0 200p
G2{tag} 0 b{tag} a{tag} 0 1m
Rb{tag} b{tag} 0 1k
Cb{tag} b{tag} 0 {second_pole}
Eo{tag} {out} 0 b{tag} 0 1
"""


def true_margin(feedback):
    def gain(log_speed):
        s = 1j * 10**log_speed
        return 2000 / (1 + s * 2e-4) / (1 + s * 2e-6) * feedback(s)

    return 180 + math.degrees(np.angle(gain(brentq(lambda x: abs(gain(x)) - 1, 3, 9))))


def warnings(folder, netlist, probe='"Vp"'):
    design = write_design(folder, netlist, f'measures.margin = {{ kind = "loop", probe = {probe} }}')
    return [each for each in cuffspice.verify(design, workers=1).warnings if each.code == "bypassed"]


PROBED = "Vp out p 0\nRf p x 10k\nRg x 0 10k\n"
BRIDGE = "Vp op p 0\nRp p x 10k\nRx x 0 10k\nVn on n 0\nRn n y 10k\nRy y 0 10k\n"
FULLY_DIFFERENTIAL = amplifier(sensed="x y") + "Ep op 0 out 0 0.5\nEn on 0 out 0 -0.5\n" + BRIDGE
TWO_HALVES = amplifier("2n", "x y", "p", "op") + amplifier("2n", "y x", "n", "on") + BRIDGE
OP_AMP = """
.model n nmos level=1 vto=0.6 kp=100u lambda=0.03 cgso=0.3n cgdo=0.3n tox=10n
.model p pmos level=1 vto=-0.6 kp=40u lambda=0.03 cgso=0.3n cgdo=0.3n tox=10n
Vdd vdd 0 3
Vin in 0 1.5
It tail 0 20u
M1 m x tail 0 n w=20u l=2u
M2 a in tail 0 n w=20u l=2u
M3 m m vdd vdd p w=10u l=2u
M4 a m vdd vdd p w=10u l=2u
M5 out a vdd vdd p w=100u l=2u
Io out 0 100u
Cm a out 3p
"""
MILLER = """
G1 a 0 s x 100u
Ra a 0 1meg
Ca a 0 100f
G2 out 0 a 0 2m
Ro out 0 50k
Co out 0 5p
Cm a out 3p
Vp out x 0
"""


@pytest.mark.parametrize(
    ("netlist", "through", "feedback"),
    [
        (amplifier() + PROBED + "R2 out x 10k", "through R2", lambda s: 2 / 3),
        (amplifier() + PROBED + "R2 out x 1k", "through R2", lambda s: 11 / 12),
        (amplifier() + PROBED + "Cf out x 47n", "through Cf", lambda s: (1 + s * 47e-5) / (2 + s * 47e-5)),
        (FULLY_DIFFERENTIAL, "", lambda s: 1 / 2),
        (TWO_HALVES, "", lambda s: 1),
        (
            amplifier() + "R1 out x 10k\nR2 x y 10k\nVp out p 0\nGi 0 i p 0 1u\nCi i 0 1n\nRi i 0 1g\nEi y 0 i 0 1",
            "through R1",
            lambda s: 1 / 2,
        ),
    ],
    ids=["two resistors", "the weaker of two", "a capacitor", "one side", "one of two halves", "a ringing inner loop"],
)
def test_it_gives_the_margin_that_the_probe_misses(tmp_path, netlist, through, feedback):
    (text,) = warnings(tmp_path, netlist)
    assert "probe Vp" in text and through in text
    assert float(re.search(r"(\d+)°", text)[1]) == approx(true_margin(feedback), abs=1)


@pytest.mark.parametrize(
    ("netlist", "name"),
    [
        (amplifier("1p") + PROBED + "R2 out x 20k", "R2"),
        (amplifier("1p") + PROBED + "Gb 0 x out 0 50u", "Gb"),
        (amplifier("1p") + "Rf out p 10k\nVp p x 0\nRg x 0 10k\nCx p x 1n", "Cx"),
        (OP_AMP + "Cl out 0 30p\nVp out p 0\nRf p x 1meg\nCf out x 100p", "Cf"),
        (OP_AMP + "Cl out 0 1p\nVp out p 0\nRf p x 10k\nR2 out x 20k", "R2"),
    ],
    ids=["well damped", "active", "across the probe", "transistors", "well damped transistors"],
)
def test_it_names_the_way_round(tmp_path, netlist, name):
    (text,) = warnings(tmp_path, netlist)
    assert f"through {name}" in text


@pytest.mark.parametrize(
    ("netlist", "probe"),
    [
        (amplifier() + PROBED, '"Vp"'),
        (amplifier() + PROBED + "Cf p x 47n", '"Vp"'),
        (amplifier() + PROBED + "Cstray out x 10f", '"Vp"'),
        (amplifier("1p") + PROBED + "Cstray out x 10f", '"Vp"'),
        (amplifier("1p") + PROBED + amplifier("2n", "y 0", "2", "z") + "R1 out y 1k\nR2 z y 1k", '"Vp"'),
        (FULLY_DIFFERENTIAL, '["Vp", "Vn"], mode = "differential"'),
        (TWO_HALVES, '["Vp", "Vn"], mode = "differential"'),
        (OP_AMP + "Cl out 0 1p\nVp out x 0", '"Vp"'),
        (OP_AMP + "Cl out 0 30p\nVp out x 0", '"Vp"'),
        (MILLER + "Vs s 0 0", '"Vp"'),
        (MILLER.replace("G1 a 0 s x", "Rs s 0 30k\nG1 s a x s"), '"Vp"'),
        ("G1 out s x s 5m\nRs s 0 1k\nRl out 0 50k\nCl out 0 1n\nVp out x 0", '"Vp"'),
    ],
    ids=[
        "plain",
        "inside",
        "stray",
        "stray when damped",
        "next stage",
        "both sides",
        "both halves",
        "op-amp",
        "loaded op-amp",
        "Miller",
        "degenerated Miller",
        "degenerated",
    ],
)
def test_it_is_quiet_when_the_margin_is_the_amplifiers(tmp_path, netlist, probe):
    assert not warnings(tmp_path, netlist, probe)
