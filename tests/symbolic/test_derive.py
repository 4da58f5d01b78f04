"""Derived expressions against closed forms and against ngspice."""

import json
import pickle
from functools import partial

import numpy as np
import pytest
import sympy

import cuffspice
from cuffspice.commands.derive.expressions import derive_measures
from cuffspice.commands.derive.request import DeriveRequest
from cuffspice.commands.derive.subjects import subjects_of
from cuffspice.engine.pool import Pool
from cuffspice.measures.plan import plan_measures
from cuffspice.netlist.build import build_circuit
from cuffspice.symbolic.bounded import TooLarge, bounded_child
from support import BOLTZMANN, ROOM_KELVIN, nominal_values, plain_ngspice, run_cli, write_design

GAIN = '[measures.gain]\nkind = "gain"\ninput = "V1"\noutput = "out"\nat = 1000\n'
LOW_PASS = ".param rf=1k\nV1 in 0 0\nR1 in out {rf}\nC1 out 0 1u"
s, rf, C1 = sympy.symbols("s rf C1")


def derived(design, name="gain", keep=None, fix=(), null=None, **more):
    """One measure, without the cost of a child process."""
    loaded = cuffspice.load(design)
    circuit = build_circuit(loaded)
    plan = plan_measures(loaded, circuit)
    request = DeriveRequest(keep, fix, null, **more)
    subjects, unsound = subjects_of(circuit, plan.only([name]), request, Pool(1))
    found = derive_measures(subjects, request)
    assert not unsound | found.not_derived
    return found.solved[name].measure


def value_at(measure, frequency):
    values = {sympy.Symbol(name): sympy.Rational(value) for name, value in measure.symbols.items()}
    return complex(measure.sympy.xreplace(values | {s: 2 * sympy.pi * sympy.I * frequency}).evalf(20))


@pytest.mark.slow
def test_command_gives_a_low_pass_with_its_pole_and_sensitivity(tmp_path):
    done = run_cli("derive", write_design(tmp_path, LOW_PASS, GAIN), "--json")
    gain = json.loads(done.stdout)["measures"]["gain"]
    assert sympy.sympify(gain["expression"]) == 1 / (1 + s * rf * C1)
    assert gain["symbols"] == {"C1": 1e-6, "rf": 1000}
    assert gain["poles"] == [pytest.approx([-1000, 0])]
    square = (2 * np.pi) ** 2
    assert gain["magnitude"] == pytest.approx((1 + square) ** -0.5)
    assert gain["sensitivities"]["rf"] == pytest.approx(-square / (1 + square))


def test_symbols_are_kept_fixed_and_set(tmp_path):
    design = write_design(tmp_path, LOW_PASS, GAIN + 'set = { rf = "2k" }')
    assert derived(design, keep=["c*"]).sympy == derived(design, fix=["RF"]).sympy == 1 / (1 + 2000 * s * C1)
    with pytest.raises(cuffspice.InputError, match="unknown symbol 'rg'"):
        derived(design, keep=["rg"])


def test_rejection_of_a_bridge_and_its_null(tmp_path):
    netlist = "V1 a 0 0\nV2 b 0 0\nR1 a p 1k\nR2 p 0 2k\nR3 b n 1k\nR4 n 0 3k"
    body = """[measures.cmrr]
kind = "rejection"
input = { V1 = 0.5, V2 = -0.5 }
against = { V1 = 1, V2 = 1 }
output = ["p", "n"]
at = 0"""
    cmrr = derived(write_design(tmp_path, netlist, body), "cmrr", null="r4")
    r1, r2, r3, r4 = sympy.symbols("R1:5")
    p, n = r2 / (r1 + r2), r4 / (r3 + r4)
    assert sympy.cancel(cmrr.sympy - (p + n) / 2 / (p - n)) == 0
    assert [root.sympy for root in cmrr.nulls["R4"]] == [r2 * r3 / r1]


@pytest.mark.parametrize(("referred", "shape"), [("", 1 / (1 + (2 * np.pi) ** 2)), ('input = "V1"', 1)])
def test_noise_of_a_low_pass(tmp_path, referred, shape):
    body = f'[measures.noise]\nkind = "noise"\noutput = "out"\nband = [1, 10]\n{referred}'
    noise = derived(write_design(tmp_path, LOW_PASS, body), "noise")
    assert value_at(noise, 1000) / (4 * BOLTZMANN * ROOM_KELVIN * 1000) == pytest.approx(shape)
    assert noise.sources["R1"].expression == noise.expression


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.slow
def test_random_networks_agree_with_ngspice(tmp_path, seed):
    random = np.random.default_rng(seed)
    nodes = ["a", "b", "c", "out"]

    def pair():
        return " ".join(random.choice(nodes, 2, replace=False))

    cards = [f"R{node} {node} 0 1000" for node in nodes] + [
        "Rin in a 500", "Rab a b 700", "Rbc b c 900", "Rco c out 800", f"C1 {pair()} 1e-7", "L1 a l 0.1", "Rl l 0 300",
        "L2 out m 0.2", "Rm m b 200", "K1 L1 L2 0.5", f"E1 e 0 {pair()} 2", "Re e c 2000", f"G1 {pair()} {pair()} 1e-3",
        f"F1 {pair()} V1 0.7", "H1 h 0 V1 400", "Rh h b 1500",
    ]  # fmt: skip
    scaled = [f"{head} {float(x) * random.uniform(0.5, 1.5):.3g}" for head, x in (c.rsplit(" ", 1) for c in cards)]
    netlist = "\n".join(["V1 in 0 dc 0 ac 1", f"I1 {pair()} dc 0 ac 0.002", *scaled])
    control = ".control\nset numdgt=12\nac lin 1 1000 1000\nlet x=real(v(out))\nlet y=imag(v(out))\nprint x y\n.endc"
    printed = plain_ngspice(f"Network\n{netlist}\n{control}\n.end\n", tmp_path)
    expected = pytest.approx(complex(printed["x"], printed["y"]), rel=1e-6)
    design = write_design(tmp_path, netlist, GAIN.replace('"V1"', "{ V1 = 1, I1 = 0.002 }"))
    gain = derived(design, keep=["L1", "K1", "E1", "G1"] if seed else [])
    assert value_at(gain, 1000) == expected
    assert gain.magnitude == pytest.approx(np.hypot(printed["x"], printed["y"]), rel=1e-6)


@pytest.mark.parametrize("card", ["T1 out 0 far 0 z0=50 td=1u\nRfar far 0 50", "B1 out 0 i=abs(v(in))"])
def test_what_has_no_linear_form_is_refused_by_name(tmp_path, card):
    with pytest.raises(cuffspice.InputError, match=f"{card[:2]} cannot be derived") as refused:
        derived(write_design(tmp_path, f"{LOW_PASS}\n{card}", GAIN))
    cause = pickle.loads(pickle.dumps(refused.value)).cause
    assert cause.startswith(f"{card[:2]}: ") and "derived" not in cause


def test_a_behavioural_source_keeps_its_parameters_and_is_differentiated(tmp_path):
    netlist = ".param a=3\nV1 in 0 0.5\nB1 mid 0 v=2*{a}*v(in)\nB2 out 0 v=v(mid)*v(mid)*v(mid)"
    gain = derived(write_design(tmp_path, netlist, GAIN))
    assert gain.sympy == 2 * sympy.Symbol("a") * sympy.Symbol("k1_B2")
    assert gain.linearised
    assert gain.symbols["k1_B2"] == pytest.approx(3 * 3**2)


def test_a_solve_is_bounded(tmp_path):
    with pytest.raises(cuffspice.InputError, match=r"time limit.*rf, C1"):
        cuffspice.derive(write_design(tmp_path, LOW_PASS, GAIN), timeout=0.01)
    with pytest.raises(TooLarge, match="memory"), bounded_child(60) as run:
        run(partial(bytes, 3 << 30))


@pytest.mark.parametrize("bias", [-2, 2])
def test_a_diode_is_linearised_at_the_measure_s_operating_point(tmp_path, bias):
    netlist = (
        ".param bias={}\nV1 in 0 dc {{bias}} ac 1\nR1 in out 1k\nD1 out 0 d area=2\n.model d d rs=30 cjo=50n tt=10u"
    )
    control = ".control\nset numdgt=12\nac lin 1 1000 1000\nlet x=real(v(out))\nlet y=imag(v(out))\nprint x y\n.endc"
    printed = plain_ngspice(f"Diode\n{netlist.format(bias)}\n.options reltol=1e-9\n{control}\n.end\n", tmp_path)
    gain = derived(write_design(tmp_path, netlist.format(0), GAIN + f"set = {{ bias = {bias} }}"))
    assert value_at(gain, 1000) == pytest.approx(complex(printed["x"], printed["y"]), rel=1e-3)
    assert set(gain.symbols) == {"R1", "gd_D1", "cd_D1", "rs_D1"}


def test_residual_emg_of_the_tripoles_equals_the_published_formulas():
    i, z0, za, zc, g1, g2 = sympy.symbols("i_emg z0 ze1 zc g1 g2")
    zt1, zt2, zt1a, zt1b, zt2a, zt2b = sympy.symbols("zt1 zt2 zt1a zt1b zt2a zt2b")
    zp, zcp = 1 / (1 / z0 + 1 / (2 * za)), 1 / (1 / z0 + 1 / zc)
    published = {
        "quasi-tripole": i * zp / (zp + zt1 + zt2) * (zt2 - zt1) / 2,
        "true-tripole": i * z0 / (z0 + zt1 + zt2) * (g2 * zt2 - g1 * zt1),
        "screened-tripole": i * zcp / (zcp + zt1a + zt1b + zt2a + zt2b) * (g2 * zt2a - g1 * zt1a),
    }
    for design, formula in published.items():
        residual = derived(design, "residual_emg", keep=["i_emg", "z*", "[gz]?"]).sympy
        assert sympy.cancel(residual.subs(sympy.Symbol("ze3"), za) / formula) == 1


def test_the_preamp_comes_down_to_the_published_form():
    gain = derived("preamp", approximate=0.1, band=(1, 3e3))
    small_input, diode = sympy.symbols("gm_Xpre_M1 gm_Xpre_Mdiodep")
    assert gain.sympy == 6 * small_input / diode
    simulated = cuffspice.verify("preamp", measures="gain", samples=0, corners=False)
    assert gain.symbols[diode.name] == pytest.approx(simulated.transistors["Xpre.Mdiodep"].gm, rel=1e-4)
    # The stated error is the worst over the band, so it is at least the error at 1 kHz, and hardly more.
    at_1k = gain.magnitude / simulated.measures["gain"].nominal - 1
    assert at_1k <= gain.approximation.error < min(1.3 * at_1k, 0.1)


@pytest.mark.slow
def test_the_preamp_derives_with_no_options_and_matches_ngspice():
    found = cuffspice.derive("preamp")
    measured = nominal_values("preamp", "gain", "bandwidth", "noise")
    assert abs(value_at(found.measures["gain"], 1e3)) == pytest.approx(measured["gain"], rel=0.01)
    at_edge = abs(value_at(found.measures["bandwidth"], measured["bandwidth"]))
    assert at_edge == pytest.approx(measured["gain"] / 2**0.5, rel=0.01)
    noise, frequencies = found.measures["noise"], np.geomspace(1, 3e3, 400)
    density = sympy.lambdify(s, noise.sympy.subs(noise.symbols))(2j * np.pi * frequencies).real
    assert np.trapezoid(density, frequencies) ** 0.5 == pytest.approx(measured["noise"], rel=0.01)
    assert "infinite" in found.not_derived["cmrr"]


@pytest.mark.slow
def test_the_whole_preamp_is_exact_in_the_symbols_kept():
    gain = derived("preamp", keep=["c_load", "cgg_Xpre_M0"])
    assert gain.approximation is None
    measured = nominal_values("preamp", "gain", set={"c_load": "20p"})
    moved = gain.model_copy(update={"symbols": gain.symbols | {"c_load": 20e-12}})
    assert abs(value_at(moved, 1e3)) == pytest.approx(measured["gain"], rel=1e-6)


def test_an_amplifier_with_a_high_gain_comes_down_to_its_resistors(tmp_path):
    netlist = "V1 in 0 0\nCin in a 1\nR1 a n 1k\nR2 n out 47k\nCstray n 0 1p\nE1 out 0 0 n 1meg"
    gain = derived(write_design(tmp_path, netlist, GAIN), approximate=0.01)
    assert gain.sympy == -sympy.Symbol("R2") / sympy.Symbol("R1")
    assert gain.approximation.error == pytest.approx(48e-6, rel=0.01)


def test_an_approximation_follows_the_branch_that_holds(tmp_path):
    netlist = ".param a=2k b=1k\nV1 in 0 0\nR1 in out {min(a, b)}\nR2 out 0 {b > 500 ? abs(-b) : 1}"
    assert derived(write_design(tmp_path, netlist, GAIN)).sympy == sympy.Rational(1, 2)


def test_an_approximation_keeps_a_narrow_notch_in_its_band(tmp_path):
    netlist = "V1 in 0 0\nR1 in out 10\nL1 out a 1\nC1 a b 40n\nR2 b 0 0.01"
    gain = derived(write_design(tmp_path, netlist, GAIN), approximate=0.05)
    assert abs(value_at(gain, 5000 / (2 * np.pi))) == pytest.approx(0.01 / 10.01, rel=0.05)


def test_a_multiplied_element_keeps_its_written_value(tmp_path):
    area = '[measures.laid]\nkind = "area"\ntake = "resistance"\nelements = ["R1"]\n'
    design = write_design(tmp_path, "V1 in 0 0\nR1 in out 4k m=4\nC1 out 0 1u", area + GAIN)
    gain = derived(design)
    assert (gain.sympy, gain.symbols["R1"]) == (4 / (4 + s * sympy.Symbol("R1") * C1), 4000)
    assert cuffspice.verify(design).measures["laid"].nominal == 16e3


def test_the_ring_sensor_s_high_pass_is_a_third_order_butterworth():
    ideal = cuffspice.load("ring-sensor", set={"opamp": "ideal"})
    found = derived(ideal, "highpass_gain", fix=["damping_low"], approximate=1e-4, band=(1, 1e3))
    w = 2 * sympy.pi * sympy.Symbol("f_low")
    denominator = sympy.Poly(sympy.denom(sympy.together(found.sympy)), s).monic().as_expr()
    assert sympy.expand(denominator) == sympy.expand(s**3 + 2 * w * s**2 + 2 * w**2 * s + w**3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"approximate": "80%"}, "0 to 50%"),
        ({"approximate": 0.1, "null": "rf"}, "Drop approximate="),
        ({"band": "3k,1"}, "lower first"),
        ({"band": "1V,2"}, "takes Hz"),
    ],
)
def test_bad_options_are_refused(tmp_path, options, message):
    with pytest.raises(cuffspice.InputError, match=message):
        cuffspice.derive(write_design(tmp_path, LOW_PASS, GAIN), **options)
