"""Netlists as LTspice writes them. Each expected value is a closed form."""

import math

import pytest
from pytest import approx

import cuffspice
from support import BOLTZMANN, ROOM_KELVIN, nominal_values, write_design

S = 2j * math.pi * 1e4
GAIN = 'measures.m = { kind = "gain", input = "V1", output = "out", at = "10k" }\n'
LEVEL = 'measures.m = { kind = "dc", output = "out" }\n'
NOISE = 'measures.m = { kind = "noise", output = "out", band = [1, 101] }\n'


def parallel(*impedances):
    return 1 / sum(1 / z for z in impedances)


def measured(folder, cards, body):
    return nominal_values(write_design(folder, cards + "\n.backanno\n.end", body))["m"]


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16-le"])
@pytest.mark.slow
def test_a_whole_export(tmp_path, encoding):
    export = r"""* C:\Users\Zoë\Documents\LTspice\inverting.asc
V1 in 0 SINE(0 10m 1k 0 0 0 0) AC 1 Rser=50
R1 N001 in 1k tol=1 pwr=0.1
R§Feedback out N001 {Rf}
C1 out N001 0.001µ V=50 Irms=0 Rser=0 Lser=0 mfg="Müller Parts" pn="12 345" type="X7R"
X§U1 N001 0 out opamp Aol=100K GBW=1Meg ;§pnba invin)noninvin)out
.model D D
.lib C:\Program Files\LTC\LTspiceXVII\lib\cmp\standard.dio
.lib opamp.sub
.param Rf 10k
.step param Rf list 10k 20k
.meas AC g FIND V(out) AT 1k
;tran 10m
.options plotwinsize=0
.ac dec 100 1 1Meg
.backanno
.end
"""
    path = write_design(tmp_path, "", GAIN)
    (tmp_path / "circuit.cir").write_bytes(export.replace("\n", "\r\n").encode(encoding))
    feedback, open_loop = parallel(1e4, 1 / (S * 1e-9)), 1 / (1e-5 + S / (2 * math.pi * 1e6))
    expected = abs(feedback / (1050 + (1050 + feedback) / open_loop))
    assert nominal_values(path)["m"] == approx(expected, rel=1e-6)
    assert cuffspice.derive(path).measures["m"].magnitude == approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("cards", "load"),
    [
        ("L1 out 0 1u", S * 1e-6 + 1e-3),
        ("L1 out 0 1u Rser=0", S * 1e-6),
        ("L1 out 0 1u\nL2 a 0 1u\nK1 L1 L2 0.5", S * 1e-6),
        ("L1 out 0 1m Ipk=1 Rser=20 Rpar=300 Cpar=100n", parallel(S * 1e-3 + 20, 300, 1 / (S * 1e-7))),
        ("L1 out 0 1m Rser=20 Cpar=100n m=2", parallel(S * 1e-3 + 20, 1 / (S * 1e-7)) / 2),
        (
            "C1 out 0 1u Rser=5 Lser=100u RLshunt=9 Rpar=70 Cpar=200n",
            parallel(1 / (S * 1e-6) + 5 + parallel(S * 1e-4, 9), 70, 1 / (S * 2e-7)),
        ),
        ("V2 out 0 0 Rser=30 Cpar=1u", parallel(30, 1 / (S * 1e-6))),
        ("B1 out 0 I=V(out)/40 Rpar=40 tripdv=1 tripdt=1n", 20),
        ("B1 out 0 R=25", 25),
        ("G1 out 0 out 0 table=(-1 -0.1, 1 0.1)", 10),
    ],
    ids=lambda case: case if isinstance(case, str) else "",
)
def test_the_impedance_of_a_part(tmp_path, cards, load):
    gain = measured(tmp_path, "V1 in 0 SINE() AC 1\nR1 in out 10\n" + cards, GAIN)
    assert gain == approx(abs(load / (load + 10)), rel=1e-8)


def test_a_glob_leaves_parasitics_alone_unless_it_names_them(tmp_path):
    body = LEVEL + 'vary = { "L*" = { sigma = "1%" }, "R*" = { sigma = "1%" }, "L2*_Rser" = { sigma = "5%" } }'
    path = write_design(tmp_path, "V1 in 0 1\nR1 in out 10\nL1 out a 1m Rser=3\nL2 a 0 1m Rser=7", body)
    samples = cuffspice.verify(path, samples=4).samples
    assert set(samples) - {"sample", "m"} == {"L1", "L2", "R1", "L2_Rser"}
    assert samples["m"] == approx((3 + samples["L2_Rser"]) / (3 + samples["L2_Rser"] + samples["R1"]))


@pytest.mark.parametrize(
    ("card", "response"),
    [
        ("E1 out 0 in 0 Laplace=1/(1+s/(2*pi*f0))", 1 / (1 + S / (2e3 * math.pi))),
        ("E1 out 0 in 0 Laplace = -3*s^2/(s^2 + 4e4*s + 2e9) window=1m nfft=1024", S**2 * 3 / (S**2 + 4e4 * S + 2e9)),
        ("E1 out 0 in 0 Laplace=(1+s*1u)**-8", (1 + S * 1e-6) ** -8),
        ("E1 out 0 in 0 Laplace=1/(1+s/1k) - 2/(1+s/1meg) + 0.5", 1 / (1 + S / 1e3) - 2 / (1 + S / 1e6) + 0.5),
        ("G1 out 0 in 0 Laplace=1m/(1+s*20u) m=2\nR1 out 0 1k", 2 / (1 + S * 2e-5)),
        ("B1 out 0 V=3*V(in) Laplace=1/(1+s*20u)", 3 / (1 + S * 2e-5)),
        ("E1 out 0 LAPLACE {V(in)*2} = {1/(1+s*20u)}", 2 / (1 + S * 2e-5)),
        ("G1 0 out LAPLACE {V(in,0)} {s/(1+s*20u)}\nR1 out 0 1", S / (1 + S * 2e-5)),
        ("E1 out 0 in out Laplace=5e4/s", 1 / (1 + S / 5e4)),
        ("E1 out 0 in 0 Laplace=4", 4),
    ],
    ids=lambda case: case[:44] if isinstance(case, str) else "",
)
def test_a_laplace_source(tmp_path, card, response):
    assert measured(tmp_path, ".param f0=1k\nV1 in 0 0\n" + card, GAIN) == approx(abs(response), rel=1e-8)


def test_a_laplace_source_keeps_its_sign_in_time_follows_a_draw_and_makes_no_noise(tmp_path):
    netlist = "V1 in 0 PWL(0 0 +1n 1)\nE1 a 0 in 0 Laplace=-2/(1+s*tau)\nR1 a out 1k\n.param tau=1m"
    body = NOISE + 'measures.end = { kind = "transient", output = "out", stop = "1m", take = "final" }\n'
    samples = cuffspice.verify(
        write_design(tmp_path, netlist, body + 'vary.tau = { sigma = "20%" }'), samples=3
    ).samples
    assert samples["end"] == approx([-2 * (1 - math.exp(-1e-3 / tau)) for tau in samples["tau"]], rel=1e-4)
    assert samples["m"] == approx(math.sqrt(4 * BOLTZMANN * ROOM_KELVIN * 1e3 * 100), rel=1e-5)


@pytest.mark.parametrize(
    ("model", "volts", "amperes"),
    [
        ("Ron=2 Roff=1k Vfwd=0.4", 0.3, 0.3e-3),
        ("Ron=2 Roff=1k Vfwd=0.4 noiseless", 1.0, 0.4e-3 + 0.3),
        ("Vfwd=0.4", 1.0, 0.6),
        ("Ron=2 Vfwd=0.4 Vrev=5 Rrev=10", -6.0, -0.1),
        ("Ron=2 Vfwd=0.4 epsilon=0.2", 0.5, 0.1**2 / (2 * 0.2 * 2)),
        ("Ron=2 Vfwd=0.4 epsilon=0.2", 1.0, 0.25),
    ],
)
def test_an_ideal_diode(tmp_path, model, volts, amperes):
    cards = f"V1 a 0 {volts}\nD1 a 0 ideal\n.model ideal D({model})\nH1 out 0 V1 -1"
    assert measured(tmp_path, cards, LEVEL) == approx(amperes, rel=1e-8)


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("V(a)**3", -8), ("pow(V(a),2)", 4), ("pwr(V(a),3)", 8), ("pwrs(V(a),2)", -4), ("(-2)**3", -8),
        ("if(V(b),1,2)", 2), ("V(b) | V(a)>0", 0), ("!V(b)", 1), ("inv(V(b))+buf(2*V(b))", 2), ("u(V(a)+2)", 0),
        ("round(V(a)-0.5)", -3), ("hypot(V(a),1.5)", 2.5), ("temp", 27), ("mc(3,0.1)+gauss(1)+flat(1)", 3),
    ],
)  # fmt: skip
def test_formulas_mean_what_they_do_in_ltspice(tmp_path, formula, value):
    assert measured(tmp_path, f"V1 a 0 -2\nV2 b 0 0.4\nB1 out 0 V={formula}", LEVEL) == approx(value)


def test_the_slope_of_an_odd_power_of_a_negative_voltage(tmp_path):
    assert measured(tmp_path, "V1 a 0 -2\nB1 out 0 V=V(a)**3+V(a)", GAIN) == approx(13)


def test_a_switch_with_negative_hysteresis_is_gradual(tmp_path):
    cards = "I1 0 out 1m\nV1 c 0 2\nS1 out 0 c 0 soft\n.model soft SW(Ron=10 Roff=100k Vt=2 Vh=-0.5)"
    assert measured(tmp_path, cards, LEVEL) == approx(1e-3 * math.sqrt(10 * 1e5), rel=1e-5)


def test_a_power_transistor_has_its_source_twice(tmp_path):
    cards = "V1 g 0 1\nV2 d 0 -5\nM1 d 0 g g fet\n.model fet VDMOS(pchan Vto=-0.5 Kp=2 ksubthres=0.01 mfg=Acme Vds=-30)"
    assert measured(tmp_path, cards + "\nH1 out 0 V2 1", LEVEL) == approx(2 / 2 * 0.5**2, rel=1e-3)


@pytest.mark.parametrize(
    ("cards", "message"),
    [
        ("E1 a 0 out 0 Laplace=exp(-s*1m)", "ratio of polynomials"),
        ("E1 a 0 out 0 Laplace=1/(0*s)", "denominator"),
        ("E1 a 0 FREQ {V(out)} = (1,0,0) (10,-20,-90)", "as a LAPLACE source"),
        ("B1 a 0 V=V(out)^2", "exclusive or"),
        ("B1 a 0 V=idt(V(out))", "Use a Laplace source"),
        ("B1 a 0 V=I(R1)", "0 V source in series"),
        ("V2 a 0 SINE(0 1 1k 0 0 0 3)", "cannot stop after some cycles"),
        ("V2 a 0 PWL file=points.txt", "reads no file"),
        ("V2 a 0 PWL REPEAT FOREVER (0 0 1m 1) ENDREPEAT", "r=0"),
        (".ic V(out)=1 I(L1)=0", "A current cannot be given"),
        ("S1 out 0 out 0 s\n.model s SW(Ron=1 Vser=0.6)", "small negative Vh"),
        (
            "D1 out 0 1N4148\n.model D D\n.lib C:\\lib\\cmp\\standard.dio",
            "unknown model '1n4148'.*define it with .model",
        ),
        ("A1 out 0 0 0 0 0 a 0 SCHMITT Vt=1", "Use B sources"),
        ("L1 out 0 1m\nL1_Rser out 0 1m Rser=1", "name L1_Rser is taken"),
    ],
)
def test_what_cannot_be_honoured_is_refused_with_its_cure(tmp_path, cards, message):
    with pytest.raises(cuffspice.InputError, match=f"circuit.cir:[45]: .*{message}"):
        measured(tmp_path, "V1 out 0 1\nR1 out 0 1k\n" + cards, LEVEL)
