"""Ordinary slips that simulate well, each beside the circuit that was meant."""

import pytest
from check_runs import GAIN, LEVEL, codes, verified

GENERIC = f'process = "generic035"\n{LEVEL}'
FILTER = "V1 in 0 1\nR1 in out 1k\nC1 out 0 1u"
DIFFERENCE = ".param r=1k\nV1 p c 0\nV2 c 0 0\nR1 p a {r}\nR2 a 0 {r}\nR3 c b {r}\nR4 b out {1.001*r}\nE1 out 0 a b 1e5"
REJECTION = 'measures.m = { kind = "rejection", input = "V1", against = "V2", output = "out", at = 1, min = 20 }'
# A code, then a netlist and a design with @ in them, then the slip and what was meant.
SLIPS = [
    ("size", "I1 0 out 10u\nM1 out out 0 0 nmos @", GENERIC, "w=10 l=2", "w=10u l=2u"),
    ("size", "V1 in 0 1\nR1 in out 1k\nC1 out 0 @", LEVEL, "100", "100p"),
    (
        "overvoltage",
        "V1 v 0 @\nI1 out 0 10u\nM1 out out v v pmos w=9u l=1u\nM2 v out 0 0 nmos w=1u l=9u",
        GENERIC,
        "5",
        "3.3",
    ),
    ("backward", "V1 v 0 3\nI1 out 0 10u\nM1 out out v @ p\n.model p pmos vto=-0.6 rs=10", LEVEL, "0", "v"),
    ("backward", "V1 v 0 5\nV2 b 0 2\nQ1 @ q\nR1 out 0 1k\n.model q npn", LEVEL, "out b v", "v b out"),
    ("backward", "I1 0 out 1m\nD1 @ z\n.model z d bv=5.1", LEVEL, "out 0", "0 out"),
    ("loose-limit", FILTER, GAIN.replace("at = 10", 'at = "20k", max = "@"'), "40dB", "-40dB"),
    ("loose-limit", FILTER, 'measures.m = { kind = "noise", output = "out", band = [1, 100], max = @ }', "1", "1e-6"),
    ("unit", FILTER, f"temperature = @\n{LEVEL}", "310", "37"),
    (
        "empty",
        FILTER + "\nV2 v 0 3\nR2 v 0 1meg",
        'measures.m = { kind = "dc", current = "@", max = "9u" }',
        "V1",
        "V2",
    ),
    ("loose-end", FILTER + "\nVk @ 0 pulse(0 1)\nRk k 0 1k\nRl k 0 1k", LEVEL, "kb", "k"),
    ("no-spread", DIFFERENCE, f'vary.@ = {{ sigma = "1%" }}\n{REJECTION}', "r", "R1"),
    (
        "stimulus",
        "V1 in 0 pulse(0 1 0 @)\nR1 in out 1k\nC1 out 0 10p",
        'measures.m = { kind = "transient", output = "out", stop = "4u", take = "slew" }',
        "1u",
        "0.1n",
    ),
]


@pytest.mark.parametrize(("code", "netlist", "body", "slip", "meant"), SLIPS, ids=[f"{x[0]} {x[3]}" for x in SLIPS])
def test_a_slip_is_named_and_its_cure_is_not(tmp_path, code, netlist, body, slip, meant):
    wrong, right = (
        codes(verified(tmp_path, netlist.replace("@", word), body.replace("@", word), samples=4 * ("vary" in body)))
        for word in (slip, meant)
    )
    assert code in wrong and right == []


def test_no_alarm_for_a_pseudo_resistor_or_a_circuit_that_starts_from_0_v(tmp_path):
    resistors = "V1 in 0 1\nM1 in in x in pmos w=1u l=1u\nM2 out out x out pmos w=1u l=1u\nC1 out 0 1p"
    assert "saturation" not in codes(verified(tmp_path, resistors, GENERIC))
    ramp = 'process = "generic035"\nmeasures.m = { kind = "transient", output = "out", stop = "1m", take = "final" }'
    assert codes(verified(tmp_path, "V1 v 0 pwl(0 0 0.1m 3)\nR1 v out 1meg\nM1 out out 0 0 nmos w=1u l=1u", ramp)) == []


@pytest.mark.parametrize(
    "netlist",
    [
        "V1 v 0 12\nR1 v out 1k\nD1 out 0 led\n.model led d is=1e-20 n=1.8 bv=5",
        "V1 v 0 5\nR1 v out 1k\nD1 out 0 small\n.model small d bv=10",
        "V1 v 0 2\nI1 out 0 10u\nM1 out out v 0 p w=10u l=1u\n.model p pmos level=57",
    ],
    ids=["an LED", "a breakdown beyond the supply", "a back gate"],
)
def test_what_is_meant_to_conduct_forward_is_no_slip(tmp_path, netlist):
    assert "backward" not in codes(verified(tmp_path, netlist, LEVEL))
