"""Impedance, unity frequency, phase and spot noise, against closed forms, in a report and in plain ngspice."""

import math

import pytest
from measure_runs import design_of, printed_by_deck, results, values
from pytest import approx

import cuffspice
from support import BOLTZMANN, ROOM_KELVIN

BAND_PASS = "V1 in 0 0\nC1 in a 1u\nR1 a 0 1k\nE1 b 0 a 0 -100\nR2 b out 1k\nC2 out 0 1n"
SLOW, FAST = 1e-3, 1e-6


def checked(folder, netlist, deck_within=1e-6, **measures):
    found = results(folder, netlist, **measures)
    assert {each.cross_check.status for each in found.values()} == {"agrees"}
    nominal = {name: each.nominal for name, each in found.items()}
    assert {name: each.cross_check.value for name, each in found.items()} == approx(nominal, rel=1e-4)
    assert printed_by_deck(folder) == approx(nominal, rel=deck_within)
    return nominal


@pytest.mark.parametrize("source", ["V1 in 0 0", "V1 0 in 0", "I1 0 in 0", "I1 in 0 0"])
@pytest.mark.parametrize("frequency", [0, 1e3])
def test_impedance(tmp_path, source, frequency):
    netlist = f"{source}\nR1 in a 1k\nR2 a b 10k\nC1 a b 10n\nVquiet b 0 5 ac 1"
    found = checked(tmp_path, netlist, z=f'kind="impedance", source="{source[:2]}", at={frequency}')
    assert found["z"] == approx(abs(1e3 + 1e4 / (1 + 2j * math.pi * frequency * 1e-4)))


def test_the_output_impedance_of_a_follower_is_one_over_gm(tmp_path):
    netlist = "Vd d 0 3\nM1 d d s s n w=10u l=1u\nI1 s 0 50u\n.model n nmos level=1 kp=100u"
    found = checked(tmp_path, netlist, z='kind="impedance", source="I1", at=10')
    assert found["z"] == approx(1 / math.sqrt(2 * 1e-3 * 50e-6), rel=1e-5)


def test_an_open_circuit_has_no_figure(tmp_path):
    found = results(tmp_path, "V1 in 0 0\nC1 in 0 1p", z='kind="impedance", source="V1", at=0')["z"]
    assert (found.nominal, "infinite" in found.reason) == (None, True)


def passing(level):
    """The two frequencies at which the band-pass has a gain: |100 s SLOW / ((1 + s SLOW) (1 + s FAST))| = level."""
    a, b = (SLOW * FAST) ** 2, SLOW**2 + FAST**2 - (100 * SLOW / level) ** 2
    root = (-b + math.sqrt(b * b - 4 * a)) / 2
    return [math.sqrt(square) / (2 * math.pi) for square in (1 / root, root / a)]


def test_unity_frequency_is_where_the_gain_falls_not_where_it_rises(tmp_path):
    keys = 'kind="unity_frequency", input="V1", output="out"'
    found = checked(
        tmp_path,
        BAND_PASS,
        1e-3,
        falls=keys,
        rises=f'{keys}, direction="rising"',
        either=f'{keys}, direction="either", at="1k"',
        level=f'{keys}, level="20dB"',
        lag=f'{keys}, take="phase"',
    )
    low, high = passing(1)
    lag = 270 - sum(math.degrees(math.atan(2 * math.pi * high * time)) for time in (SLOW, FAST))
    assert found == approx({"falls": high, "rises": low, "either": high, "level": passing(10)[1], "lag": lag}, rel=1e-5)


def test_a_level_may_be_a_share_of_a_gain_and_the_phase_unwrapped(tmp_path):
    keys = 'kind="unity_frequency", input="V1", output="out"'
    found = checked(
        tmp_path,
        BAND_PASS,
        1e-3,
        of_peak=f'{keys}, level="-6dB", of=[1, "1meg"], direction="rising"',
        of_spot=f'{keys}, level=0.5, of="10"',
        lag=f'{keys}, take="unwrapped_phase"',
    )
    peak = 100 * SLOW / (SLOW + FAST)
    at_10 = 100 * 20 * math.pi * SLOW / math.hypot(1, 20 * math.pi * SLOW) / math.hypot(1, 20 * math.pi * FAST)
    lag = -90 - sum(math.degrees(math.atan(2 * math.pi * passing(1)[1] * time)) for time in (SLOW, FAST))
    expected = {"of_peak": passing(peak / 10**0.3)[0], "of_spot": passing(at_10 / 2)[1], "lag": lag}
    assert found == approx(expected, rel=1e-4)


def test_a_pass_band_of_exactly_one_is_no_crossing(tmp_path):
    series = "V1 in 0 0\nR1 in a 100\nL1 a out 1m\nC1 out 0 1n"
    found = checked(tmp_path, series, 1e-3, f='kind="unity_frequency", input="V1", output="out"')
    assert found["f"] == approx(math.sqrt(2 - 0.1**2) * 1e6 / (2 * math.pi), rel=1e-5)


def test_a_gain_that_never_falls_to_one(tmp_path):
    found = results(tmp_path, "V1 in 0 0\nE1 out 0 in 0 2", f='kind="unity_frequency", input="V1", output="out"')["f"]
    assert (found.nominal, found.reason) == (None, "the gain never falls to 1")


def phase_at(frequency):
    return 270 - sum(math.degrees(math.atan(2 * math.pi * frequency * time)) for time in (SLOW, FAST))


def test_phase_lies_within_half_a_turn_of_zero_or_of_its_window(tmp_path):
    keys = 'kind="gain", take="phase", input="V1", output="out"'
    found = checked(
        tmp_path, BAND_PASS, low=f"{keys}, at=1e3", high=f"{keys}, at=1e5", window=f"{keys}, at=1e3, min=170, max=190"
    )
    assert found == approx({"low": phase_at(1e3) - 360, "high": phase_at(1e5), "window": phase_at(1e3)})


def test_spot_noise_is_a_density(tmp_path):
    keys = 'kind="noise", output="out", at=1e3'
    found = checked(tmp_path, "V1 in 0 0\nR1 in out 10k\nC1 out 0 10n", output=keys, referred=f'{keys}, input="V1"')
    density = math.sqrt(4 * BOLTZMANN * ROOM_KELVIN * 1e4)
    assert found == approx({"output": density / math.hypot(1, 0.2 * math.pi), "referred": density}, rel=1e-5)


def test_spot_noise_takes_its_limit_per_root_hertz_and_names_its_sources(tmp_path):
    keys = 'kind="noise", output="out", at=10, max="3nV/√Hz"'
    found = results(tmp_path, "R1 out 0 1k\nR2 out 0 3k", n=keys)["n"]
    assert (found.unit, found.max, found.passed) == ("V/√Hz", 3e-9, False)
    assert found.noise_sources == approx({"R1": 0.75, "R2": 0.25})


@pytest.mark.parametrize("keys", ["", ", at=1, band=[1, 2]"])
def test_noise_has_a_band_or_a_frequency(tmp_path, keys):
    with pytest.raises(cuffspice.InputError, match="either band"):
        values(tmp_path, "R1 out 0 1k", n=f'kind="noise", output="out"{keys}')


def test_a_sweep_over_frequency_moves_each_spot_measure(tmp_path):
    design = design_of(
        tmp_path,
        BAND_PASS,
        z='kind="impedance", source="V1", at=1',
        phase='kind="gain", take="phase", input="V1", output="out", at=1',
        noise='kind="noise", output="a", at=1',
    )
    swept = cuffspice.sweep(design, "frequency=10k,100k", refine=False)
    sizes = [math.hypot(1, 2 * math.pi * frequency * SLOW) for frequency in (1e4, 1e5)]
    assert swept.series("z").nominal == approx([1e3 * size / math.sqrt(size**2 - 1) for size in sizes])
    assert swept.series("phase").nominal == approx([phase_at(1e4), phase_at(1e5)])
    assert swept.series("noise").nominal == approx(
        [math.sqrt(4e3 * BOLTZMANN * ROOM_KELVIN) / x for x in sizes], rel=1e-5, abs=0
    )


@pytest.mark.parametrize("quality", [0.8, 3, 1000])
def test_the_peak_of_a_resonance_is_found_between_the_points(tmp_path, quality):
    netlist = f"V1 in 0 0\nR1 in a {100 / quality}\nL1 a out 10m\nC1 out 0 1u"
    keys = 'kind="peak_gain", input="V1", output="out"'
    found = values(tmp_path, netlist, whole=f'{keys}, band=[1, "1meg"]', below=f"{keys}, band=[1, 555]")
    edge = 2 * math.pi * 555 / 1e4
    expected = {
        "whole": quality / math.sqrt(1 - 0.25 / quality**2),
        "below": 1 / math.hypot(1 - edge**2, edge / quality),
    }
    assert found == approx(expected, rel=1e-4)
    assert printed_by_deck(tmp_path) == approx(expected, rel=2e-3)
