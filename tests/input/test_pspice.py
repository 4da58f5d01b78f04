"""Op-amp macro-models in PSpice's forms, against closed forms or ngspice's own program."""

import math

import pytest
from pytest import approx

import cuffspice
from support import BOLTZMANN, ROOM_KELVIN, nominal_values, plain_ngspice, write_design

LEVEL = 'measures.m = { kind = "dc", output = "out" }\n'
GAIN = 'measures.gain = { kind = "gain", input = "V1", output = "out", at = "20k" }\n'
NOISE = 'measures.noise = { kind = "noise", output = "out", band = [1, 101] }\n'
BENCH = "V1 in 0 DC 0.1 AC 1\nVP vp 0 9\nVN vn 0 -9\nX1 in fb vp vn out AMP/XY\nR1 fb 0 1k\nR2 out fb 19k\n"
BOYLE = """
.SUBCKT AMP/XY 1 2 3 4 5
  {pair}
  CIN 11 12 3E-12
  CMIL 6 7 18.0E-12
  DHI 5 20 DCL
  DLO 21 5 DCL
  EMID 30 0 POLY(2) (3,0) (4,0) 0 .5 .5
  FOUT 7 30 POLY(3) VSN VHI VLO 0 7E6 -7E6 7E6
  GDM 6 0 11 12 160E-6
  GCM 0 6 10 30 3E-9
  RINT 6 9 120.0E3 TC=1E-4,2E-7
  ROA 7 5 90
  ROB 7 30 110
  VSN 9 0 DC 0
  VHI 3 20 DC 1.900
  VLO 21 4 DC 1.900
.MODEL DCL D(IS=700.0E-18)
.MODEL QIN NPN(IS=700.0E-18 BF=140)
.MODEL JIN PJF(IS=9E-12 BETA=210E-6 VTO=-1)
.ENDS
"""
MODERN = """
.SUBCKT AMP/XY IN+ IN- VCC VEE OUT PARAMS: GBW = 2MEG
.MODEL R_NOISELESS RES (T_ABS=-273.15)
.MODEL ESD_SW VSWITCH(Ron=50 Roff=1e12 Von=500e-3 Voff=100e-3)
E_MID MID 0 VALUE = {(V(VCC)+V(VEE))/2}
X_GM IN+ IN- $N_0001 MID LIMITED PARAMS: GAIN=1E-3 MOST=1E-4
R_1 $N_0001 MID R_NOISELESS 100MEG
C_1 $N_0001 MID {1E-3/(2*3.14159265359*GBW)}
S_ESD IN+ VCC IN+ VCC ESD_SW
E_O N2 MID VALUE={IF(V($N_0001,MID)>8 | V($N_0001,MID)<-8,
+ 8*SGN(V($N_0001,MID)), V($N_0001,MID))}
V_S N2 OUT 0V
G_CL $N_0001 MID TABLE {I(V_S)} = (-1,-1)(-25E-3,0)
+(25E-3,0)(1,1)
G_Q VCC VEE VALUE={1E-3*(1+0.002*(TEMP-27))}
.ENDS AMP/XY
*$
.SUBCKT LIMITED VC+ VC- IOUT+ IOUT- PARAMS: GAIN=1 MOST=1
G1 IOUT- IOUT+ VALUE={LIMIT(GAIN*V(VC+,VC-),-MOST,MOST)}
.ENDS
.PROBE64 V(alias(*))
"""


@pytest.mark.parametrize(
    "pair",
    [
        "Q1 11 2 10 QIN\nQ2 12 1 10 QIN 1.01\nIT 10 4 DC 8E-6\nRA 3 11 6E3\nRB 3 12 6E3",
        "J1 11 2 10 JIN\nJ2 12 1 10 JIN\nIT 3 10 DC 120E-6\nRA 4 11 6E3\nRB 4 12 6E3",
    ],
    ids=["bipolar", "jfet"],
)
def test_a_boyle_model_gives_what_ngspice_does(tmp_path, pair):
    netlist = BENCH + BOYLE.format(pair=pair)
    control = ".options reltol=1e-6\n.control\nop\nprint v(out)\nac lin 1 20k 20k\nprint vm(out)\nquit\n.endc\n.end\n"
    original = plain_ngspice(f"Original\n{netlist}{control}", tmp_path)
    measures = cuffspice.verify(write_design(tmp_path, netlist, LEVEL + GAIN)).measures
    assert original["v(out)"] == approx(2, rel=0.01)
    assert [measures["m"].nominal, measures["gain"].nominal] == approx(list(original.values()), rel=1e-5)


def test_a_behavioural_model_has_its_gain_and_only_the_noise_of_its_feedback(tmp_path):
    measures = cuffspice.verify(write_design(tmp_path, BENCH + MODERN, LEVEL + GAIN + NOISE)).measures
    level = 1 / (1 / 20 + 1e-5)
    assert measures["m"].nominal == approx(0.1 * level, rel=1e-6)
    assert measures["gain"].nominal == approx(abs(1 / (1 / level + 1j * 2e4 / 2e6)), rel=1e-6)
    assert measures["noise"].nominal == approx(level * math.sqrt(4 * BOLTZMANN * ROOM_KELVIN * 950 * 100), rel=1e-4)


@pytest.mark.parametrize(
    ("cards", "ohms"),
    [
        ("R1 out 0 RM 1K\n.MODEL RM RES(R=2 DEV=5% LOT/1/GAUSS 1% TC1=0.01)", 2000 * 1.2),
        ("R1 out 0 RM 1K\n.MODEL RM RES(TC1=0.01 T_ABS=77)", 1500),
        ("R1 out 0 RM 1K\n.MODEL RM RES(TC1=0.01 T_REL_GLOBAL=10)", 1300),
        ("R1 out 0 RM 1K\n.MODEL RM RES(TC1=0.01 T_MEASURED=37)", 1100),
        ("R1 out 0 RB 1K\n.MODEL RB AKO:RA RES(R=3)\n.MODEL RA RES(R=2 TC1=0.01)", 3000 * 1.2),
        ("S1 out 0 c 0 SM\nV1 c 0 3\n.MODEL SM VSWITCH(RON=10 ROFF=100K VON=2 VOFF=1)", 10),
        ("S1 out 0 c 0 SM\nV1 c 0 3\n.MODEL SM VSWITCH RON=10, ROFF=100K, VON=1, VOFF=2", 1e5),
        ("S1 out 0 c 0 SM\nV1 c 0 1.75\n.MODEL SM VSWITCH(RON=10 ROFF=100K VON=2 VOFF=1)", 1e3 * 1e-4 ** (3 / 8 - 2 / 64)),
        ("S1 out 0 c 0 SM\nV1 c 0 3\n.MODEL SM VSWITCH(RON=10 VT=2 VH=0.5)", 10),
        ("W1 out 0 V1 WM\nV1 c 0 0\nI2 0 c 0.5m\n.MODEL WM ISWITCH(RON=10 ROFF=100K)", 1e3),
        ("G1 out 0 TABLE {V(out)} ((0,0) (10,1E-3))", 1e4),
        ("G1 out 0 TABLE {V(out)} = 0,0 10,{2*1E-3}", 5e3),
        ("G1 out 0 POLY(1),(out,0) 0,1E-3", 1e3),
        ("E1 out 0 VALUE={PWR(V(c),3)}\nV1 c 0 -0.1", 1e3),
    ],
    ids=lambda case: case[-40:] if isinstance(case, str) else "",
)  # fmt: skip
def test_the_resistance_of_a_part_at_47_celsius(tmp_path, cards, ohms):
    path = write_design(tmp_path, "I1 0 out 1u\n" + cards, "temperature = 47\n" + LEVEL)
    assert nominal_values(path)["m"] == approx(1e-6 * ohms, rel=1e-6)


def test_a_resistor_at_its_own_temperature_makes_the_noise_of_that(tmp_path):
    path = write_design(tmp_path, "R1 out 0 HOT 1K\nR2 out 0 1T\n.MODEL HOT RES(T_ABS=126.85)", NOISE)
    assert nominal_values(path)["noise"] == approx(math.sqrt(4 * BOLTZMANN * 400 * 1e5), rel=1e-5)


def test_capacitor_and_inductor_models_multiply(tmp_path):
    netlist = "V1 in 0 0\nL1 in out LM 1m\nC1 out 0 CM 1n\n.MODEL LM IND(L=2)\n.MODEL CM CAP(C=3 VC1=0)"
    gain = nominal_values(write_design(tmp_path, netlist, GAIN))["gain"]
    assert gain == approx(1 / (1 - (2 * math.pi * 2e4) ** 2 * 6e-12))


@pytest.mark.parametrize(
    ("cards", "message"),
    [
        ("C1 out 0 CM 1n\n.MODEL CM CAP(VC1=0.1)", "vc1= in the model cm"),
        ("G1 out 0 TABLE {V(out)} = (1,0) (0,1)", "must rise"),
        ("D1 out 0 DA\n.MODEL DA AKO:DB D", "AKO names the model 'db'"),
        ("D1 out 0 DA\n.MODEL DA AKO:DA D", "too long a chain"),
        ("$CDNENCSTART\neee8c5c7", "encrypted"),
    ],
)
def test_what_cannot_be_honoured_is_refused(tmp_path, cards, message):
    with pytest.raises(cuffspice.InputError, match=message):
        cuffspice.verify(write_design(tmp_path, "V1 out 0 1\n" + cards, LEVEL))


def test_one_note_serves_a_whole_file(tmp_path):
    netlist = "I1 0 out 1M\n" + "".join(f"R{n} out 0 {n}M\n" for n in range(1, 14))
    (note,) = cuffspice.verify(write_design(tmp_path, netlist, LEVEL)).warnings
    assert "circuit.cir:2: '1M' is milli" in note
    assert note.endswith("Likewise at lines 3, 4, 5, 6, 7, 8, 9, 10, 11, 12 and 3 more.")
