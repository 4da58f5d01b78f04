"""Forms that vendors' models, exports and extractions use, against closed forms. They hold on every version of ngspice."""

import math
from pathlib import Path

import psutil
import pytest
from pytest import approx
from scipy.special import j0

import cuffspice
from cuffspice.engine.process import acquire_worker
from support import BOLTZMANN, ROOM_KELVIN, write_design

KT4 = 4 * BOLTZMANN * ROOM_KELVIN
LEVEL = 'kind="dc", output="out"'
TOO_TIGHT = "V1 a 0 pulse(0 1 0.1 1n 1n)\nR1 a out 1k\nC1 out 0 1m\n.options reltol=1e-30 abstol=1e-40 chgtol=1e-40"
COX = 3.9 * 8.854214871e-12 / 20e-9


def run(folder, netlist, keys, extra=""):
    result = cuffspice.verify(
        write_design(folder, netlist, f"{extra}\nmeasures.m = {{ {keys} }}"), samples=0, workers=1
    )
    assert result.exit_status == 0, result.failures
    return result


def value(folder, netlist, keys=LEVEL, extra=""):
    return run(folder, netlist, keys, extra).measures["m"].nominal


def gain(at, source="V1"):
    return f'kind="gain", input="{source}", output="out", at={at}'


def noise(at):
    return f'kind="noise", output="out", at={at}'


def transient(take, stop, more=""):
    return f'kind="transient", output="out", take="{take}", stop={stop}{more}'


FORMS = {
    "definitions after .end": ("V1 a 0 3\nX1 a out third\n.end\n.subckt third p q\nR1 p q 2\nR2 q 0 1\n.ends", LEVEL, 1),
    "dc against a brace": (".param v=7\nV1 out 0 dc{v}\n.nodeset", LEVEL, 7),
    "quotes in braces": ('.param v=2\nV1 out 0 {"v*3"}', LEVEL, 6),
    "lateral pnp": ("I1 0 e 1m\nV1 b 0 3\nQ1 out b e p\nR1 out 0 1k\n.model p lpnp(bf=9)", LEVEL, 0.9),
    "model closed on a bare line": ("I1 0 out 1m\nR1 out 0 m 1k\n.model m res(\n+ r=2\n)", LEVEL, 2),
    "wave closed on a bare line": ("V1 out 0 pwl(\n+ 0 0\n+ 1 4\n)\nR1 out 0 1k", transient("max", 0.5), 2),
    "brackets closed early": ("I1 0 out 1m\nR1 out 0 m 1k\n.model m res(r=2) tc1=0", LEVEL, 2),
    "poly left out": ("V1 a 0 2\nE1 out 0 a 0 1 3 5", LEVEL, 27),
    "switch with vh=0": ("V1 a 0 4\nS1 a out a 0 s\nR1 out 0 3\n.model s vswitch(ron=1 von=2 voff=1 vh=0)", LEVEL, 3),
    "one equals sign": (".param k=2\n.if (k = 2)\nV1 out 0 {u2(0.4) + gt0(k)}\n.endif", LEVEL, 1.4),
    "uplim": ("V1 a 0 2\nB1 out 0 v=uplim(v(a), 2, 1) + 10 * dnlim(v(a), 0, 1) + 100 * dnlim(v(a), 5, 1)", LEVEL, 521.75),
    "more zeros than poles": ("V1 a 0 0\nE1 out 0 a 0 laplace=(1+s)*(1+s)*s/(2+s)", gain(1 / (2 * math.pi)), 2 / 5**0.5),
    "between capacitors": ("V1 a 0 1\nC1 a out 1f\nC2 out 0 3f\nC3 a spare 1p", gain(1e3), 0.25),
    "between current sources": ("I1 nowhere out 2m\nR1 out 0 1k", LEVEL, 2),
    "a node named error": ("V1 error 0 pwl(0 0 1 4)\nE1 out 0 error 0 1", transient("final", 1), 4),
    "a step": ("V1 out 0 pulse(0 2 0.1 0.01 0.01)", transient("final", 1), 2),
    "a triangle": ("V1 out 0 pulse(0 1 0 0.1 0.4 0 0.5)", transient("mean", 1), 0.5),
    "am": ("V1 out 0 am(2 3 10 200)", transient("rms", 0.1), 2 * math.sqrt((9 + 0.5) / 2)),
    "sffm": ("I1 0 out sffm(5 1 200 1 10)\nR1 out 0 1", transient("amplitude", 0.1, ", frequency=200"), j0(1)),
    "sffm at rest": ("V1 out 0 sffm(5 1 200 1 10)", LEVEL, 5),
    "a diode's area and m": ("I1 0 out 0\nR1 out 0 1t\nD1 0 out d area=3 m=2\n.model d d(cjo=1n)", gain(1e6, "I1"), 1e3 / (12 * math.pi)),
    "a negative resistor": ("R1 out a 10k\nR2 a 0 -5k\nR3 a 0 1k noisy=0", noise(1), math.sqrt(KT4 * 1e4)),
    "a diode beside a bipolar": (
        "I1 0 out 1m\nD1 out a d\nQ1 a a 0 q\n.model d d\n.model q npn(bf=1e9)", noise(1), math.sqrt(KT4 * 25.865),
    ),
    "a noisy formula": ("R1 out 0 {2k * (1 + v(out))} noisy=1", noise(1), math.sqrt(KT4 * 2e3)),
}  # fmt: skip


@pytest.mark.parametrize("form", FORMS)
def test_a_form(tmp_path, form):
    netlist, keys, expected = FORMS[form]
    assert value(tmp_path, netlist, keys) == approx(expected, rel=1e-3)


def test_temperature_coefficients_after_a_blank(tmp_path):
    assert value(tmp_path, "I1 0 out 1\nR1 out 0 2 tc 0.01 1e-4", extra="temperature = 127") == approx(6)


@pytest.mark.parametrize(
    "fault",
    [".subckt bad a a\n.ends", ".subckt bad a x=\n.ends", ".subckt bad a\nR1 a 0 1", ".ends", ".model bad", ".param 5"],
)
def test_a_fault_in_a_library_matters_only_where_it_is_used(tmp_path, fault):
    (tmp_path / "parts.lib").write_text(f"{fault}\n.subckt good a\nV1 a 0 3\n.ends\n")
    assert value(tmp_path, ".include parts.lib\nX1 out good") == 3
    with pytest.raises(cuffspice.InputError, match=r"parts\.lib:1" if "subckt" in fault else "unknown subcircuit"):
        value(tmp_path, ".include parts.lib\nV1 out 0 1\nX1 out bad")


@pytest.mark.parametrize("law", [0, 1, 2, None])
def test_flicker_noise_follows_nlev(tmp_path, law):
    chosen = "" if law is None else f"nlev={law}"
    netlist = f"""V1 g 0 2\nV2 d 0 3\nH1 out 0 V2 1\nM1 d g 0 0 n w=10u l=2.2u m=2
        .model n nmos level=1 vto=1 kp=100u tox=20n ld=0.1u kf=1e-20 af=1.2 {chosen}"""
    current, gm, area = 250e-6, 500e-6, 10e-6 * 2e-6
    each = {0: current**1.2 / (4e-12 * 10), 1: current**1.2 / (area * 10)}.get(law, gm**2 / (area * 10**1.2))
    result = run(tmp_path, netlist, noise(10)).measures["m"]
    assert result.nominal == approx(math.sqrt(2 * (1e-20 * each / COX + KT4 * 2 / 3 * gm)), rel=1e-4)
    assert result.noise_mechanisms["flicker"] > 0.9 and result.cross_check.status == "agrees"


def test_a_transistors_own_temperature_adds_nothing_to_its_noise(tmp_path):
    netlist = "V1 g 0 2\nV2 d 0 3\nH1 out 0 V2 1\nM1 d g 0 0 n w=1u l=1u temp=27\n.model n nmos vto=1 kp=300u"
    assert value(tmp_path, netlist, noise(1)) == approx(math.sqrt(KT4 * 200e-6), rel=1e-4, abs=0)


def test_a_p_channel_power_transistor_in_saturation(tmp_path):
    netlist = "V1 s 0 9\nV2 g 0 5\nM1 out g s p\nR1 out 0 1\n.model p vdmos(pchan vto=-3)"
    result = run(tmp_path, netlist, LEVEL)
    assert (result.measures["m"].nominal, result.transistors["M1"].headroom) == approx((0.5, 7.5), rel=1e-3)


BINS = """.model n.1 nmos level=8 version=3.3.0 vth0=0.9 lmin=1u lmax=2u wmin=1u wmax=8u
.model n.2 nmos level=8 version=3.3.0 vth0=0.5 lmin=2u lmax=4u wmin=1u wmax=8u
.model one nmos level=8 version=3.3.0 vth0=0.9
.model two nmos level=8 version=3.3.0 vth0=0.5
"""


@pytest.mark.parametrize(("length", "same"), [("1.99u", "one"), ("2u", "two"), ("4u", "two")])
def test_a_bin_holds_its_lower_edge_and_the_last_its_upper(tmp_path, length, same):
    diodes = f"I1 0 a 1u\nM1 a a 0 0 n w=8u l={length}\nI2 0 b 1u\nM2 b b 0 0 {same} w=8u l={length}\n"
    assert value(tmp_path, diodes + BINS, 'kind="dc", output=["a", "b"]') == approx(0, abs=1e-7)


def test_a_corner_that_changes_a_size_changes_its_bin(tmp_path):
    netlist = ".param len=1.5u\nI1 0 a 1u\nM1 a a 0 0 n w=8u l={len}\nI2 0 b 1u\nM2 b b 0 0 two w=8u l={len}\n"
    result = run(tmp_path, netlist + BINS, 'kind="dc", output=["a", "b"]', 'corners.len = ["3u"]')
    assert result.measures["m"].nominal > 0.3 and result.corners[0].measures["m"] == approx(0, abs=1e-7)


def test_a_spiceinit_says_how_bins_are_chosen_and_is_never_run(tmp_path):
    bins = """.model n.1 nmos level=14 vth0=0.9 lmin=1u lmax=4u wmin=1u wmax=3u
        .model n.2 nmos level=14 vth0=0.5 lmin=1u lmax=4u wmin=3u wmax=9u"""
    netlist = f"I1 0 out 1u\nM1 out out 0 0 n w=8u l=2u nf=4\n{bins}"
    by_whole_width = value(tmp_path, netlist)
    (tmp_path / ".spiceinit").write_text(f"set ngbehavior=hsa\nshell touch {tmp_path / 'ran'}\n")
    assert value(tmp_path, netlist) - by_whole_width == approx(0.4, abs=0.01)
    assert not (tmp_path / "ran").exists()


def test_a_worker_finds_an_empty_spiceinit_before_the_users():
    worker = acquire_worker()
    try:
        assert Path(psutil.Process(worker.process.pid).cwd(), ".spiceinit").read_text() == ""
    finally:
        worker.stop()


def test_a_shunt_does_not_reach_the_next_circuit(tmp_path):
    corner = 'kind="bandwidth", input="V1", output="out", at=0'
    found = [value(tmp_path, f"V1 a 0 0\nR1 a out 1k\nC1 out 0 1n\n{x}", corner) for x in (".options cshunt=3n", "")]
    assert found == approx([1e6 / (8 * math.pi), 1e6 / (2 * math.pi)])


def test_a_point_that_tight_tolerances_miss_is_found_and_confirmed(tmp_path):
    netlist = """Vp p 0 12\nVn n 0 -12\nV1 in 0 2m\nVh hold 0 11
        Q1 c1 in e1 q\nQ2 c2 0 e2 q\nI1 e1 n 25u\nI2 e2 n 25u\nR1 p c1 40k\nR2 p c2 40k
        E1 o1 0 hold c1 5e8\nE2 o2 0 hold c2 5e8\nR3 o1 e1 25k\nR4 o2 e2 25k\nRg e1 e2 1k\nE3 out 0 o1 o2 1
        .model q npn(bf=3000)\n.options reltol=1e-9"""
    result = run(tmp_path, netlist, LEVEL)
    assert result.measures["m"].nominal == approx(2e-3 * 51, rel=2e-3)
    assert len(result.warnings) == 1 and "it converged only" in result.warnings[0]


def test_where_tight_tolerances_fail_looser_ones_are_named(tmp_path):
    result = run(tmp_path, TOO_TIGHT, transient("final", 1.1))
    assert result.measures["m"].nominal == approx(1 - math.exp(-1), rel=1e-3)
    assert ".options reltol=0.0001" in result.warnings[0]


OTA = "V1 in 0 {level}\nA1 0 in 0 0 0 0 out 0 OTA g=1m {keys}\nR1 out 0 1k noiseless"


@pytest.mark.parametrize(
    ("level", "keys", "expected"),
    [
        (0.5, "linear", 0.5),
        (0.5, "iout=1m", math.tanh(0.5)),
        (-0.5, "asym isrc=1m isink=-0.2m vlow=-9", -0.2 * math.tanh(2.5)),
        (0.5, "linear rout=1k ioffset=1m", 0.75),
        (5, "linear", 2.003),
    ],
)
def test_ltspices_ota(tmp_path, level, keys, expected):
    assert value(tmp_path, OTA.format(level=level, keys=keys)) == approx(expected, rel=1e-4)


def test_an_otas_noise_has_its_corner_and_ignores_temperature(tmp_path):
    netlist = OTA.format(level=0.5, keys="linear en=10n enk=30")
    assert value(tmp_path, netlist, noise(10), "temperature = 125") == approx(20e-9, rel=1e-4)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        (LEVEL, 0.1),
        ('kind="bandwidth", input="V1", output="out", at=0', 2e5),
        ('kind="noise", input="V1", output="out", at=100', 8e-9),
        (transient("slew", 20e-6, ", levels=[1, 2]"), 0.5e6),
        (transient("final", 20e-6), 2.8),
    ],
)
def test_a_universal_opamp_has_its_parameters(tmp_path, keys, expected):
    netlist = """V1 in 0 dc 10m pwl(0 0 1n 1)\nVp p 0 3\nVn n 0 -3\nR1 out fb 90k noiseless\nR2 fb 0 10k noiseless
        XU1 in fb p n out level2 Avol=1Meg GBW=2Meg Slew=0.5Meg Rail=0.2 En=8n\n.lib UniversalOpAmp2.lib\n.backanno"""
    assert value(tmp_path, netlist, keys) == approx(expected, rel=0.01)


def test_ltspices_level_2_switch_and_current_limits(tmp_path):
    switch = "V1 a 0 1\nS1 a out a 0 s\nR1 out 0 1k\n.model s sw(level=2 ron=10 roff=100k vt=1 vh=-0.1)"
    diode = "V1 a 0 9\nD1 a out d\nR1 out 0 1k\n.model d d(ron=1 ilimit=2m)"
    assert [value(tmp_path, netlist) for netlist in (switch, diode)] == approx([0.5, 2])


@pytest.mark.parametrize(("at", "expected"), [(100, 3e-9 * 1.1**0.5), (1e4, 12e-9 * 1.001**0.5)])
def test_an_otas_noise_may_follow_the_frequency(tmp_path, at, expected):
    result = run(tmp_path, OTA.format(level=0.5, keys="linear en=2n+0.1n*sqrt(freq) enk=10"), noise(at))
    assert result.measures["m"].nominal == approx(expected, rel=1e-4)
    assert result.measures["m"].cross_check.status == "agrees"


@pytest.mark.parametrize(
    "device", ["D1 out 0 d noiseless\n.model d D(rs=50)", "Q1 out out 0 q\n.model q NPN(re=50 noiseless)"]
)
def test_a_noiseless_device_only_loads_the_noise_of_others(tmp_path, device):
    result = run(tmp_path, f"I1 0 out 10u\nR1 out 0 1g\n{device}", noise(10))
    slope = BOLTZMANN * ROOM_KELVIN / 1.602177e-19 / 10e-6 + 50
    assert result.measures["m"].nominal == approx(math.sqrt(KT4 / 1e9) * slope, rel=1e-3, abs=0)
    assert result.measures["m"].cross_check.status == "agrees"
    assert "cannot give the noise" in cuffspice.deck(tmp_path / "design.toml")


def test_noise_through_a_formula_of_hertz_has_no_value(tmp_path):
    result = run(tmp_path, "R1 a 0 1k\nB1 out 0 v=v(a)*sqrt(hertz+1)", noise(1000))
    assert result.measures["m"].nominal is None and "hertz" in result.measures["m"].reason


@pytest.mark.parametrize(
    ("card", "expected"),
    [
        ("G1 0 out a 0 1m dir=1 vto=0.5", 2.25),
        ("G1 0 out a 0 1m vto=3 dir=1", 0),
        ("I1 a out TBL(0 0 4 4m)", 1),
        ("G1 0 out a 0 table(0 0 4 1m)", 0.5),
    ],
)
def test_ltspices_square_law_and_load_table(tmp_path, card, expected):
    assert value(tmp_path, f"V1 a 0 2\n{card}\nR1 out 0 1k") == approx(expected)


@pytest.mark.parametrize("level", ["level3a", "level.3b"])
def test_a_universal_opamp_of_level_3_has_its_phase_margin(tmp_path, level):
    netlist = f"Vp p 0 3\nVn n 0 -3\nVprobe out fb 0\nXU1 0 fb p n out {level} phimargin=55\n.lib UniversalOpamps2.sub"
    assert value(tmp_path, netlist, 'kind="loop", probe="Vprobe"') == approx(55, abs=0.1)


@pytest.mark.slow
def test_corners_and_samples_say_where_tolerances_were_loosened(tmp_path):
    body = 'corners.temperature = [0, 50]\nvary.R1 = { sigma = "1%" }\nmeasures.m = { ' + transient("final", 1.1) + " }"
    design = write_design(tmp_path, TOO_TIGHT, body)
    for _ in ("simulated", "read from the journal"):
        result = cuffspice.verify(design, samples=3, workers=1, out=tmp_path / "run")
        assert result.monte_carlo.coarse == 3 and all(corner.coarse for corner in result.corners)
        assert any("at 2 of 2 corners" in each and "in 3 of 3 samples" in each for each in result.warnings)


def test_a_g_source_with_a_table_after_an_equals_sign_is_no_square_law(tmp_path):
    assert value(tmp_path, "V1 a 0 2\nG1 0 out table {v(a)} = (0,0) (4,1m)\nR1 out 0 1k") == approx(0.5)


@pytest.mark.parametrize("inside", [".param m=1\nR1 a b 1k m=m", "R1 a b 1k m={m}", "R1 a b 2k m='2*m'", "R1 a b 1k"])
def test_an_instances_m_counts_once_however_it_reaches_an_element(tmp_path, inside):
    netlist = f".subckt r a b\n{inside}\n.ends\n.subckt pair a b\nX1 a b r m=4\n.ends\nI1 0 out 1m\nX1 out 0 pair m=2"
    assert value(tmp_path, netlist) == approx(1 / 8)


@pytest.mark.parametrize(
    ("card", "ohms"),
    [
        ("C1 out 0 c='1n*(1+v(out))' m=2", 1 / (2e6 * math.pi * 6e-9)),
        ("C1 out 0 Q=1n*x*x", 1 / (2e6 * math.pi * 4e-9)),
        ("L1 out a l='1u*(1+v(out))'\nVa a 0 2", 2e6 * math.pi * 3e-6),
    ],
)
def test_a_reactance_may_follow_a_signal(tmp_path, card, ohms):
    result = run(tmp_path, f"I1 0 out 2u\nR1 out 0 1meg\n{card}", gain("1e6", "I1"))
    assert result.measures["m"].nominal == approx(ohms, rel=1e-5)
    assert result.measures["m"].cross_check.status == "agrees"


def test_a_limit_with_no_rounding_and_an_opamp_at_rest(tmp_path):
    assert value(tmp_path, "V1 a 0 3\nB1 out 0 V=uplim(V(a),1,0)+dnlim(V(a),4,0)") == approx(5)
    netlist = (
        "V1 in 0 0\nVp p 0 5\nVn n 0 -5\nR1 in fb 1k\nR2 fb out 2k\nX1 0 fb p n out level2\n.lib UniversalOpAmp2.lib"
    )
    assert run(tmp_path, netlist, gain(10)).measures["m"].cross_check.status == "agrees"
