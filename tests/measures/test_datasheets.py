"""Each line of an op-amp's and of a voltage reference's datasheet is one measure, with a limit in the datasheet's unit."""

import math

import pytest
from measure_runs import design_of
from pytest import approx
from scipy.optimize import brentq

import cuffspice
from support import BOLTZMANN, ROOM_KELVIN

# A follower. Its loop gain is 1e5, with a pole at 100 rad/s and two at 1e8; 10 µA into 10 pF limits its slew.
OPAMP = """
.param enable=1
Vdd vdd 0 3.3
Bsupply vdd 0 i = 1n + enable * 100u * v(out)
Vin in 0 dc 1.65 pulse(0.65 2.65 1u 1n 1n 5u 10u)
Rnoise in p 10k
Bgm 0 x i = 10u * tanh(10 * (v(p) - v(n) + 2m + (v(p) + v(n) - 3.3) / 2k + (v(vdd) - 3.3) / 10k))
Vmid mid 0 1.65
Rx x mid 1g noisy=0
Cx x 0 10p
G2 0 y x 0 1m
R2 y 0 1k noisy=0
C2 y 0 10p
G3 0 z y 0 1m
R3 z 0 1k noisy=0
C3 z 0 10p
Bout out 0 v = min(max(v(z), 0.1), v(vdd) - 0.2)
Vprobe out n 0
.nodeset v(x)=1.652 v(y)=1.652 v(z)=1.652 v(out)=1.652 v(n)=1.652
"""
REFERENCE = """
.param enable=1 trim=0 level=1.2
Vdd vdd 0 dc 1.8 pwl(0 0 1n 1.8)
Bsupply vdd 0 i = 1n + enable * 5u
Bcore core 0 v = (level * (1 + 20u * (temper - 27)) + 1m * (v(vdd) - 1.8) + 2m * trim) * (v(vdd) > 1)
Rout core ref 1k
Cout ref 0 1p
Iload ref 0 0
Escaled scaled 0 ref 0 0.8
"""
SWING = 'kind="dc_sweep", over="Vin", range=[0, 3.3], output="out"'
STEP = 'kind="transient", stop="11u"'
DENSITY = math.sqrt(4 * BOLTZMANN * ROOM_KELVIN * 1e3)


def verified(folder, netlist, extra, lines, samples=0):
    design = design_of(folder, netlist, extra, **{name: keys for name, (keys, _) in lines.items()})
    run = cuffspice.verify(design, samples=samples, workers=1)
    found = {name: result.nominal for name, result in run.measures.items()}
    assert found == approx({name: expected for name, (_, expected) in lines.items()}, rel=5e-3)
    assert run.passed, run.failures
    return run


def test_an_opamp(tmp_path):
    unity = brentq(lambda w: w * (1 + (w / 1e8) ** 2) - 1e7, 1e6, 1e8)
    loop, noise = 'kind="loop", probe="Vprobe"', 'kind="noise", input="Vin", output="out"'
    rejection = 'kind="rejection", input="Vin", output="out", at="100k"'
    lines = {
        "supply": ('kind="dc", current="Vdd", max="200uA"', 165.2e-6),
        "dynamic": (f'{STEP}, current="Vdd", take="max", max="300uA"', 265.3e-6),
        "standby": ('like="supply", set={enable=0}, max="2nA"', 1e-9),
        "low": (f'{SWING}, take="min", max="0.15V"', 0.1),
        "high": (f'{SWING}, take="max", min="3V"', 3.1),
        "offset": ('kind="dc", output=["out", "in"], max="3mV"', 2e-3),
        "open_loop": (f'{loop}, take="dc_gain", min="90dB"', 1e5),
        "bandwidth": (f'{loop}, take="unity_frequency", min="1MHz"', unity / (2 * math.pi)),
        "rising": (f'{STEP}, output="out", take="slew", levels=[1, 2], min="0.5V/us"', 1e6),
        "falling": ('like="rising", levels=[2, 1], min="0.5V/us"', 1e6),
        "full_power": ('kind="expression", value="falling / (2 * pi * 1.5)", min="50kHz"', 1e6 / (3 * math.pi)),
        "phase_margin": (f"{loop}, min=60", 90 - 2 * math.degrees(math.atan(unity / 1e8))),
        "gain_margin": (f'{loop}, take="gain_margin", min="10dB"', 20 * math.log10(20)),
        "noise_1k": (f'{noise}, at="1k", max="20nV/√Hz"', DENSITY * math.sqrt(10)),
        "noise_10k": (f'{noise}, at="10k", max="20nV/√Hz"', DENSITY * math.sqrt(10)),
        "cmrr": (f'{rejection}, against={{Vin=1, Vprobe=-1}}, min="50dB"', 60),
        "psrr": (f'{rejection}, against="Vdd", min="70dB"', 80),
    }
    verified(tmp_path, OPAMP, "", lines)


@pytest.mark.slow
def test_a_voltage_reference(tmp_path):
    swept = 'kind="dc_sweep", output="ref"'
    lines = {
        "nominal": ('kind="dc", output="ref", min="1.1V", max="1.3V", max_3sigma="4%"', 1.2),
        "scaled": ('kind="dc", output="scaled"', 0.96),
        "supply": ('kind="dc", current="Vdd", max="6uA"', 5.001e-6),
        "standby": ('like="supply", set={enable=0}, max="2nA"', 1e-9),
        "psrr": ('kind="gain", input="Vdd", output="ref", at="1k", max="-50dB"', 1e-3),
        "tempco": (f'{swept}, over="temperature", range=[-40, 85], take="tempco", max="50ppm/°C"', 20e-6),
        "line": (f'{swept}, over="Vdd", range=[1.62, 1.98], take="regulation", max="0.1%"', 0.36e-3 / 1.2),
        "load": (f'{swept}, over="Iload", range=[0, "1u"], take="regulation", max="0.1%"', 1e-3 / 1.2),
        "noise": ('kind="noise", output="ref", band=[1, 101], max="1uV"', 10 * DENSITY),
        "trim": (f'{swept}, over="trim", range=[0, 15], points=16, take="span"', 0.03),
        "startup": ('kind="transient", output="ref", stop="20n", take="rise", max="1us"', 1e-9 * math.log(9)),
    }
    run = verified(tmp_path, REFERENCE, 'vary.level = { sigma = "1%" }', lines, samples=30)
    assert run.measures["nominal"].three_sigma.value == approx(0.03, rel=0.3)
