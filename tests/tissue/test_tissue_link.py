"""A design's [tissue] table gives a tripole network its impedances, so that millimetres become volts."""

import subprocess
import sys

import pytest

from cuffspice.commands.load.command import load
from cuffspice.design.formula import evaluate
from cuffspice.errors import InputError
from cuffspice.netlist.build import build_circuit
from cuffspice.tissue import Cuff, Montage, Ring, Source, VolumeConductor

DESIGN = """netlist = "chain.cir"
[parameters]
length = "20mm"
offset = 0
rho = 1
[tissue]
cuff = { length = "length" }
rings = ["-7mm", "offset", "7mm"]
resistivity = "rho"
"""


def circuit(folder, text=DESIGN, **values):
    (folder / "chain.cir").write_text("Chain\nIemg 0 a 0\nR0 a 0 {z0}\n")
    (folder / "cuff.toml").write_text(text)
    return build_circuit(load(folder / "cuff.toml", set=values))


@pytest.mark.parametrize(("length", "rho"), [(20e-3, 1.0), (24e-3, 1.3)])
def test_the_formulas_give_what_the_field_gives_for_a_misplaced_ring(tmp_path, length, rho):
    formulas = circuit(tmp_path, length=length).parameters
    i_emg, z0, zt1, zt2, end_effect = (
        evaluate(formulas[name], {"offset": 0.5e-3, "rho": rho}) for name in ("i_emg", "z0", "zt1", "zt2", "end_effect")
    )
    conductor, source = VolumeConductor(Cuff(length)), Source(length / 2)
    centred, misplaced = (
        rho * conductor.interference(Montage((Ring(-7e-3), Ring(offset), Ring(7e-3)), (1, -2, 1)), source)
        for offset in (0, 0.5e-3)
    )
    assert i_emg * z0 / (z0 + zt1 + zt2) * (zt1 - zt2) == pytest.approx(abs(misplaced - centred), rel=0.005)
    assert end_effect == pytest.approx(abs(centred), rel=1e-5)


def test_five_rings_give_the_screened_chain_and_follow_the_screen(tmp_path):
    text = DESIGN.replace('["-7mm", "offset", "7mm"]', '["offset - 8mm", "-5mm", 0, "5mm", "8mm"]')
    formulas = circuit(tmp_path, text).parameters
    solved = VolumeConductor(Cuff(20e-3)).bore.impedances([Ring(x * 1e-3) for x in (-7.5, -5, 0, 5, 8)])
    found = {name: evaluate(formulas[name], {"offset": 0.5e-3, "rho": 1.0}) for name in solved}
    assert found == pytest.approx(solved, rel=0.005)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (DESIGN + '[vary]\nlength = { sigma = "1%" }', "vary.length.* changes 'length'"),
        (DESIGN + '[vary]\noffset = { sigma = "3mm" }', "vary.offset, at 4 sigma, takes 'offset'"),
        (DESIGN.replace('"7mm"]', '"10mm"]'), "cuff.toml: tissue: The ring at 10 mm .* outside its cuff"),
        (DESIGN + 'nerve = { radius = "1mm" }', "nerve .* does not fit"),
        (DESIGN + 'fibre = { offset = "0.6mm" }', "fibre, 0.6 mm .* outside its nerve"),
        (DESIGN + 'ring_width = "1 V"', "ring_width.* is in V"),
        (DESIGN.replace('"offset",', '"ofset",'), "Did you mean 'offset'"),
        (DESIGN.replace("rho = 1", "rho = 1\nz0 = 200"), r"parameters.z0: \[tissue\] gives"),
    ],
    ids=[
        "varied length",
        "wild draw",
        "ring outside",
        "wide nerve",
        "stray fibre",
        "wrong unit",
        "misspelt",
        "given twice",
    ],
)
def test_what_the_link_cannot_follow_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        circuit(tmp_path, text)


def test_loading_a_design_solves_no_field():
    program = "import sys, cuffspice; print(cuffspice.load('cuff').declared['z0'].unit, 'cuffspice.nerve.tissue' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout == "Ω False\n"
