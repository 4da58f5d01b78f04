"""Expressions that are fit to print: compact, balanced, checked, and with vendors' models as blocks."""

import math
import re

import numpy as np
import pytest
import sympy

import cuffspice
from cuffspice import InputError
from support import BOLTZMANN, ROOM_KELVIN, nominal_values, write_design

pytestmark = pytest.mark.slow
GAIN = 'measures.gain = { kind = "gain", input = "V1", output = "out", at = "10k" }\n'
VENDOR = """.subckt part p n vp vn out
Q1 a p e npn\nQ2 b n e npn\nI1 e vn 20u\nRa vp a 10k\nRb vp b 10k\nG1 0 x b a 1m\nRx x 0 50meg\nCx x 0 600p
Eo y 0 x 0 1\nRo y out 5\n.model npn npn bf=1e4\n.ends"""


def derived(design, measure, **options):
    return cuffspice.derive(design, measure=measure, **options).measures[measure]


def written_out(compact):
    expression = compact.sympy
    for name, meaning in reversed(compact.definitions.items()):
        expression = expression.subs(sympy.Symbol(name), sympy.sympify(meaning))
    return expression


def at(expression, values, **more):
    return complex(expression.xreplace({sympy.Symbol(name): sympy.sympify(x) for name, x in (values | more).items()}))


def test_the_capacitive_quasi_tripole_is_the_resistive_one_in_its_electrodes_impedances():
    compact = derived("quasi-tripole", "residual_emg", set={"interface": "capacitive"}).compact
    known = sympy.sympify("i_emg*z0*(Z_e1*zt2 - Z_e3*zt1)/((Z_e1 + Z_e3)*(z0 + zt) + z0*zt)")
    assert sympy.cancel(compact.sympy - known) == 0 and len(compact.expression) <= len(str(known))
    for n in "13":
        electrode = sympy.sympify(f"ze{n} + 1/(1/r_interface + s*ce{n})")
        assert sympy.cancel(sympy.sympify(compact.definitions[f"Z_e{n}"]) - electrode) == 0


def test_one_capacitance_for_all_can_still_be_kept_and_set():
    found = derived(
        "quasi-tripole", "residual_emg", set={"interface": "capacitive", "c_interface": "2u"}, keep="c_interface"
    )
    assert found.symbols == {"c_interface": 2e-6}


@pytest.mark.parametrize(
    ("design", "measure", "settings"),
    [
        ("screened-tripole", "residual_emg", {"interface": "capacitive"}),
        ("transformer", "emg_rejection", {}),
        ("transformer", "emg_rejection", {"flyback": False}),
    ],
)
def test_a_compact_form_fits_a_line_and_equals_the_expression(design, measure, settings):
    found = derived(design, measure, set=settings)
    assert len(found.compact.expression) <= 100 and not re.search(r"^-|\(-", found.compact.expression)
    values = {
        name: value * np.random.default_rng(n).uniform(0.5, 1) for n, (name, value) in enumerate(found.symbols.items())
    }
    assert at(written_out(found.compact), values, s=3e3j) == pytest.approx(at(found.sympy, values, s=3e3j), rel=1e-9)


def test_noise_is_written_in_f(tmp_path):
    design = write_design(
        tmp_path,
        "V1 in 0 0\nR1 in out 1k\nC1 out 0 1u",
        'measures.n = { kind = "noise", output = "out", band = [1, 10] }',
    )
    found = derived(design, "n")
    assert sympy.cancel(written_out(found.compact) - sympy.sympify("4*k_B*T*R1/(1 + (2*pi*f*R1*C1)**2)")) == 0
    assert at(found.sympy, found.symbols, s=0) == pytest.approx(4 * BOLTZMANN * ROOM_KELVIN * 1e3, abs=0, rel=1e-9)


def test_the_preamps_noise_has_short_names_which_can_be_kept():
    result = cuffspice.derive("preamp", measure="noise")
    found = result.measures["noise"]
    assert not re.search(r"Xpre|Abs|\d{9}", str(result)) and "gm_Xpre_M1" in found.symbols
    assert at(written_out(found.compact), found.symbols, f=30) / at(
        found.sympy, found.symbols, s=60j * math.pi
    ) == pytest.approx(1)
    assert list(derived("preamp", "gain", keep="gm_Mdiodep").symbols) == ["gm_Xpre_Mdiodep"]


def test_the_balanced_preamp_rejects_a_gradient_by_the_sum_of_its_transconductances():
    found = derived("preamp", "gradient_rejection", keep="gm_Xpre_M[1-6]", samples=60)
    gm = np.array([found.symbols[f"gm_Xpre_M{n}"] for n in range(1, 7)])
    for errors in ([0.01, 0, 0, 0, 0, 0], [0, 1e-4, 3e-4, 0, 2e-4, 0]):
        moved = gm * (1 + np.array(errors))
        expected = moved.sum() / abs(moved @ np.cos(np.arange(6) * np.pi / 3))
        assert abs(at(found.sympy, dict(zip(found.symbols, moved, strict=True)), s=2e3j * math.pi)) == pytest.approx(
            expected, rel=0.01
        )
    assert found.balanced and found.magnitude is None
    simulated = cuffspice.verify("preamp", measures="gradient_rejection", samples=60, corners=False).samples[
        "gradient_rejection"
    ]
    assert found.spread.monte_carlo_sigma == pytest.approx(np.sqrt(np.mean(10 ** (-simulated / 10))), rel=0.05)
    assert found.spread.sigma == pytest.approx(found.spread.monte_carlo_sigma, rel=0.05)


def test_a_difference_amplifier_to_first_order(tmp_path):
    netlist = "V1 a 0 0\nV2 b 0 0\nR1 a n 1k\nR2 n out 9k\nR3 b p 1k\nR4 p 0 9k\nE1 out 0 p n 1meg"
    body = """vary."R?" = { sigma = "0.1%" }
        measures.cmrr = { kind = "rejection", input = { V2 = 0.5, V1 = -0.5 }, against = { V1 = 1, V2 = 1 }, output = "out", at = 50 }"""
    found = derived(write_design(tmp_path, netlist, body), "cmrr", keep="R?", first_order=True, samples=400)
    assert sympy.cancel(found.sympy - sympy.sympify("10/(d_R1 - d_R2 - d_R3 + d_R4)")) == 0
    assert (found.spread.sigma, found.spread.monte_carlo_sigma) == pytest.approx([2e-3 / 10] * 2, rel=0.1)


def test_what_the_frozen_field_hides_is_no_symbol():
    found = derived("cuff", "residual_emg", keep="inset,shift2")
    assert (list(found.symbols), list(found.not_followed), found.checked.ngspice) == (["shift2"], ["inset"], ["shift2"])
    simulated = nominal_values("cuff", "residual_emg", set={"shift2": "0.3mm"})["residual_emg"]
    assert abs(at(found.sympy, {"shift2": 0.3e-3})) == pytest.approx(simulated, rel=1e-3)
    with pytest.raises(InputError, match="cannot follow inset"):
        derived("cuff", "residual_emg", keep="inset", null="inset")


def test_nor_is_what_a_template_also_writes_as_a_number(tmp_path):
    design = write_design(
        tmp_path,
        "V1 in 0 0\nR1 in out {r}\nR2 out 0 {{ 3 * r|string|float }}",
        "parameters.r = 999\n" + GAIN,
        ".cir.j2",
    )
    found = derived(design, "gain")
    assert list(found.not_followed) == ["r"] and at(found.sympy, found.symbols) == pytest.approx(3 / 4)


def test_a_resistor_that_sets_the_bias_is_a_symbol_only_beside_the_devices_own(tmp_path):
    design = write_design(tmp_path, "V1 in 0 5\nR1 in out 1k\nD1 out 0 d\n.model d d", GAIN)
    assert derived(design, "gain").sympy == sympy.sympify("1/(1 + R1*gd_D1)")
    assert list(derived(design, "gain", keep="R1").not_followed) == ["R1"]


def test_a_vendors_op_amp_is_a_gain_and_a_bandwidth(tmp_path):
    (tmp_path / "part.lib").write_text(VENDOR)
    netlist = ".include part.lib\nVp vp 0 5\nVn vn 0 -5\nV1 in 0 0\nXU1 in n vp vn out part\nR1 n 0 1k\nR2 n out 99k"
    design = write_design(
        tmp_path, netlist, GAIN + 'measures.n = { kind = "noise", input = "V1", output = "out", band = [10, "1k"] }'
    )
    found = derived(design, "gain")
    assert sympy.cancel(found.sympy - sympy.sympify("1/(R1/(R1 + R2) + 1/A_XU1 + s/(2*pi*GBW_XU1))")) == 0
    first_stage = 10e-6 / (BOLTZMANN * ROOM_KELVIN / 1.602177e-19) * 10e3 * 1e-3
    assert (found.symbols["A_XU1"], found.symbols["GBW_XU1"]) == pytest.approx(
        (first_stage * 50e6, first_stage / (2 * math.pi * 600e-12)), rel=0.01
    )
    assert found.approximation.method == "blocks" and found.approximation.error < 0.01
    assert "Sv_XU1" in derived(design, "n").symbols
    assert list(derived(design, "gain", approximate=0).symbols) == ["R1", "R2"]
    assert list(derived(design, "gain", keep="XU1_Cx").symbols) == ["XU1_Cx"]


def test_a_band_is_honoured_or_refused(tmp_path):
    design = write_design(tmp_path, "V1 in 0 0\nR1 in out 1k\nR2 out 0 1k\nC1 out 0 1n", GAIN)
    found = derived(design, "gain", band="1,100")
    assert (found.sympy, found.approximation.band) == (sympy.sympify("R2/(R1 + R2)"), (1, 100))
    with pytest.raises(InputError, match="drop band"):
        derived(design, "gain", band="1,100", approximate=0)


def test_first_order_keeps_a_weak_part_that_varies_widely(tmp_path):
    netlist = "V1 a 0 0\nV2 b 0 0\nR1 a n 1k\nR2 n out 100k\nC2 n out 100p\nR3 b p 1k\nR4 p 0 100k\nC4 p 0 100p\nE1 out 0 p n 1g"
    body = """vary = { "R?" = { sigma = "0.01%" }, "C?" = { sigma = "10%" } }
        measures.cmrr = { kind = "rejection", input = { V2 = 0.5, V1 = -0.5 }, against = { V1 = 1, V2 = 1 }, output = "out", at = 50 }"""
    found = derived(write_design(tmp_path, netlist, body), "cmrr", first_order=True, samples=100)
    slope = complex(sympy.diff(1 / found.sympy, sympy.Symbol("d_C2")))
    assert abs(slope) == pytest.approx(2 * math.pi * 50 * 100e3 * 100e-12 / 101, rel=0.01)
    assert found.spread.sigma == pytest.approx(found.spread.monte_carlo_sigma, rel=0.02)


def test_first_order_says_which_deviations_are_amounts():
    found = derived("cuff", "residual_emg", first_order=True, samples=0)
    assert found.absolute == ["d_shift1", "d_shift2", "d_shift3"] and "d_g1" in found.symbols


def test_a_null_in_a_printed_name_and_in_latex():
    found = derived("quasi-tripole", "residual_emg", set={"interface": "capacitive"}, null="Z_e1")
    (root,) = found.nulls["Z_e1"]
    assert sympy.cancel(root.sympy - sympy.sympify("Z_e3*zt1/zt2")) == 0
    assert r"\frac{Z_{\mathrm{e3}}\,z_{\mathrm{t1}}}{z_{\mathrm{t2}}}" in "".join(found.lines(latex=True))


def test_a_card_that_is_taken_as_the_title_is_named():
    gain = {"kind": "gain", "input": "V1", "output": "out", "at": "1k"}
    design = {"netlist": "R0 out 0 1k\nV1 in 0 0\nR1 in out 1k\nC1 out 0 100n\n", "measures": {"gain": gain}}
    assert "'R0 out 0 1k' is taken as the title" in str(cuffspice.derive(design))
    with pytest.warns(UserWarning, match="taken as the title"):
        cuffspice.to_lcapy(design)
