"""Flattening a netlist does not change what ngspice computes from the original."""

import pytest
from pytest import approx

import cuffspice
from support import LEVEL, nominal_values, plain_ngspice, write_design

FEED = "V1 in 0 dc 2\nR1 in out 1k\n"


@pytest.mark.parametrize(
    "cards",
    [
        "R2 out 0 ; a comment\n* another\n+ 3k $ a third",
        ".param a=2 b='a**3 + sqrt(16)'\n.func half(x) {x/2}\nR2 out 0 {half(b)*100 + (a > 1 ? 7 : 9)}",
        ".subckt leg a b r=1k\n.param twice={2*r}\nR1 a mid {twice}\nR2 mid b {r}\n.ends\nX1 out 0 leg r=300\nX2 out 0 leg m=3",
        ".subckt inner a\nR1 a 0 {r}\n.ends\n.subckt outer a params: r=5\nX1 a inner\n.ends\n.param r=1\nX1 out outer r=700",
        ".param big=1\n.if (big == 0)\nR2 out 0 1\n.elseif (big == 1)\nR2 out 0 9k\n.else\nR2 out 0 2\n.endif",
        ".global vcc\nV2 vcc gnd 5\n.subckt up a\nR1 a vcc 2k\n.ends\nX1 out up",
        ".global vcc\nV2 vcc 0 5\n.subckt up a vcc gnd\nR1 a vcc 2k\nR2 a gnd 3k\n.ends\nX1 out in in up",
        ".subckt leg a w=1 k=3 r=2\nR1 a 0 {r}\n.ends\n.param w=7\nX1 out leg r={100*w*k} w={w+1}",
        ".model pot potentiometer(r=10k position=0.3)\nA1 0 out in pot",
        "V2 a 0 -2\nB1 out 0 i=10u*(pwr(v(a),2) + 3*pow(v(a),3) + v(a)^3)",
        "R2 out 0 \\\\\n3k",
        ".include part.inc",
        ".lib parts.lib high",
        "G1 out 0 poly(2) in 0 out 0 1m 0.2m 0.3m 0.01m 0.02m 0.03m",
        "F1 out 0 poly(1) V1 0 0.5 100\nR2 out 0 1k",
        "E1 a 0 value={v(in)*v(out)/7}\nR2 a out 1k\nB1 out 0 i=1m*tanh(v(out, a)) - 0.1m",
        "H1 a 0 V1 300\nR2 a out 1k\nG1 out 0 in 0 0.1m\nI1 0 out 1m",
        ".model dx d(is=1e-12 n=1.3 rs=2)\nD1 out 0 dx area=3\n.model qx npn bf=50\nQ1 out out 0 qx",
        ".subckt fet d g s b w=1u\n.model n nmos level=1 vto={0.4+w*1e4}\nM0 d g s b n w={w} l=1u\n.ends\nXM1 out in 0 0 fet w=20u",
        ".model n.1 nmos level=54 lmin=0.1u lmax=1u wmin=0.1u wmax=1m vth0=0.3\n"
        ".model n.2 nmos level=54 lmin=1u lmax=9u wmin=0.1u wmax=1m vth0=0.9\nM1 out in 0 0 n w=4u l=2u",
    ],
    ids=lambda text: text[:24],
)
def test_against_ngspice_on_the_original_text(tmp_path, cards):
    (tmp_path / "part.inc").write_text("R2 out 0 470\n")
    (tmp_path / "parts.lib").write_text(".lib low\nR2 out 0 1\n.endl\n.lib high\nR2 out 0 5k\n.endl\n")
    control = ".options reltol=1e-6\n.control\nset numdgt=10\nop\nprint v(out)\nquit\n.endc\n.end\n"
    original = plain_ngspice(f"Original\n{FEED}{cards}\n{control}", tmp_path)["v(out)"]
    assert nominal_values(write_design(tmp_path, FEED + cards, LEVEL))["level"] == approx(original, rel=1e-5)


@pytest.mark.parametrize(
    ("cards", "load"),
    [
        ("R2 out 0 4k7", 4700),
        (".param y=3\nR2 out 0 {100+2*-y**2}", 82),
        (".subckt one a r=1 k=1\nR1 a 0 {r}\n.ends\n.param k=300\nX1 out one r={2*k}", 600),
        (".subckt one a w=1 l=1\nR1 a 0 {100*w+l}\n.ends\n.param w=6 l=3\nX1 out one w={l} l={w}", 306),
        ("R2 out 0 {limit(5k, 1k, 3k)}", 3000),
        ("R2 out 0 {agauss(2k, 1k, 1)}", 2000),
        (".subckt one a\nR1 a 0 12k m=2\n.ends\nX1 out one m=3", 2000),
        ("G1 out 0 table {v(out)} = (0,0) (4,1m)", 4000),
    ],
)
def test_where_ngspice_39_would_mislead(tmp_path, cards, load):
    assert nominal_values(write_design(tmp_path, FEED + cards, LEVEL))["level"] == approx(2 * load / (load + 1e3))


@pytest.mark.parametrize("value", ["{{ r }}k", "{{ 1000 * r }}", "{r*1k}", "{ {{ r }} * 1k }", "{{ r / 2 * 2000 }}"])
def test_a_draw_follows_a_parameter_through_a_template(tmp_path, value):
    netlist = FEED + "{% for k in range(n) %}\nRn{{ n }}_{{ k }} out 0 " + value + "\n{% endfor %}"
    body = LEVEL + 'parameters = { r = 3, n = 2 }\nvary.r = { sigma = "10%", only = "parameters" }'
    samples = cuffspice.verify(write_design(tmp_path, netlist, body, ".cir.j2"), samples=4).samples
    assert len(set(samples["r"])) == 4
    assert samples["level"] == approx(2 * samples["r"] / (samples["r"] + 2))


def test_one_card_couples_three_inductors(tmp_path):
    netlist = "V1 in 0 0\nR1 in a 1u\nL1 a 0 1\nL2 b 0 4\nL3 out b 9\nK1 L1 L2 L3 0.9"
    body = 'measures.step_up = { kind = "gain", input = "V1", output = "out", at = "1k" }'
    assert nominal_values(write_design(tmp_path, netlist, body))["step_up"] == approx(0.9 * (2 + 3))
