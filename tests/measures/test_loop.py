"""Loop gain and its margins, against return ratios worked out by hand and against the closed loop's poles."""

import math

import numpy as np
import pytest
from measure_runs import design_of, printed_by_deck, results, values
from numpy.polynomial import Polynomial
from pytest import approx
from scipy.optimize import brentq

import cuffspice

TAKES = ("phase_margin", "gain_margin", "unity_frequency", "dc_gain")
S = Polynomial([0, 1])


def all_takes(probe='probe="Vp"'):
    return {take: f'kind="loop", {probe}, take="{take}"' for take in TAKES}


def figures(loop_gain):
    """Of a loop gain, in s, that falls through 1 and through -180 degrees once each."""

    def at(log_f):
        return loop_gain(2j * math.pi * 10**log_f)

    unity = brentq(lambda x: abs(at(x)) - 1, 0, 9)
    crossover = brentq(lambda x: at(x).imag, unity, 9)
    return {
        "phase_margin": 180 + np.angle(at(unity), deg=True),
        "gain_margin": -20 * math.log10(abs(at(crossover))),
        "unity_frequency": 10**unity,
        "dc_gain": abs(loop_gain(0)),
    }


def amplifier(name, inn, out, gain="1e4"):
    """Inverting, with two poles and 1 kΩ at its output."""
    return f"""
G{name} {name}1 0 {inn} 0 {{{gain}/1meg}}
R{name}1 {name}1 0 1meg
C{name}1 {name}1 0 1n
E{name}1 {name}2 0 {name}1 0 1
R{name}2 {name}2 {name}3 1k
C{name}2 {name}3 0 50p
E{name}2 {name}4 0 {name}3 0 1
R{name}o {name}4 {out} 1k
"""


def open_loop(s, gain=1e4):
    return gain / (1 + s * 1e-3) / (1 + s * 50e-9)


def loaded(s):
    """The feedback divider loads the output, and the input's capacitance loads the divider."""
    lower = 1 / (1 / 2e3 + s * 100e-12)
    return open_loop(s) * lower / (1e3 + 3e3 + lower)


@pytest.mark.parametrize(
    "wiring",
    [
        "Vp out x 0\nRf x fb 3k\nRg fb 0 2k\nCin fb 0 100p",
        "Vp x out 0\nRf x fb 3k\nRg fb 0 2k\nCin fb 0 100p",
        "Rf out x 3k\nRg x 0 2k\nVp x fb 0\nCin fb 0 100p",
        "Rf out x 3k\nRg x 0 2k\nCin x 0 100p\nVp fb x 0",
    ],
    ids=["at the output", "turned round", "inside the divider", "at an open input"],
)
@pytest.mark.slow
def test_the_probe_may_stand_anywhere_in_the_loop(tmp_path, wiring):
    found = results(tmp_path, amplifier("a", "fb", "out") + wiring, **all_takes())
    assert {take: each.nominal for take, each in found.items()} == approx(figures(loaded), rel=2e-5)
    assert {each.cross_check.status for each in found.values()} == {"agrees"}
    assert printed_by_deck(tmp_path) == approx(figures(loaded), rel=5e-4)


def test_the_bias_stays_as_it_is(tmp_path):
    """A square-law stage that biases itself through its feedback resistor."""
    netlist = """
    Idd 0 d 100u
    M1 d g 0 0 n w=10u l=1u
    Rf d x 1meg
    Vp x g 0
    Rl d 0 20k
    .model n nmos level=1 vto=0.7 kp=100u
    """
    drain = brentq(lambda v: 5e-4 * (v - 0.7) ** 2 + v / 20e3 - 100e-6, 0.7, 2)
    found = results(tmp_path, netlist, t='kind="loop", probe="Vp", take="dc_gain"')["t"]
    assert (found.nominal, found.cross_check.status) == (approx(1e-3 * (drain - 0.7) * 20e3, rel=1e-5), "agrees")


def two_halves(second_probe="Vb outb xb 0"):
    """Each amplifier also takes half of the other's input, so the common mode has 3 times the differential gain."""
    return (
        "".join(
            amplifier(own, f"fb{own}", f"out{own}")
            + f"G{own}x {own}1 0 fb{other} 0 5m\nRf{own} x{own} fb{own} 3k\nRg{own} fb{own} 0 2k\nCi{own} fb{own} 0 100p\n"
            for own, other in ("ab", "ba")
        )
        + f"Va outa xa 0\n{second_probe}"
    )


@pytest.mark.parametrize(("mode", "share"), [("differential", 0.5), ("common", 1.5)])
def test_each_mode_of_a_pair_has_its_own_loop(tmp_path, mode, share):
    expected = figures(lambda s: share * loaded(s))
    found = values(tmp_path, two_halves(), **all_takes(f'probe=["Va", "Vb"], mode="{mode}"'))
    assert found == approx(expected, rel=2e-5)
    assert printed_by_deck(tmp_path) == approx(expected, rel=5e-4)


def test_a_pair_of_probes_that_point_different_ways_gives_no_figure(tmp_path):
    found = results(tmp_path, two_halves("Vb xb outb 0"), **all_takes('probe=["Va", "Vb"], mode="differential"'))
    assert all(each.nominal is None and "same way" in each.reason for each in found.values())


def laplace(top, bottom):
    return "/".join(f"({' + '.join(f'({x!r})*s**{n}' for n, x in enumerate(p.coef.tolist()))})" for p in (top, bottom))


def closed(top, bottom):
    return f"E1 a 0 laplace {{-v(fb)}} = {{{laplace(top, bottom)}}}\nVp a fb 0\nR1 fb 0 1k"


def random_loop(seed, leak=0.0):
    """Up to three integrators, lags, zeros on either side, and perhaps a sharp resonance."""
    rng = np.random.default_rng(seed)
    top, bottom = Polynomial([1.0]), Polynomial([1.0])
    for _ in range(integrators := rng.integers(4)):
        bottom *= leak + S / 1e4
    for _ in range(rng.integers(1, 4)):
        bottom *= 1 + S / 10 ** rng.uniform(2, 6)
    for _ in range(rng.integers(bottom.degree())):
        top *= 1 + S / 10 ** rng.uniform(2.5, 5.5) * rng.choice([1, 1, 1, -1])
    if rng.random() < 0.5:
        speed = 10 ** rng.uniform(3.5, 6)
        bottom *= 1 + S / speed / 10 ** rng.uniform(0, 2.5) + (S / speed) ** 2
    return top * 10 ** rng.uniform(-2 if integrators else 0.3, 1), bottom


def is_stable(top, bottom):
    return bool(((top + bottom)(S * 1e4).roots().real < 0).all())


@pytest.mark.parametrize("seed", range(40))
def test_the_sign_of_each_margin_is_the_closed_loops_stability(tmp_path, seed):
    top, bottom = random_loop(seed)
    found = results(tmp_path, closed(top, bottom), **all_takes())
    assert (found["phase_margin"].nominal > 0) == is_stable(top, bottom)
    assert ((found["gain_margin"].nominal or -1) > 0) == is_stable(top, bottom)


@pytest.mark.parametrize("seed", range(100, 130))
def test_so_is_that_of_an_opened_loop_of_either_sign(tmp_path, seed):
    top, bottom = random_loop(seed, leak=1e-9)
    netlist = f"V1 in 0 0\nE1 out 0 laplace {{{(-1) ** seed}*v(in)}} = {{{laplace(top, bottom)}}}"
    found = values(tmp_path, netlist, m='kind="phase_margin", input="V1", output="out", at=1')
    assert (found["m"] > 0) == is_stable(top, bottom)


def test_the_random_loops_are_of_both_sorts():
    assert 10 < sum(is_stable(*random_loop(seed)) for seed in range(40)) < 30


def crossings(top, bottom):
    """The angular frequencies at which the magnitude is 1: roots of |top|² - |bottom|²."""
    roots = (top * top(-S) - bottom * bottom(-S))(S * 1e3).roots() * 1e3
    return np.sort(roots[(abs(roots.real) < 1e-6 * abs(roots)) & (roots.imag > 0)].imag)


@pytest.mark.parametrize("kind", ['kind="loop", probe="Vp"', 'kind="phase_margin", input="V1", output="out", at="1m"'])
def test_the_least_of_several_crossings_counts(tmp_path, kind):
    top, bottom = Polynomial([1e3]), (1 + S) * (1 + 1e-6 * S + 1e-8 * S**2)
    netlist = closed(top, bottom) + f"\nV1 in 0 0\nE2 out 0 laplace {{v(in)}} = {{{laplace(top, bottom)}}}"
    *_, last = found = crossings(top, bottom)
    lag = math.atan(last) + math.atan2(1e-6 * last, 1 - 1e-8 * last**2)
    assert (len(found), values(tmp_path, netlist, m=kind)["m"]) == (3, approx(180 - math.degrees(lag), abs=1e-3))
    assert printed_by_deck(tmp_path)["m"] == approx(180 - math.degrees(lag), abs=0.1)


@pytest.mark.parametrize("integrators", [1, 2, 3])
def test_each_integrator_lags_by_a_right_angle(tmp_path, integrators):
    top, bottom = (1 + S / 3e3) ** (integrators - 1), (S / 1e4) ** integrators * (1 + S / 1e5) ** 2
    (unity,) = crossings(top, bottom)
    lead = (integrators - 1) * math.atan(unity / 3e3) - 2 * math.atan(unity / 1e5)
    expected = 180 - 90 * integrators + math.degrees(lead)
    assert values(tmp_path, closed(top, bottom), m='kind="loop", probe="Vp"')["m"] == approx(expected, abs=1e-3)
    assert printed_by_deck(tmp_path)["m"] == approx(expected, abs=0.01)


@pytest.mark.parametrize("gain", [0.25, 4])
def test_positive_feedback_has_its_margin_at_dc(tmp_path, gain):
    found = results(tmp_path, closed(Polynomial([-gain]), 1 + S / 1e3), **all_takes())
    assert found["gain_margin"].nominal == approx(-20 * math.log10(gain))
    assert printed_by_deck(tmp_path)["gain_margin"] == approx(-20 * math.log10(gain))
    if gain > 1:
        assert found["phase_margin"].nominal == approx(-math.degrees(math.acos(1 / gain)), abs=1e-3)
    else:
        assert "never reaches 1" in found["phase_margin"].reason


def test_a_loop_that_never_lags_by_half_a_turn_meets_any_gain_margin(tmp_path):
    keys = 'kind="loop", probe="Vp", take="gain_margin", min=12'
    found = results(tmp_path, closed(Polynomial([100]), (1 + S / 1e3) * (1 + S / 1e6)), m=keys)["m"]
    assert (found.nominal, found.passed) == (300, True)


@pytest.mark.parametrize("gain", [1e6, 1e9, 1e12])
def test_an_all_but_ideal_amplifier_keeps_its_margin(tmp_path, gain):
    netlist = f"G1 a 0 fb 0 1\nR1 a 0 {gain}\nC1 a 0 1u\nE1 b 0 a 0 1\nR2 b c 1k\nVp c fb 0\nC2 fb 0 1n"
    unity = math.sqrt((math.sqrt(5) - 1) / 2)
    found = values(tmp_path, netlist, m='kind="loop", probe="Vp"', t='kind="loop", probe="Vp", take="dc_gain"')
    assert found == approx({"m": 90 - math.degrees(math.atan(unity)), "t": gain}, rel=1e-5 + 1e-16 * gain)


@pytest.mark.parametrize("take", ["phase_margin", "gain_margin"])
def test_a_probe_outside_every_loop_passes_nothing(tmp_path, take):
    netlist = "V1 in 0 1\nR1 in a 1k\nVp a b 0\nE1 out 0 b 0 10\nR2 b 0 1k"
    found = results(tmp_path, netlist, m=f'kind="loop", probe="Vp", take="{take}", min=6')["m"]
    assert (found.passed, found.reason.startswith("there is no loop gain")) == (False, True)


@pytest.mark.slow
def test_both_engines_follow_each_samples_own_loop(tmp_path):
    netlist = amplifier("a", "fb", "out", "aol") + "Vp out x 0\nRf x fb 3k\nRg fb 0 2k\nCin fb 0 100p"
    extra = 'parameters.aol = 1e4\nvary.aol = { tolerance = "80%" }'
    design = design_of(tmp_path, netlist, extra, **all_takes())
    for engine in ("ngspice", "symbolic"):
        run = cuffspice.verify(design, samples=12, engine=engine)
        expected = [figures(lambda s, aol=aol: loaded(s) * aol / 1e4) for aol in run.samples["aol"]]
        for take in TAKES:
            assert run.samples[take] == approx([each[take] for each in expected], rel=2e-5)
    assert run.engine.left_to_ngspice == 0


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('probe="Vq"', "unknown voltage source 'Vq'. Did you mean 'Vp'"),
        ('probe="V1"', "V1 is grounded"),
        ('probe=["Vp", "V1"]', "two different ones, with mode"),
        ('probe="Vp", mode="common"', "two different ones, with mode"),
        ('probe="Vp", take="margin"', "phase_margin"),
    ],
)
def test_refused(tmp_path, keys, message):
    with pytest.raises(cuffspice.InputError, match=message):
        results(tmp_path, "V1 in 0 1\nVp in a 0\nR1 a 0 1k", m=f'kind="loop", {keys}')
