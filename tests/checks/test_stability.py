"""Instability and second operating points, against closed forms and the roots of characteristic polynomials."""

import math

import numpy as np
import pytest
from check_runs import GAIN, LEVEL, SQUARE_LAW, codes, said, verified
from pytest import approx

import cuffspice
from cuffspice.engine.linear.pencil import Pencil

# With equal parts it oscillates, at 1/(2 pi RC), once its gain of 1 + rf/10k passes 3.
SALLEN_KEY = "V1 in 0 0\nR1 in a 10k\nR2 a b 10k\nC1 a out 10n\nC2 b 0 10n\n{amplifier}\nRf out fb {{rf}}\nRg fb 0 10k"
IDEAL, CLIPPING = "E1 out 0 b fb 1e7", "B1 out 0 v=5*tanh(2e4*v(b,fb))"
AMPLIFIERS = {
    "an E source": "E1 out 0 {0} {1} 1e5",
    "a G source": "G1 0 out {0} {1} 1\nRo out 0 1meg",
    "a B source": "B1 out 0 v=1e4*v({0},{1})",
    "a subcircuit with an output resistance": ".subckt amp p n o\nE1 x 0 p n 1e5\nRo x o 50\n.ends\nX1 {0} {1} out amp",
    "a single pole": "G1 0 x {0} {1} 1m\nRx x 0 100meg\nCx x 0 100p\nE1 out 0 x 0 1",
    "a fast pole": "G1 0 x {0} {1} 1\nRx x 0 1meg\nCx x 0 1f\nE1 out 0 x 0 1",
}
FEEDBACK = {
    "resistive": "R1 in s 1k\nR2 s out 9k",
    "capacitive": "C1 in s 9p\nC2 s out 1p\nR2 s out 1e12",
    "a follower": "R1 in s 1k\nVs s out 0",
}


@pytest.mark.parametrize("amplifier", AMPLIFIERS)
@pytest.mark.parametrize("feedback", FEEDBACK)
def test_swapped_inputs_fail_and_the_right_ones_pass(tmp_path, amplifier, feedback):
    for inputs, is_stable in ((("0", "s"), True), (("s", "0"), False)):
        result = verified(tmp_path, f"V1 in 0 0\n{FEEDBACK[feedback]}\n{AMPLIFIERS[amplifier].format(*inputs)}", LEVEL)
        assert (result.passed, codes(result)) == (is_stable, [] if is_stable else ["unstable"])
    assert "positive feedback" in result.warnings[0] and result.measures["m"].unstable


def test_two_swapped_stages_do_not_cancel(tmp_path):
    netlist = "V1 in 0 0\nR1 in a 1k\nR2 a b 9k\nE1 b 0 a 0 1e5\nR3 b c 1k\nR4 c out 9k\nE2 out 0 c 0 1e5"
    assert codes(verified(tmp_path, netlist, GAIN)) == ["unstable"]


@pytest.mark.parametrize("sections", [0, 1500])
@pytest.mark.slow
def test_an_oscillation_is_found_at_any_size_and_only_at_its_corner(tmp_path, sections):
    wire = "".join(f"\nRw{k} {f'w{k}' if k else 'out'} w{k + 1} 10\nCw{k} w{k + 1} 0 1n" for k in range(sections))
    body = f'parameters.rf = "19k"\ncorners.rf = ["19.9k", "20.1k"]\n{LEVEL}'
    result = verified(tmp_path, SALLEN_KEY.format(amplifier=IDEAL) + wire, body)
    assert [(corner.stable, corner.passed) for corner in result.corners] == [(True, True), (False, False)]
    assert result.exit_status == 1 and "oscillate at 1.59 kHz" in said(result, "unstable")


@pytest.mark.parametrize(("amplifier", "options"), [(IDEAL, {}), (IDEAL, {"engine": "symbolic"}), (CLIPPING, {})])
@pytest.mark.slow
def test_an_unstable_sample_counts_against_the_yield(tmp_path, amplifier, options):
    body = 'parameters.rf = "19.5k"\nvary.Rf = { sigma = "3%" }\n' + GAIN.replace("at =", "min = 2, at =")
    result = verified(
        tmp_path, SALLEN_KEY.format(amplifier=amplifier), body, samples=120, out=tmp_path / "run", **options
    )
    beyond = result.samples["Rf"] > 20e3 + 9e4 / (1e7 if amplifier == IDEAL else 1e5)
    assert 10 < beyond.sum() == result.monte_carlo.unstable
    assert result.monte_carlo.yield_ == result.measures["m"].monte_carlo.yield_ == approx(1 - beyond.mean())
    assert cuffspice.reopen(tmp_path / "run").samples["unstable"].tolist() == beyond.tolist()
    assert any("in all samples" in each for each in result.checked)


def test_where_samples_are_dear_a_few_are_looked_at_and_that_is_said(tmp_path):
    body = 'parameters.rf = "10k"\nvary.Rf = { sigma = "1%" }\n' + GAIN
    result = verified(tmp_path, SALLEN_KEY.format(amplifier=CLIPPING), body, samples=400)
    assert any("the worst and a random few" in each for each in result.checked)
    assert "stability in the other samples" in result.not_checked


def test_an_oscillator_of_transients_alone_is_only_warned_and_a_waiver_lifts_a_failure(tmp_path):
    netlist = SALLEN_KEY.format(amplifier=CLIPPING)
    swing = 'parameters.rf = "21k"\nmeasures.m = { kind = "transient", output = "out", stop = "1m", take = "max" }'
    for body, found in (
        (swing, ["unstable"]),
        (f'parameters.rf = "21k"\nwaive.unstable = "It is an oscillator"\n{GAIN}', []),
    ):
        result = verified(tmp_path, netlist, body)
        assert (result.passed, codes(result)) == (True, found)


def test_sweep_and_tail_say_so_too(tmp_path):
    body = 'parameters.rf = "19k"\nvary.Rf = { sigma = "2%" }\n' + GAIN.replace("at =", "max = 3.05, at =")
    verified(tmp_path, SALLEN_KEY.format(amplifier=IDEAL), body)
    swept = cuffspice.sweep(tmp_path / "design.toml", over={"rf": "18k,19k,21k"}, workers=1)
    assert "at 1 of 3 points" in said(swept, "unstable")
    rare = cuffspice.tail(tmp_path / "design.toml", measure="m", budget=100, workers=1)
    assert rare.exit_status == 1 and "worst case" in said(rare, "unstable")


def test_a_macro_model_is_judged_at_its_pins(tmp_path):
    """Its negative resistors make a zero in the right half-plane, and with that a pole at 1e13 rad/s."""
    model = """.subckt amp p n o\nG1 0 a p n 1m\nRa a 0 100meg\nCa a 0 100p\nDk k 0 d\nRk k 0 1k\nE1 b 0 a 0 1e6\nR1 b c -1meg
        R2 c 0 -1\nC1 b c 50f\nE2 x 0 c 0 1\nRo x o 20\n.model d d\n.ends\nV1 in 0 0\nR1 in s 1k\nR2 s out 9k\n"""
    assert codes(verified(tmp_path, model + "X1 0 s out amp", LEVEL)) == []
    assert codes(verified(tmp_path, model + "X1 s 0 out amp", LEVEL)) == ["unstable"]


def test_a_latch_without_capacitances_is_unstable_in_the_middle(tmp_path):
    halves = "".join(
        f"Mn{a} {a} {b} 0 0 n w=1u l=1u\nMp{a} {a} {b} v v p w=2u l=1u\n" for a, b in (("out", "q"), ("q", "out"))
    )
    result = verified(tmp_path, f"V1 v 0 3\n{halves}{SQUARE_LAW}\n.nodeset v(out)=1.5 v(q)=1.5", LEVEL)
    assert (result.measures["m"].nominal, result.passed) == (approx(1.5), False)


MULTIPLIER = f"""V1 v 0 3\nM1 out out 0 0 n w=10u l=2u\nM2 g out s 0 n w=40u l=2u\nRs s 0 10k
M3 out g v v p w=20u l=2u\nM4 g g v v p w=20u l=2u\nRleak out 0 1g\nRpull g v 1g\n{SQUARE_LAW}\n.nodeset v(out)=0.8 v(g)=2.2\n"""
START_UP = "Rup v k 10meg\nMk k out 0 0 n w=20u l=1u\nMs g k 0 0 n w=1u l=10u"


def test_a_self_biased_reference_needs_its_start_up_circuit(tmp_path):
    body = 'switches = ["Mk", "Ms"]\nmeasures.m = { kind = "dc", current = "V1" }'
    bare, started = (verified(tmp_path, MULTIPLIER + more, body) for more in ("", START_UP))
    branch = 2 / (100e-6 * 5 * 10e3**2) * (1 - 1 / math.sqrt(4)) ** 2
    assert bare.measures["m"].nominal == approx(2 * branch, rel=0.2)
    assert (codes(bare), codes(started)) == (["second-point"], [])


def test_what_has_no_linear_form_is_said_to_be_unchecked(tmp_path):
    result = verified(tmp_path, "V1 in 0 1\nE1 a 0 in 0 2\nR1 a b 50\nT1 b 0 out 0 z0=50 td=1n\nR2 out 0 50", LEVEL)
    assert codes(result) == ["not-checked"] and "stability" in result.not_checked


@pytest.mark.parametrize("size", [8, 400])
@pytest.mark.slow
def test_the_roots_of_a_pencil_over_fifteen_decades(size):
    """Known roots are mixed by changes of basis that keep the matrices sparse."""
    generator = np.random.default_rng(size)
    for trial in range(12):
        speeds, angles = 10 ** generator.uniform(-5, 10, size // 2), generator.uniform(0.51, 1, size // 2) * np.pi
        angles[0] = generator.uniform(0, 0.49) * np.pi if trial % 2 else angles[0]
        q = np.zeros((size, size))
        for at, root in zip(range(0, size, 2), 1 / (speeds * np.exp(1j * angles)), strict=True):
            q[at : at + 2, at : at + 2] = [[-root.real, root.imag], [-root.imag, -root.real]]
        mixing = (np.eye(size) + np.diag(generator.uniform(-0.5, 0.5, size - 1), 1)) * 10 ** generator.uniform(
            -12, 0, (size, 1)
        )
        places = np.nonzero(pencil := np.array([mixing, mixing @ q]))
        found = list(Pencil(size, np.array([places[1], places[2], places[0]]), pencil[places]).growing(1e-6, 1e11))
        assert found[:1] == ([approx(speeds[0] * np.exp(1j * angles[0]), rel=1e-3)] if trial % 2 else [])
