"""The cross-check agrees where it should, catches what is wrong, and never passes what it cannot check."""

from dataclasses import replace

import numpy as np
import pytest

import cuffspice
from cuffspice.checks import cross_check
from cuffspice.netlist.circuit import VALUE
from support import plain_ngspice, write_design

MEASURES = """
[measures]
gain = { kind = "gain", input = "V1", output = "out", at = 1000 }
noise = { kind = "noise", input = "V1", output = "out", band = [10, 1e4] }
"""
LOW_PASS = "V1 in 0 0\nR1 in out 1k\nC1 out 0 100n"


def checks(design, **options):
    result = cuffspice.verify(design, samples=0, corners=False, **options)
    return {name: measure.cross_check for name, measure in result.measures.items() if measure.cross_check}


def corrupt(monkeypatch, name, change):
    """Let the lcapy model, and not ngspice, see another element."""
    sound = cross_check.linear_models

    def corrupted(*arguments):
        models = sound(*arguments)
        for setting, model in models.items():
            elements = tuple(change(each) if each.name == name else each for each in model.circuit.elements)
            assert elements != model.circuit.elements
            models[setting] = model._replace(circuit=replace(model.circuit, elements=elements))
        return models

    monkeypatch.setattr(cross_check, "linear_models", corrupted)


def scaled(factor):
    return lambda element: replace(element, values={**element.values, VALUE: element.values[VALUE] * factor})


def random_network(seed):
    random = np.random.default_rng(seed)
    nodes = [f"n{number}" for number in range(random.integers(3, 9))] + ["out"]

    def pair():
        return " ".join(random.choice([*nodes, "0"], 2, replace=False))

    def value(low, high):
        return f"{10 ** random.uniform(low, high):.4g}"

    cards = ["V1 in 0 0", *(f"Rs{b} {a} {b} {value(1, 5)}" for a, b in zip(["in", *nodes], nodes, strict=False))]
    cards += [f"Rg{node} {node} 0 {value(2, 6)}" for node in nodes]
    cards += [f"C{number} {pair()} {value(-11, -6)}" for number in range(4)]
    for number in (1, 2):
        a, b = pair().split()
        cards += [f"L{number} {a} l{number} {value(-4, 0)}", f"Rl{number} l{number} {b} {value(0, 3)}"]
    return "\n".join(
        [
            *cards,
            f"K1 L1 L2 {random.uniform(-0.99, 0.99):.3f}",
            f"E1 e 0 {pair()} {value(-1, 2)}\nRe e {random.choice(nodes)} {value(2, 5)}",
            f"H1 h 0 V1 {value(1, 4)}\nRh h {random.choice(nodes)} {value(2, 5)}",
            f"G1 {pair()} {pair()} {value(-5, -2)}",
            f"F1 {pair()} V1 {value(-1, 1)}",
        ]
    )


@pytest.mark.parametrize("seed", range(25))
def test_random_networks_agree(tmp_path, seed):
    gain, noise = checks(write_design(tmp_path, random_network(seed), MEASURES)).values()
    assert (gain.status, gain.linearised, noise.status) == ("agrees", False, "agrees")
    assert gain.relative_error < 1e-6
    assert noise.relative_error < 1e-3


@pytest.mark.parametrize(
    "netlist",
    [
        "V1 in 0 0.8\nRb in b 2k\nQ1 out b 0 q 2 m=3\nRc vdd out 300\n"
        ".model q npn is=1e-17 bf=120 rb=300 rbm=20 re=9 rc=40 vaf=50 cje=2p cjc=1p cjs=3p tf=1n kf=1e-13",
        "V1 in 0 4.3\nRb in b 100k\nQ1 out b vdd q\nRc out 0 1k\n.model q pnp is=1e-15 rb=50 cjc=20p cjs=5p",
        "V1 in 0 -1\nRg in g 100k\nJ1 out g 0 j\nRd vdd out 2k\n.model j njf vto=-2 beta=1m rs=50 rd=20 cgs=9p cgd=3p kf=1e-14",
        "V1 in 0 1.2\nRg in g 50k\nM1 out g 0 0 n w=40u l=2u\nRd vdd out 5k\n"
        ".model n nmos vto=0.7 kp=1e-4 lambda=0.02 tox=1e-8 cgdo=1n rs=20 kf=1e-26",
        "V1 in 0 1\nRg in g 1meg\nM1 0 g out 0 n w=9u l=1u\nRd vdd out 20k\n.model n nmos level=54",
        "V1 in 0 2\nR1 in out 10k\nD1 out 0 d\n.model d d rs=30 cjo=1n tt=1u kf=1e-14",
        "V1 in 0 1\nS1 in out vdd 0 sw\nC1 out 0 10n\nR1 out 0 9k\n.model sw sw vt=1 ron=1k",
        "V1 in 0 0.3\nE1 mid 0 POLY(2) in 0 vdd 0 0.1 2 0.3 4\nB1 0 out i=tanh(v(mid)/4)*1m+i(V1)\nR1 out 0 1k\nR2 in 0 5k",
        "V1 in 0 1\nR1 in out r={1k*(1+v(out)*v(out))}\nR2 out 0 rm 2k\n.model rm r tc1=0.01 tnom=0",
        "V1 in 0 0\nR1 in out 1k tc1=0.01 tc2=1e-4 dtemp=40\nC1 out 0 1u",
    ],
)
def test_each_kind_of_device_agrees(tmp_path, netlist):
    made = checks(write_design(tmp_path, f"Vdd vdd 0 5\n{netlist}", MEASURES))
    assert len(made) == MEASURES.count("kind")
    for check in made.values():
        assert check.status == "agrees", check
        assert check.relative_error < 1e-3


def test_a_notch_on_a_point_of_the_sweep_agrees(tmp_path):
    twin_t = """
    .param c={1/(2*pi*1k*1k)}
    V1 in 0 0
    R1 in a 1k
    R2 a out 1k
    C3 a 0 {2*c}
    C1 in b {c}
    C2 b out {c}
    R3 b 0 500
    """
    found = checks(write_design(tmp_path, twin_t, MEASURES.replace("[10, 1e4]", "[10, 500]")))
    assert [check.status for check in found.values()] == ["agrees", "agrees"]


def test_the_band_ends_where_a_device_outgrows_its_linear_form(tmp_path):
    netlist = "V1 in 0 0.7\nVdd vdd 0 5\nQ1 out in 0 q\nRc vdd out 1k\n.model q npn tf=1u ptf=60"
    gain = checks(write_design(tmp_path, netlist, MEASURES))["gain"]
    assert gain.status == "agrees"
    assert 1e3 <= gain.band[1] < 1e5


@pytest.mark.parametrize(("r4", "gain"), [("100k", 1e6), ("100.01k", 1e6), ("100.01k", 1e14)])
def test_an_ideal_op_amp_fails_only_if_ngspice_s_figure_is_wrong(tmp_path, r4, gain):
    netlist = f"V1 p 0 0\nV2 n 0 0\nR1 n m 1k\nR2 m out 100k\nR3 p x 1k\nR4 x 0 {r4}\nE1 out 0 x m {gain}"
    body = 'measures.leak = { kind = "gain", input = { V1 = 1, V2 = 1 }, output = "out", at = 50 }'
    result = cuffspice.verify(write_design(tmp_path, netlist, body))
    exact = 101 * (1 - 1 / (1 + float(r4[:-1]))) - 100
    assert result.passed == (result.measures["leak"].nominal == pytest.approx(exact, rel=1e-3, abs=1e-8))
    assert result.passed or "gain of E1" in result.measures["leak"].cross_check.reason


def test_an_edge_below_the_search_has_no_value(tmp_path):
    body = 'measures.edge = { kind = "bandwidth", input = "V1", output = "out", at = 0, min = "0.5u" }'
    result = cuffspice.verify(write_design(tmp_path, "V1 in 0 0\nR1 in out 1e9\nC1 out 0 1m", body))
    assert (result.measures["edge"].nominal, result.passed) == (None, False)


def test_the_noise_of_a_steep_filter_agrees(tmp_path):
    sections = [f"R{k} n{k} n{k + 1} 1k\nC{k} n{k + 1} 0 1u" for k in range(8)]
    body = 'measures.noise = { kind = "noise", input = "V1", output = "n8", band = [10, 1e5] }'
    noise = checks(write_design(tmp_path, "\n".join(["V1 n0 0 0", *sections]), body))["noise"]
    assert (noise.status, noise.relative_error < 1e-5) == ("agrees", True)


@pytest.mark.parametrize(("inputs", "pole"), [("0 n", None), ("n 0", pytest.approx((1e5 / 11 * 100 - 100, 0)))])
def test_an_amplifier_with_its_inputs_swapped_is_called_unstable(tmp_path, inputs, pole):
    netlist = f"V1 in 0 0\nR1 in n 1k\nR2 n out 10k\nE1 a 0 {inputs} 1e5\nRp a b 10k\nCp b 0 1u\nE2 out 0 b 0 1"
    result = cuffspice.verify(write_design(tmp_path, netlist, MEASURES))
    assert result.measures["gain"].cross_check.unstable_pole == pole
    assert any("unstable" in warning for warning in result.warnings) == (pole is not None)


def test_an_error_of_ngspice_s_own_is_caught(tmp_path):
    """ngspice 39 counts a diode's area twice in the noise of its series resistance."""
    noises = []
    for diode in ("D1 out 0 d\n.model d d rs=10 is=3e-14", "D1 out 0 d area=3\n.model d d rs=30 is=1e-14"):
        design = write_design(tmp_path, f"V1 in 0 2\nR1 in out 10k\n{diode}", MEASURES)
        noises.append(cuffspice.verify(design).measures["noise"])
    plain, threefold = noises
    assert threefold.cross_check.value == pytest.approx(plain.nominal, rel=1e-4)
    assert (threefold.cross_check.status == "disagrees") == (threefold.nominal > 1.01 * plain.nominal)


@pytest.mark.parametrize(("name", "factor", "failing"), [("C1", 1 + 1e-5, ["gain"]), ("R1", 1.01, ["gain", "noise"])])
def test_a_corrupted_element_fails_the_run(tmp_path, monkeypatch, name, factor, failing):
    corrupt(monkeypatch, name, scaled(factor))
    result = cuffspice.verify(write_design(tmp_path, LOW_PASS, MEASURES))
    assert (result.passed, result.exit_status) == (False, 1)
    assert [failure.split()[0] for failure in result.failures if "cross-check" in failure] == failing
    assert result.measures["gain"].cross_check.relative_error == pytest.approx(factor - 1, rel=0.02)


def test_a_wrong_sign_is_caught_though_the_magnitude_is_right(tmp_path, monkeypatch):
    corrupt(monkeypatch, "G1", scaled(-1))
    gain = checks(write_design(tmp_path, "V1 in 0 0\nG1 out 0 in 0 1m\nR1 out 0 1k", MEASURES))["gain"]
    assert (gain.status, gain.relative_error) == ("disagrees", pytest.approx(2))


def test_a_corrupted_transistor_is_caught_in_the_preamp(monkeypatch):
    corrupt(monkeypatch, "gm Xpre.Mdiodep", scaled(1.05))
    assert checks("preamp", measures="gain")["gain"].status == "disagrees"


def test_a_null_is_judged_against_a_floor_that_a_small_imbalance_passes(tmp_path, monkeypatch):
    bridge = "V1 in 0 0\nR1 in a 1.1k\nR2 a 0 3.3k\nR3 in b 7k\nR4 b 0 21k"
    design = write_design(tmp_path, bridge, 'measures.g = { kind = "gain", input = "V1", output = ["a", "b"], at = 9 }')
    assert (checks(design)["g"].status, checks(design)["g"].at_floor) == ("agrees", True)
    corrupt(monkeypatch, "R4", scaled(1 + 1e-9))
    assert checks(design)["g"].status == "disagrees"


@pytest.mark.parametrize(
    ("netlist", "reason"),
    [
        ("V1 in 0 0\nR1 in a 50\nT1 a 0 out 0 z0=50 td=1u\nR2 out 0 50", "T1"),
        (f"{LOW_PASS}\n.options rshunt=1meg", "rshunt"),
        (
            "V1 in 0 0.7\nVdd vdd 0 5\nQ1 out in 0 q\nRc vdd out 1k\n.model q npn tf=100u ptf=60",
            "Q1 has a series resistance or a delay that matters there",
        ),
    ],
)
def test_what_cannot_be_checked_says_why(tmp_path, netlist, reason):
    result = cuffspice.verify(write_design(tmp_path, netlist, MEASURES))
    check = result.to_dict()["measures"]["gain"]["cross_check"]
    assert (check["status"], check["relative_error"]) == ("not checked", None)
    assert reason in check["reason"]
    assert any(reason in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("design", "volts"), [("quasi-tripole", 40e-6 / 7), ("true-tripole", 12.5e-6), ("screened-tripole", 80e-6 / 7)]
)
def test_the_tripoles_give_the_published_residual_by_lcapy_too(design, volts):
    assert checks(design, measures="residual_emg")["residual_emg"].value == pytest.approx(volts, rel=1e-9)


@pytest.mark.parametrize(
    ("design", "process"),
    [
        ("transformer", None),
        ("ring-sensor", None),
        ("ina", None),
        ("preamp", "gf180"),
        ("channel", "gf180"),
        ("asic", None),
    ],
)
@pytest.mark.slow
def test_every_small_signal_measure_of_the_built_ins_agrees(design, process):
    found = checks(design, process=process).values()
    assert {(check.status, check.unstable_pole) for check in found} == {("agrees", None)}


def test_a_transient_does_not_spoil_what_follows_it_in_a_deck(tmp_path):
    netlist = """
    .param load=1k
    V1 in 0 dc 0 pulse(0 1 0 1u 1u 1 2)
    R1 in a 100
    L1 a 0 1
    L2 out 0 1
    K1 L1 L2 0.9
    R2 out 0 {load}
    """
    body = """[measures]
    swing = { kind = "transient", output = "out", stop = "1m", take = "max" }
    level = { kind = "dc", output = "out", set = { load = "2k" } }
    """
    design = write_design(tmp_path, netlist, body)
    assert plain_ngspice(cuffspice.deck(design), tmp_path)["level"] == pytest.approx(0, abs=1e-12)
    assert cuffspice.verify(design).measures["level"].nominal == pytest.approx(0, abs=1e-12)
