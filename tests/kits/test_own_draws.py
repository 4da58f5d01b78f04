"""agauss() and its kin as random variables, on kits written here."""

import math

import numpy as np
import pytest
from pytest import approx

import cuffspice
from support import LEVEL, write_design

LIBRARY = """.lib usual
.param spread=0 local=0 sheet={1k*(1 + spread*agauss(0, 0.06, 3))}
.lib kit.lib parts
.endl
.lib high
.param spread=0 local=0 sheet=2k
.lib kit.lib parts
.endl
.lib usual_local
.param spread=0 local=1 sheet=1k extra=5
.lib kit.lib parts
.endl
.lib parts
.lib absent.lib capacitors
.subckt film a b area=1
R1 a b {sheet*(1 + local*agauss(0, 0.04/sqrt(area), 1))}
.ends
.subckt counted a b m=1
R1 a b {sheet*(1 + local*agauss(0, 0.04/sqrt(m), 1))} m={m}
.ends
.subckt plain a b
R1 a b {sheet}
.ends
.model core nmos level=14 vth0=0.5
.subckt fet d g s b w=1u l=1u
m0 d g s b core w={w} l={l} delvto={local*agauss(0, 3m, 1)/sqrt(w*l*1e12)}
.ends
.endl
"""
KIT = """title = "A kit"\nlibrary = "kit.lib"\nnominal = "usual"
corners = { usual = { sections = ["usual"] }, high = { sections = ["high"] } }
statistics.parameters.spread = 1\nmismatch.parameters.local = 1
"""
SAMPLES = 1500


def on_kit(folder, netlist, body=LEVEL, kit=KIT, **options):
    (folder / "kit.lib").write_text(LIBRARY)
    (folder / "kit.toml").write_text(kit)
    return cuffspice.verify(write_design(folder, netlist, f'process = "kit.toml"\n{body}'), workers=1, **options)


def sigma(result):
    return result.measures["level"].monte_carlo.sigma


@pytest.mark.parametrize(("vary", "expected"), [("process", 0.04), ("mismatch", 0.02 * 2**0.5), ("all", 0.0024**0.5)])
def test_a_param_is_drawn_once_and_an_instance_for_itself(tmp_path, vary, expected):
    result = on_kit(tmp_path, "I1 0 out 1m\nX1 out a film area=4\nX2 a 0 film area=4", vary=vary, samples=SAMPLES)
    assert (result.measures["level"].nominal, sigma(result)) == (approx(2), approx(expected, rel=0.06))
    assert result.monte_carlo.variables == {"process": 1, "mismatch": 2, "all": 3}[vary]


@pytest.mark.parametrize(
    ("written", "expected", "bound"),
    [
        ("agauss(2, 0.3, 3)", 0.1, 1),
        ("gauss(2, 0.3, 3)", 0.2, 1),
        ("aunif(2, 0.3)", 0.3 / 3**0.5, 0.3),
        ("unif(2, 0.3)", 0.6 / 3**0.5, 0.6),
        ("mc(2, 0.1)", 0.2 / 3**0.5, 0.2),
        ("limit(2, 0.3)", 0.3, 0.3),
        ("2 + both(0.1) - both(0.1)", 0.1 * 2**0.5, 1),
    ],
)
def test_each_function_in_a_netlist(tmp_path, written, expected, bound):
    design = write_design(tmp_path, f".func both(x) {{agauss(0, x, 1)}}\nV1 out 0 {{{written}}}", LEVEL)
    result = cuffspice.verify(design, samples=SAMPLES, engine="symbolic")
    assert (result.measures["level"].nominal, sigma(result)) == (2, approx(expected, rel=0.06))
    assert np.abs(result.samples["level"] - 2).max() <= bound + 1e-12


def test_an_entry_of_vary_replaces_the_draw_in_its_target(tmp_path):
    design = write_design(tmp_path, ".param v=agauss(1, 5, 1)\nV1 out 0 {v}", LEVEL + "vary.v = { sigma = 0.1 }")
    assert sigma(cuffspice.verify(design, samples=SAMPLES, engine="symbolic")) == approx(0.1, rel=0.06)


@pytest.mark.parametrize(("avt", "is_told"), [(3e-3 * math.sqrt(2), False), (9e-3, True)])
def test_avt_and_the_kits_own_draw_are_never_both_counted(tmp_path, avt, is_told):
    kit = KIT + f'devices.nmos = {{ name = "fet", inner = "m0", avt = {avt} }}'
    result = on_kit(tmp_path, "I1 0 out 1u\nM1 out out 0 0 nmos w=2u l=2u", kit=kit, vary="mismatch", samples=600)
    assert (sigma(result), result.monte_carlo.variables) == (approx(1.5e-3, rel=0.1), 1)
    assert any("kit's holds" in warning for warning in result.warnings) == is_told


def test_a_device_without_mismatch_is_named(tmp_path):
    (warning,) = on_kit(tmp_path, "I1 0 out 1m\nX1 out a film\nX2 a 0 plain", samples=60).warnings
    assert "no mismatch for plain," in warning


def test_a_section_that_the_netlist_loads_pins_no_corner(tmp_path):
    netlist = ".lib /elsewhere/kit.lib usual_local\nI1 0 out {extra*1m}\nX1 out 0 film"
    result = on_kit(tmp_path, netlist, LEVEL + 'corners.process = "all"', samples=0)
    assert [corner.measures["level"] for corner in result.corners] == approx([5, 10])


def test_a_file_that_the_kit_lacks_is_named_once_a_device_is_missed(tmp_path):
    with pytest.raises(cuffspice.InputError, match=r"(?s)unknown subcircuit 'mim'.*lacks absent\.lib"):
        on_kit(tmp_path, "V1 out 0 1\nX1 out 0 mim")


def test_a_description_that_someone_sent_loads_no_program(tmp_path):
    (tmp_path / "model.osdi").write_bytes(b"")
    with pytest.raises(cuffspice.InputError, match="CUFFSPICE_OSDI"):
        on_kit(tmp_path, "V1 out 0 1\nN1 out 0 m\n.model m thing", kit='osdi = ["model.osdi"]\n' + KIT)


def test_a_draw_in_a_subcircuits_model_serves_all_the_devices_of_an_instance(tmp_path):
    pair = (
        ".subckt pair a b\nR1 a m film w=1u l=1u\nR2 m b film w=1u l=1u\n.model film r rsh={agauss(1k, 10, 1)}\n.ends"
    )
    result = cuffspice.verify(write_design(tmp_path, f"{pair}\nI1 0 out 1m\nX1 out 0 pair", LEVEL), samples=400)
    assert (result.monte_carlo.variables, sigma(result)) == (1, approx(0.02, rel=0.12))


def test_a_draw_may_be_a_point_of_a_table(tmp_path):
    design = write_design(tmp_path, "V1 out 0 {table(1, 0, 0, 2, agauss(2, 0.2, 1))}", LEVEL)
    assert sigma(cuffspice.verify(design, samples=400)) == approx(0.1, rel=0.12)


def test_an_outer_m_reaches_the_mismatch_law_of_a_kit(tmp_path):
    result = on_kit(
        tmp_path,
        ".subckt cell a b\nX1 a b counted\n.ends\nI1 0 out 4m\nX1 out 0 cell m=4",
        vary="mismatch",
        samples=400,
    )
    assert (result.measures["level"].nominal, sigma(result)) == (approx(1), approx(0.02, rel=0.12))


def test_a_card_may_name_a_kits_subcircuit_as_its_model(tmp_path):
    assert on_kit(tmp_path, "I1 0 out 1m\nR1 out 0 film area=4", samples=0).measures["level"].nominal == approx(1)
