"""A DC sweep of anything keeps a trigger's state. The thresholds are closed forms, or plain ngspice's in fine steps."""

import math

import pytest
from measure_runs import design_of, readings
from pytest import approx

import cuffspice
from support import plain_ngspice


def both_ways(over, low, high, target):
    keys = f'kind="dc_sweep", over="{over}", output="out", take="crossing", target={target}'
    return {"up": f"{keys}, range=[{low}, {high}]", "down": f"{keys}, range=[{high}, {low}]"}


def fold(gain, feedback):
    """The input at which out = tanh(gain * (input + feedback * out)) leaves its lower branch."""
    out = math.sqrt(1 - 1 / (gain * feedback))
    return feedback * out - math.atanh(out) / gain


# Each way to move the input from -1 V to 1 V: its cards, what is swept, the range, and the value that gives an input.
INPUTS = {
    "source": ("V1 in 0 0", "V1", -1, 1, lambda v: v),
    "parameter of a source": (".param p=0\nV1 in 0 {2*p}", "p", -0.5, 0.5, lambda v: v / 2),
    "resistor": (".param p=2k\nI1 0 in 1m\nR1 in b {p} tc1=0.1 temp=37\nV1 b 0 -4", "p", 1500, 2500, lambda v: 500 * (v + 4)),
    "parameter of a formula": (".param p=0\nB1 in 0 v=p*v(one)\nV1 one 0 1", "p", -1, 1, lambda v: v),
    "temperature": ("I1 0 in 1m\nR1 in b 2k tc1=0.01\nV1 b 0 -2", "temperature", -23, 77, lambda v: 27 + 50 * v),
    "formula of temperature": ("V1 in 0 {(temper-27)/50}", "temperature", -23, 77, lambda v: 27 + 50 * v),
}  # fmt: skip
TRIGGERS = {
    "soft": ("Bt out 0 v=tanh(10*(v(in)+0.3*v(out)))", fold(10, 0.3)),
    "sharp": ("Bt out 0 v=tanh(2000*(v(in)+v(f)))\nRa out f 7k\nRb f 0 3k", fold(2000, 0.3)),
    "with a nodeset": ("Bt out 0 v=tanh(50*(v(in)+v(f)))\nRa out f 7k\nRb f 0 3k\n.nodeset v(f)=0.3", fold(50, 0.3)),
    "switch": ("Vp p 0 1\nVn n 0 -1\nS1 p out in 0 sw\nRa out n 1k\n.model sw sw vt=0 vh=0.333 ron=1 roff=1g", 0.333),
}


@pytest.mark.parametrize("trigger", TRIGGERS)
@pytest.mark.parametrize("moved", INPUTS)
def test_a_trigger_switches_at_its_folds(tmp_path, moved, trigger):
    (cards, over, low, high, value_at), (stage, threshold) = INPUTS[moved], TRIGGERS[trigger]
    found = readings(tmp_path, f"{cards}\n{stage}", **both_ways(over, low, high, 0))
    assert found == approx({"up": value_at(threshold), "down": value_at(-threshold)}, abs=1e-4 * (high - low))


BIPOLAR = """Vcc cc 0 5
Q1 c1 in e q
Q2 out b2 e q
R1 cc c1 2k
R2 cc out 1k
R3 c1 b2 10k
R4 b2 0 20k
Re e 0 470
.model q npn bf=200"""
MOS = """Vcc cc 0 5
M1 x in t 0 n w=20u l=1u
M2 out f t 0 n w=20u l=1u
It t 0 100u
R1 cc x 20k
R2 cc out 20k
Ef f 0 x 0 0.5
.model n nmos level=1 vto=0.6 kp=100u"""


def thresholds(folder, stage):
    sweeps = "dc V1 0.5 3 0.2m\nmeas dc up when v(out)=4.2\ndc V1 3 0.5 -0.2m\nmeas dc down when v(out)=4.2"
    return plain_ngspice(f"trigger\nV1 in 0 0\n{stage}\n.control\n{sweeps}\nquit\n.endc\n.end\n", folder)


@pytest.mark.parametrize("stage", [BIPOLAR, MOS], ids=["bipolar", "MOS"])
@pytest.mark.parametrize("cards", ["V1 in 0 {p}", "B1 in 0 v=p"])
def test_transistors_switch_where_plain_ngspice_has_them(tmp_path, stage, cards):
    expected = thresholds(tmp_path, stage)
    assert expected["up"] > expected["down"] + 0.1
    found = readings(tmp_path, f".param p=0\n{cards}\n{stage}", **both_ways("p", 0.5, 3, 4.2))
    assert found == approx({name: expected[name] for name in found}, abs=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize("moved", ["source", "parameter of a source"])
def test_each_sample_has_its_own_thresholds_and_state(tmp_path, moved):
    cards, over, low, high, value_at = INPUTS[moved]
    netlist = f"{cards}\nBt out 0 v=tanh(50*(v(in)+v(f)))\nRa out f 7k\nRb f 0 3k"
    measures = both_ways(over, low, high, 0)
    for name, keys in list(measures.items()):
        measures[f"{name}_level"] = keys.replace('"crossing", target=0', f'"at", at={value_at(0.013)}')
    measures["after"] = 'kind="dc", output="in"'
    got = cuffspice.verify(
        design_of(tmp_path, netlist, 'vary.Rb.sigma = "10%"', **measures), samples=4, workers=1
    ).samples
    for way, sign in (("up", 1), ("down", -1)):
        expected = [value_at(sign * fold(50, rb / (rb + 7e3))) for rb in got["Rb"]]
        assert got[way] == approx(expected, abs=1e-4 * (high - low))
        assert got[f"{way}_level"] == approx(-sign, abs=1e-3)
    assert got["after"] == approx(0, abs=1e-9)


@pytest.mark.parametrize(("moved", "says_so"), [("source", False), ("parameter of a source", True)])
def test_a_deck_that_cannot_keep_the_state_says_so(tmp_path, moved, says_so):
    cards, over, low, high, _ = INPUTS[moved]
    design = design_of(tmp_path, f"{cards}\n{TRIGGERS['soft'][0]}", **both_ways(over, low, high, 0))
    assert ("cannot follow any hysteresis" in cuffspice.deck(design)) == says_so


@pytest.mark.slow
def test_each_sample_of_a_mos_trigger_switches_where_its_own_circuit_does(tmp_path):
    extra = 'parameters.p = 1.7\nvary.R1.sigma = "2%"'
    design = design_of(tmp_path, f"V1 in 0 {{p}}\n{MOS}", extra, **both_ways("p", 0.5, 3, 4.2))
    got = cuffspice.verify(design, samples=40, workers=1).samples
    for index in (got["R1"].argmin(), got["R1"].argmax(), 39):
        expected = thresholds(tmp_path, MOS.replace("R1 cc x 20k", f"R1 cc x {got['R1'][index]}"))
        assert [got[way][index] for way in ("up", "down")] == approx([expected["up"], expected["down"]], abs=2e-3)
