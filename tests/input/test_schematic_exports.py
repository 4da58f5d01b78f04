"""Netlists as xschem and KiCad export them, against ngspice's own program on the same text."""

import math

import pytest
from pytest import approx

import cuffspice
from cuffspice.design.process import load_process
from support import BOLTZMANN, LEVEL, ROOM_KELVIN, ROOT, nominal_values, plain_ngspice, write_design

GAIN = 'measures.gain = { kind = "gain", input = "Vin", output = "out", at = "100meg" }\n'
GEOMETRY = """nf=2 ad='int((nf+1)/2) * W/nf * 0.18u' as='int((nf+2)/2) * W/nf * 0.18u'
+ pd='2*int((nf+1)/2) * (W/nf + 0.18u)' ps='2*int((nf+2)/2) * (W/nf + 0.18u)' nrd='0.18u / W' nrs='0.18u / W'
+ sa=0 sb=0 sd=0 m=1"""
XSCHEM = f"""**.subckt bench out
*.opin out
x1 in<0> out GND stage
V1 VDD GND 3.3
.save i(v1)
Vin in<0> GND dc 0.8 ac 1
**** begin user architecture code
.include KIT/design.ngspice
.lib KIT/sm141064.ngspice CORNER
.lib KIT/sm141064.ngspice res_typical
.param sw_stat_global=0 sw_stat_mismatch=0 W=7u
.option reltol=1e-6
.control
save all
op
print v(out)
ac lin 1 100meg 100meg
print vm(out)
quit
.endc
**** end user architecture code
**.ends

* expanding   symbol:  stage.sym # of pins=3
.subckt stage a y vss
*.ipin a
XM1 y a vss vss nfet_03v3 L=1u W=20u {GEOMETRY}
XR1 y VDD vss ppolyf_u_1k r_width=1e-6 r_length=30e-6 m=1
.ends

.GLOBAL GND
.GLOBAL VDD
.end
"""


@pytest.fixture(scope="module")
def kit():
    return str(load_process("gf180", ROOT, "test").library.parent)


def by_ngspice(kit, corner, folder):
    text = XSCHEM.replace("KIT", kit).replace("CORNER", corner)
    return list(plain_ngspice(f"** sch_path: bench.sch\n{text}", folder).values())


def test_an_xschem_export_that_loads_its_own_kit(tmp_path, kit, monkeypatch):
    monkeypatch.setenv("KIT_ROOT", kit)
    path = write_design(tmp_path, XSCHEM.replace("KIT", "$KIT_ROOT").replace("CORNER", "typical"), LEVEL + GAIN)
    result = cuffspice.verify(path)
    assert [m.nominal for m in result.measures.values()] == approx(by_ngspice(kit, "typical", tmp_path), rel=1e-4)
    assert any("'w' is a parameter both of nfet_03v3 and outside it" in note for note in result.warnings)


def test_a_process_takes_over_the_exports_corner(tmp_path, kit):
    netlist = XSCHEM.replace("KIT", "/on/another/machine").replace("CORNER", "ss")
    path = write_design(tmp_path, netlist, 'process = "gf180"\n' + LEVEL + GAIN)
    result, expected = cuffspice.verify(path, samples=0), by_ngspice(kit, "typical", tmp_path)
    assert [m.nominal for m in result.measures.values()] == approx(expected, rel=1e-4)
    assert any("the process gf180 loads its own models" in note for note in result.warnings)
    assert list(plain_ngspice(cuffspice.deck(path), tmp_path).values()) == approx(expected, rel=1e-4)


def test_a_kit_resistor_with_no_voltage_coefficient_makes_its_noise(tmp_path):
    netlist = "I1 0 out 1n\nXR1 out 0 0 ppolyf_u_1k r_width=1u r_length=30u\n.lib sm141064.ngspice res_typical"
    body = 'process = "gf180"\nmeasures.noise = { kind = "noise", output = "out", band = [1, 101] }\n' + LEVEL
    measures = cuffspice.verify(write_design(tmp_path, netlist, body), samples=0).measures
    ohms = measures["level"].nominal / 1e-9
    flicker = 2.62e-26 * 1e-9 / (30e-6 * 1e-6) * ohms**2 * math.log(101)  # the kit's kf, with af = 1
    assert measures["noise"].nominal == approx(math.sqrt(4 * BOLTZMANN * ROOM_KELVIN * ohms * 100 + flicker), rel=1e-3)


KICAD = """.title KiCad schematic
.include "FOLDER/load.lib"
.model __RV1 potentiometer( r=10k position=0.3 )
.model __D1 D
+ is=2n
.save all
.probe alli
.probe p(R1)
V1 +5V GND DC 5 SIN( 5 1 1k 0 0 0 ) AC 1 0
V2 /sheet/~{EN} GND PULSE( 0 5 0 1n 1n 1m 2m 0 )
R1 +5V Net-_R1-Pad2_ 1k
R2 /sheet/~{EN} /out 47k
ARV1 GND /out Net-_R1-Pad2_ __RV1
D1 /out Net-_R1-Pad2_ __D1
XU1 /out GND load
.end
"""


@pytest.mark.parametrize("folder", ["my models", "${KIPRJMOD}/my models", "C:/Users/me/project"])
def test_a_kicad_export(tmp_path, folder):
    body = LEVEL.replace('"out"', '["Net-(R1-Pad2)", "/out"]')
    path = write_design(tmp_path, "", body)
    home = tmp_path / ("my models" if "models" in folder else "")
    home.mkdir(exist_ok=True)
    (home / "load.lib").write_text(".subckt load a b\nR1 a b 6k\n.ends\n")
    (tmp_path / "circuit.cir").write_text(KICAD.replace("FOLDER", folder))
    lower = 1 / (1 / 3e3 + 1 / 6e3 + 1 / 47e3)
    assert nominal_values(path)["level"] == approx(5 * 7e3 / (8e3 + lower), rel=1e-4)
