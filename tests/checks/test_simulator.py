"""A figure belongs to the circuit, and not to the simulator."""

import math

import pytest
from check_runs import GAIN, codes, said, verified
from pytest import approx

import cuffspice
from support import BOLTZMANN, ROOM_KELVIN, plain_ngspice

NOISE = 'measures.n = { kind = "noise", input = "V1", output = "out", band = [100, "1k"] }\n'


def transient(take, stop, more=""):
    return f'measures.m = {{ kind = "transient", output = "out", stop = {stop}, take = "{take}"{more} }}\n'


@pytest.mark.parametrize(
    "switch",
    [
        "Vc c 0 {on}\nS1 in out c 0 s\n.model s sw(vt=0.5 ron=3k roff=1g)",
        "Ic 0 c {on}\nVc c 0 0\nW1 in out Vc s\n.model s csw(it=0.5 ron=3k roff=1g)",
    ],
)
@pytest.mark.parametrize(("on", "ohms"), [(1, 3e3), (0, 1e9)])
def test_a_switch_has_its_state_in_ac_and_noise(tmp_path, switch, on, ohms):
    noise = 'measures.n = { kind = "noise", output = "out", at = 1 }\n'
    noise += 'measures.t = { kind = "transient", output = "out", stop = 1, take = "final" }'
    result = verified(tmp_path, f"V1 in 0 1\n{switch.format(on=on)}\nR1 out 0 1k", GAIN + noise)
    share = 1e3 / (1e3 + ohms)
    expected = {"m": share, "n": math.sqrt(4 * BOLTZMANN * ROOM_KELVIN * ohms * share), "t": share}
    assert {name: each.nominal for name, each in result.measures.items()} == approx(expected, rel=1e-5)
    assert result.passed and result.measures["n"].noise_sources[switch.split("\n")[-2][:2]] == approx(share, rel=1e-3)
    printed = plain_ngspice(cuffspice.deck(tmp_path / "design.toml"), tmp_path)
    assert {name: printed[name] for name in expected} == approx(expected, rel=1e-5)


def test_a_gain_that_is_not_the_slope(tmp_path):
    """A staircase has no derivative for an AC analysis to find."""
    assert "slope" in codes(verified(tmp_path, "V1 in 0 0.5\nB1 out 0 v=v(in)+floor(1e7*v(in)+0.5)/1e7", GAIN))
    assert codes(verified(tmp_path, "V1 in 0 sin(0.5 1m 1k)\nB1 out 0 v=tanh(v(in))", GAIN)) == []


def test_a_leakage_that_gmin_decides(tmp_path):
    netlist, body = "V1 a 0 3\nD1 0 a d\n.model d d is=1e-13", 'measures.m = { kind = "dc", current = "V1" }'
    assert "m is 103 fA, not 3.1 pA" in said(verified(tmp_path, netlist, body), "gmin")
    assert codes(verified(tmp_path, netlist + "\n.options gmin=1e-17", body)) == []


def test_a_level_that_loose_tolerances_decide(tmp_path):
    netlist = (
        "I1 0 out 1u\nB1 out 0 i=1u*v(out)**9+1n*v(out)\n.options reltol=0.3 vntol=0.1 abstol=1m\n.nodeset v(out)=3"
    )
    assert "tolerance" in codes(verified(tmp_path, netlist, 'measures.m = { kind = "dc", output = "out" }'))


@pytest.mark.parametrize("step", ["", ', step = "1m"'])
@pytest.mark.slow
def test_a_sine_sets_the_step(tmp_path, step):
    result = verified(tmp_path, "V1 out 0 sin(0 2 5k)\nR1 out 0 1k", transient("rms", 0.4, step))
    assert (result.measures["m"].nominal, codes(result)) == (approx(math.sqrt(2), rel=2e-3), [])


def test_a_step_that_aliases_a_formula_is_caught(tmp_path):
    assert codes(verified(tmp_path, "B1 out 0 v=sin(2*pi*2k*time)\nR1 out 0 1k", transient("peak_to_peak", 1))) == [
        "step"
    ]


@pytest.mark.parametrize("source", ["pulse(0 1)", "pulse(0 1 1m 0 0 1 2)"])
@pytest.mark.parametrize("stop", [2e-3, 0.2])
def test_an_edge_of_0_does_not_follow_stop(tmp_path, source, stop):
    result = verified(tmp_path, f"V1 in 0 {source}\nR1 in out 1k\nC1 out 0 2n", transient("rise", stop))
    assert (result.measures["m"].nominal, codes(result)) == (approx(2e-6 * math.log(9), rel=0.01), [])


def test_the_messages_of_a_missed_target(tmp_path):
    netlist = "V1 in 0 pulse(0 1 0 1n)\nR1 in out 1k\nC1 out 0 1n"
    reasons = [
        verified(tmp_path, netlist, transient(take, 1e-4, ", target = 2")).measures["m"].reason
        for take in ("settling", "rise")
    ]
    assert "target of 2, and ends at 1." in reasons[0] and "90% of the way" in reasons[1]


CLOCKED = {
    "a switch": "Vk k 0 pulse(0 1 0 1n 1n 5u 10u)\nS1 in out k 0 s\n.model s sw(vt=0.5 ron=1k)",
    "a transistor": "Vk k 0 pulse(3 0 0 1n 1n 5u 10u)\nM1 in k out 0 n w=5u l=1u\n.model n nmos vto=0.6",
    "a mixer": "Vk k 0 sin(0.1 1 1meg)\nBk out 0 i=1m*v(in)*v(k)",
    "a formula of time": "Bk out 0 i=1m*v(in)*cos(2*pi*20k*time)",
}


@pytest.mark.parametrize("part", CLOCKED)
@pytest.mark.slow
def test_a_clocked_circuit_is_marked(tmp_path, part):
    body = f'switches = ["M1"]\n{GAIN}measures.v = {{ kind = "dc", output = "out" }}'
    result = verified(tmp_path, f"V1 in 0 0\n{CLOCKED[part]}\nR1 out 0 1k", body)
    assert "k: a clock" in said(result, "clocked")
    assert [measure.frozen for measure in result.measures.values()] == [True, False]
    assert "(one frozen state)" in result.to_html()


def test_ripple_on_a_supply_and_an_enable_are_no_clocks(tmp_path):
    netlist = "V1 in 0 1\nVs v 0 sin(3 0.1 50)\nVe e 0 pulse(3 0 1m 1u)\nR1 v out 10k\nM1 out in s 0 n w=5u l=1u\nM2 s e 0 0 n w=50u l=1u"
    assert codes(verified(tmp_path, netlist + "\n.model n nmos vto=0.6", f'switches = ["M2"]\n{GAIN}')) == []


STAGE = "V1 in 0 0\nR1 out fb 9k\nR2 fb 0 1k\n"
NOISY = ".subckt amp p n o\nRn p x 6k\nE1 o 0 x n 1e5\n.ends\n"


@pytest.mark.parametrize(
    ("netlist", "named"),
    [
        (STAGE + "E1 out 0 in fb 1e5", "E1"),
        (
            STAGE + ".subckt amp p n o\nG1 0 x p n 1\nRx x 0 100k\nE1 y 0 x 0 1\nRo y o 50\n.ends\nXa in fb out amp",
            "Xa",
        ),
        (STAGE + NOISY + "Xa in fb out amp", None),
        (STAGE.replace("out", "mid") + NOISY + "Xa in fb mid amp\nE2 out 0 mid 0 10", None),
        ("V1 in 0 0\nR1 in a 1k\nE1 out 0 a 0 1", None),
    ],
)
def test_a_noiseless_amplifier_is_named_where_it_matters(tmp_path, netlist, named):
    result = verified(tmp_path, netlist, NOISE)
    assert [warning.partition(":")[0] for warning in result.warnings] == [named] * bool(named)


@pytest.mark.parametrize(("kf", "found"), [(1e-26, []), (1e-15, ["impossible-noise"])])
def test_noise_that_the_supply_cannot_hold(tmp_path, kf, found):
    netlist = f"Vs v 0 3\nV1 in 0 0.8\nR1 v out 100k\nM1 out in 0 0 n w=10u l=1u\n.model n nmos vto=0.6 kp=50u kf={kf}"
    assert codes(verified(tmp_path, netlist, NOISE)) == found
