"""Derived expressions against closed forms and against ngspice."""

import json
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import sympy

import cuffspice
from cuffspice.measures.plan import plan_measures
from cuffspice.netlist.build import build_circuit
from cuffspice.studies.derive import linear_circuits
from cuffspice.studies.expressions import derive_measures
from cuffspice.symbolic.bounded import TooLarge, run_bounded
from cuffspice.symbolic.equations import Equations
from cuffspice.symbolic.values import Values
from support import BOLTZMANN, ROOM_KELVIN, plain_ngspice, run_cli, write_design

GAIN = '[measures.gain]\nkind = "gain"\ninput = "V1"\noutput = "out"\nat = 1000\n'
LOW_PASS = ".param rf=1k\nV1 in 0 0\nR1 in out {rf}\nC1 out 0 1u"
s, rf, C1 = sympy.symbols("s rf C1")


def derived(design, name="gain", keep=None, fix=(), null=None):
    """One measure, without the cost of a child process."""
    loaded = cuffspice.load(design)
    circuit = build_circuit(loaded)
    plan = plan_measures(loaded, circuit)
    return derive_measures(linear_circuits(circuit, plan, [name]), plan, keep, fix, null).measures[name]


def value_at(measure, frequency):
    values = {sympy.Symbol(name): sympy.Rational(value) for name, value in measure.symbols.items()}
    return complex(measure.sympy.xreplace(values | {s: 2 * sympy.pi * sympy.I * frequency}).evalf(20))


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
    equations = Equations(Values(build_circuit(cuffspice.load(design))))
    assert equations.response(equations.drive({"v1": 1, "i1": 0.002}), ("out", "0"), np.array([1e3]))[0] == expected


@pytest.mark.parametrize("card", ["Q1 out in 0 q\n.model q npn", "R2 out 0 1k tc1=0.01", "B1 out 0 i=v(in)**2"])
def test_what_is_not_plainly_linear_is_refused_by_name(tmp_path, card):
    with pytest.raises(cuffspice.InputError, match=f"{card[:2]} cannot be derived"):
        derived(write_design(tmp_path, f"{LOW_PASS}\n{card}", GAIN))


def test_a_solve_is_bounded(tmp_path):
    with pytest.raises(cuffspice.InputError, match=r"time limit.*rf, C1"):
        cuffspice.derive(write_design(tmp_path, LOW_PASS, GAIN), timeout=0.01)
    with pytest.raises(TooLarge, match="memory"):
        run_bounded(partial(bytes, 3 << 30), 60)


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


def test_the_preamp_agrees_with_ngspice_and_a_corrupted_one_is_not_derived():
    design = cuffspice.load("preamp")
    circuit = build_circuit(design)
    plan = plan_measures(design, circuit)
    linear, expected = linear_circuits(circuit, plan, ["gain"])["gain"]
    gain = derive_measures({"gain": (linear, expected)}, plan, [], (), None).measures["gain"]
    measured = cuffspice.verify(design, samples=0, corners=False).measures
    assert gain.magnitude == pytest.approx(measured["gain"].nominal, rel=0.01)
    assert abs(value_at(gain, measured["bandwidth"].nominal)) == pytest.approx(gain.magnitude / 2**0.5, rel=0.01)
    corrupted = replace(linear, elements=tuple(e for e in linear.elements if not e.name.startswith("gds ")))
    assert "from ngspice" in derive_measures({"gain": (corrupted, expected)}, plan, [], (), None).not_derived["gain"]
