"""A draw or a sweep of an element means the value on its card, whatever m it has or is within."""

import pytest
from pytest import approx

import cuffspice
from cuffspice.netlist.build import build_circuit
from cuffspice.report.schematic import schematic_svg
from support import LEVEL, write_design

FEED = "I1 0 out 1m\n"
LEG = ".subckt leg a\n{}\n.ends\n"
# Each gives 1 V, in proportion to the value that is named.
CASES = [
    (FEED + "R1 out 0 4k m=4", "R1", 4e3),
    (FEED + "X1 out leg m=4\n" + LEG.format("R1 a 0 8k m=2"), "X1.R1", 8e3),
    (FEED + "R1 out 0 twice 1k m=2\n.model twice res(r=2)", "R1", 1e3),
    (FEED + ".param n=4\nR1 out 0 4k m={n}", "R1", 4e3),
    ("R1 out 0 250\nX1 out leg m=4\n" + LEG.format("I1 0 a 1m"), "X1.I1", 1e-3),
    ("V1 in 0 1\nG1 0 out in 0 1m m=4\nR1 out 0 250", "G1", 1e-3),
]


@pytest.mark.parametrize(("netlist", "name", "written"), CASES)
def test_a_sweep_and_an_absolute_spread(tmp_path, netlist, name, written):
    path = write_design(tmp_path, netlist, LEVEL + f'vary."{name}" = {{ sigma = {written / 100} }}')
    swept = cuffspice.sweep(path, {name: [written, 2 * written]}, samples=2, refine=False, workers=1)
    assert swept.series("level").nominal == approx([1, 2])
    samples = cuffspice.verify(path, samples=100, workers=1).samples
    assert samples["level"] == approx(samples[name] / written)
    assert samples["level"].std() == approx(0.01, rel=0.25)


@pytest.mark.parametrize(
    ("process", "transistor", "name"),
    [
        ("generic035", "M1 a g 0 0 nmos", "X1.M1"),
        ("gf180", "M1 a g 0 0 nmos", "X1.M1"),
        ("gf180", "XM1 a g 0 0 nfet_03v3", "X1.XM1"),
    ],
)
def test_a_sweep_of_a_transistors_m_keeps_that_of_its_instance(tmp_path, process, transistor, name):
    netlist = ".global g\nV1 d 0 2\nV2 g 0 1.5\nX1 d leg m=4\nV3 e 0 2\nM2 e g 0 0 nmos w=2u l=1u\n"
    body = f"""
        process = "{process}"
        [measures]
        all = {{ kind = "dc", current = "V1" }}
        one = {{ kind = "dc", current = "V3" }}
    """
    path = write_design(tmp_path, netlist + LEG.format(f"{transistor} w=2u l=1u m=2"), body)
    table = cuffspice.sweep(path, f"{name}.m=2,3", refine=False, workers=1).to_table()
    assert table["all"] == approx([8 * table["one"][0], 12 * table["one"][0]], rel=1e-3)


def test_the_schematic_shows_both_values(tmp_path):
    picture = schematic_svg(build_circuit(cuffspice.load(write_design(tmp_path, CASES[0][0], LEVEL))))
    assert ">4 kΩ<" in picture
    assert ">1 kΩ in all<" in picture
