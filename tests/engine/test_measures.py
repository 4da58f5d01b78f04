"""Each kind of measure against a closed form."""

import math

import pytest
from pytest import approx
from scipy.integrate import quad

import cuffspice
from support import BOLTZMANN, ROOM_KELVIN, write_design

FOUR_KT = 4 * BOLTZMANN * ROOM_KELVIN
LOW_PASS = "Vin in 0 0\nR1 in out 1k\nC1 out 0 159n"
CORNER = 1 / (2 * math.pi * 1e3 * 159e-9)


@pytest.fixture
def measure(tmp_path):
    def run(netlist, keys, extra=""):
        return cuffspice.verify(write_design(tmp_path, netlist, f"{extra}\n[measures]\nm = {{ {keys} }}")).measures["m"]

    return run


def test_dc_voltage_and_current(measure):
    divider = "V1 in 0 3\nR1 in out 2k\nR2 out 0 1k"
    assert measure(divider, 'kind="dc", output=["in", "out"]').nominal == approx(2)
    assert measure(divider, 'kind="dc", current="v1"').nominal == approx(1e-3)
    assert measure(divider, 'kind="dc", current="v1", signed=true').nominal == approx(-1e-3)


@pytest.mark.parametrize("frequency", [0, 1e3, 1e6])
def test_gain(measure, frequency):
    gain = measure(LOW_PASS, f'kind="gain", input="Vin", output="out", at={frequency}')
    assert gain.nominal == approx(1 / math.hypot(1, frequency / CORNER), rel=1e-9)


def test_the_measure_sets_the_drive_and_weights_it(measure):
    summer = "V1 a 0 0 ac 7\nV2 b 0 ac 3 90\nV3 c 0 ac 5\nR1 a out 1k\nR2 b out 1k\nR3 c out 1k"
    assert measure(summer, 'kind="gain", input={V1=2, V2=-0.5}, output="out", at=1').nominal == approx(0.5)


def test_a_limit_in_decibels_is_an_amplitude_ratio(measure):
    gain = measure("V1 a 0 0\nE1 out 0 a 0 999", 'kind="gain", input="V1", output="out", at=1, min="60dB"')
    assert (gain.min, gain.passed) == (approx(1000), False)


@pytest.mark.parametrize("reference", [0, 1, 700])
def test_upper_bandwidth(measure, reference):
    bandwidth = measure(LOW_PASS, f'kind="bandwidth", input="Vin", output="out", at={reference}')
    assert bandwidth.nominal == approx(math.sqrt(CORNER**2 + 2 * reference**2), rel=1e-6)


def test_lower_bandwidth(measure):
    high_pass = "Vin in 0 0\nC1 in out 159n\nR1 out 0 1k"
    bandwidth = measure(high_pass, 'kind="bandwidth", input="Vin", output="out", at="10meg", edge="lower"')
    assert bandwidth.nominal == approx(CORNER, rel=1e-6)


def test_bandwidth_finds_a_notch_narrower_than_the_sweep_step(measure):
    notch = "Vin in 0 0\nR1 in out 1\nL1 out x 30m\nC1 x 0 1u"
    edge = (math.sqrt(1 + 4 * 30e-3 / 1e-6) - 1) / (2 * 30e-3) / (2 * math.pi)
    assert measure(notch, 'kind="bandwidth", input="Vin", output="out", at=1').nominal == approx(edge, rel=1e-6)


def test_a_bandwidth_that_does_not_exist_has_no_value_and_misses_its_limit(measure):
    flat = measure("Vin in 0 0\nR1 in out 1k\nR2 out 0 1k", 'kind="bandwidth", input="Vin", output="out", at=1, min=1')
    assert (flat.nominal, flat.passed) == (None, False)
    assert "half power" in flat.reason


@pytest.mark.parametrize(("lower", "expected"), [(1001, 20 * math.log10(0.5 / (1001 / 2001 - 0.5))), (1000, 300)])
def test_rejection(measure, lower, expected):
    bridge = f"Vc c 0 0\nVd a c 0\nR1 a p 1k\nR2 p 0 1k\nR3 c n 1k\nR4 n 0 {lower}"
    rejection = measure(bridge, 'kind="rejection", input="Vd", against="Vc", output=["p", "n"], at=50')
    assert rejection.nominal == approx(expected, abs=1e-6)


@pytest.mark.parametrize(("gain", "poles"), [(100, 2), (-100, 2), (100, 3)])
def test_phase_margin(measure, gain, poles):
    stages = "".join(f"R{n} a{n} b{n} 1k\nC{n} b{n} 0 159n\nE{n} a{n + 1} 0 b{n} 0 1\n" for n in range(poles))
    loop = f"Vin in 0 0\nEgain a0 0 in 0 {gain}\n{stages}"
    margin = measure(loop, f'kind="phase_margin", input="Vin", output="a{poles}", at=1')
    assert margin.nominal == approx(180 - poles * math.degrees(math.acos(100 ** (-1 / poles))), abs=1e-3)


@pytest.mark.parametrize("band", [(1, 1e5), (1, 3e3), (37, 1234.5), (999, 1001)])
def test_noise_reaches_the_exact_band_edges(measure, band):
    low, high = band
    keys = f'kind="noise", output="out", band=[{low}, {high}]'
    at_output = math.sqrt(FOUR_KT * 1e3 * CORNER * (math.atan(high / CORNER) - math.atan(low / CORNER)))
    assert measure(LOW_PASS, keys).nominal == approx(at_output, rel=2e-5)
    assert measure(LOW_PASS, keys + ', input="Vin"').nominal == approx(
        math.sqrt(FOUR_KT * 1e3 * (high - low)), rel=2e-5
    )


@pytest.mark.parametrize("resistance", [1e3, 1e5, 1e7])
def test_noise_across_a_sharp_resonance_is_kt_over_c(measure, resistance):
    noise = measure(
        f"R1 out 0 {resistance}\nL1 out 0 7m\nC1 out 0 1u", 'kind="noise", output="out", band=[0.01, "100meg"]'
    )
    assert noise.nominal == approx(math.sqrt(BOLTZMANN * ROOM_KELVIN / 1e-6), rel=2e-4)


def test_input_noise_where_the_gain_falls_and_is_below_ngspices_floor(measure):
    netlist = LOW_PASS + "\nE1 a 0 out 0 1e-12\nR2 a b 1u\nR3 b 0 1u"
    noise = measure(netlist, 'kind="noise", input="Vin", output="b", band=[1, "30k"]')
    power, _ = quad(lambda f: FOUR_KT * (1e3 + 0.5e-6 * (1 + (f / CORNER) ** 2) / 0.5e-12**2), 1, 3e4)
    assert noise.nominal == approx(math.sqrt(power), rel=2e-4)


def test_noise_contributors_by_device_and_mechanism(measure):
    netlist = """
        I1 0 a 1m
        D1 a 0 junction
        .model junction d(kf=1e-15)
        R1 a b 10
        R1_thermal b out 30
        C1 out 0 1f
    """
    noise = measure(netlist, 'kind="noise", output="out", band=[1, "10k"]')
    slope = (BOLTZMANN * ROOM_KELVIN / 1.602177e-19 / 1e-3) ** 2
    shot, flicker = 2 * 1.602177e-19 * 1e-3 * 9999 * slope, 1e-15 * 1e-3 * math.log(1e4) * slope
    per_ohm = FOUR_KT * 9999
    total = shot + flicker + 40 * per_ohm
    assert noise.nominal == approx(math.sqrt(total), rel=1e-4)
    devices = {"D1": (shot + flicker) / total, "R1_thermal": 30 * per_ohm / total, "R1": 10 * per_ohm / total}
    assert noise.noise_sources == approx(devices, rel=1e-3)
    assert list(noise.noise_sources) == sorted(devices, key=devices.get, reverse=True)
    assert noise.noise_mechanisms == approx(
        {"thermal": 40 * per_ohm / total, "shot": shot / total, "flicker": flicker / total}, rel=1e-3
    )
    assert sum(noise.noise_sources.values()) == approx(1)


def test_a_resistors_own_temperature_counts_in_its_noise(measure):
    noise = measure("R1 out 0 1k temp=127", 'kind="noise", output="out", band=[1, 101]')
    assert noise.nominal == approx(math.sqrt(4 * BOLTZMANN * 400.15 * 1e3 * 100), rel=1e-5)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ('take="settling"', 1e-3 * math.log(100)),
        ('take="settling", within="0.2V", target=2', 1e-3 * math.log(10)),
        ('take="rise"', 1e-3 * math.log(9)),
        ('take="crossing", target=1', 1e-3 * math.log(2)),
        ('take="mean"', 2 * (1 - 1 / 15)),
        ('take="rms"', 2 * math.sqrt(1 - 1.5 / 15)),
        ('take="min", start="1m"', 2 * (1 - math.exp(-1))),
        ('take="peak_to_peak", start="1m"', 2 * math.exp(-1)),
        ('take="final"', 2),
        ('take="max"', 2),
        ('take="peak"', 2),
    ],
)
def test_step_response(measure, keys, expected):
    step = "Vin in 0 pulse(0 2 0 1n 1n 1 2)\nR1 in out 1k\nC1 out 0 1u"
    assert measure(step, f'kind="transient", output="out", stop="15m", {keys}').nominal == approx(expected, rel=2e-4)


def test_an_output_still_moving_has_no_settling_time(measure):
    slow = measure(
        "Vin in 0 pulse(0 2 0 1n 1n 1 2)\nR1 in out 1k\nC1 out 0 1u",
        'kind="transient", output="out", stop="3m", take="settling"',
    )
    assert slow.nominal is None


def test_overshoot(measure):
    ringing = "Vin in 0 pulse(0 1 0 1n 1n 1 2)\nR1 in a 1k\nL1 a out 1\nC1 out 0 1u"
    overshoot = measure(ringing, 'kind="transient", output="out", stop="30m", take="overshoot"')
    assert overshoot.nominal == approx(math.exp(-math.pi / math.sqrt(3)), rel=1e-3)


@pytest.mark.parametrize(("take", "expected"), [("thd", 0.025 / 1.075), ("amplitude", 1.075)])
def test_harmonics_of_a_cubic(measure, take, expected):
    cubic = "Vin in 0 sin(0 1 1k)\nB1 out 0 v=v(in) + 0.1*v(in)*v(in)*v(in)"
    keys = f'kind="transient", output="out", stop="2.3m", take="{take}", frequency="1k"'
    assert measure(cubic, keys).nominal == approx(expected, rel=1e-4)


@pytest.mark.parametrize(("take", "expected"), [("crosstalk", -40), ("error", 0.01), ("gain_spread", 2 / 11)])
def test_matrix(measure, take, expected):
    mixer = "V1 a 0 0\nV2 b 0 0\nB1 x 0 v=10*v(a) + 0.1*v(b)\nB2 y 0 v=12*v(b)"
    keys = f'kind="matrix", inputs=["V1", "V2"], outputs=["x", "y"], at=1, ideal=[{{V1=1}}, {{V2=1}}], take="{take}"'
    assert measure(mixer, keys).nominal == approx(expected)


def test_gate_area(measure):
    netlist = "V1 a 0 1\nM1 a a 0 0 nmos w=2u l=1u m=3\nM2 a a 0 0 nmos w=4u l=1u"
    assert measure(netlist, 'kind="area", take="gate"', 'process="generic035"\nsamples=0').nominal == approx(
        10e-12, rel=1e-9, abs=0
    )


def test_expressions_and_settings(tmp_path):
    body = """
        parameters = { r = "1k" }
        [measures]
        ratio = { kind = "expression", value = "High / low * r / 1k" }
        high = { kind = "dc", output = "out", set = { r = "3k" } }
        low = { kind = "dc", output = "out" }
        undefined = { kind = "expression", value = "1 / (low - low)" }
        hidden = { kind = "expression", value = "undefined > 0 ? 1 : 0" }
    """
    measures = cuffspice.verify(write_design(tmp_path, "V1 in 0 1\nR1 in out 1k\nR2 out 0 {r}", body)).measures
    assert [one.nominal for one in measures.values()] == [approx(1.5), approx(0.75), approx(0.5), None, None]


def test_operating_points_and_the_saturation_warning(tmp_path):
    netlist = """
        .model n nmos level=1 vto=0.5 kp=100u
        Vg g 0 1.5
        Vd d 0 3
        Vlow low 0 0.2
        M1 d g 0 0 n w=2u l=1u
        M2 0 g low 0 n w=2u l=1u
    """
    result = cuffspice.verify(write_design(tmp_path, netlist, 'measures.i = { kind = "dc", current = "Vd" }'))
    good, squeezed = result.transistors["M1"], result.transistors["M2"]
    assert (good.region, good.current, good.gm_over_id, good.headroom) == (
        "saturation",
        approx(1e-4),
        approx(2),
        approx(2),
    )
    assert (squeezed.region, squeezed.headroom) == ("triode", approx(-0.8))
    assert [warning.split(":")[0] for warning in result.warnings] == ["M2 is out of saturation"]
