"""Samples of circuits with two stable states, beside their own decks under a supply ramp in plain ngspice."""

import re

import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm

import cuffspice
from support import plain_ngspice, write_design

MODELS = """
.model n nmos level=1 vto=0.5 kp=100u lambda=0.02
.model p pmos level=1 vto=-0.5 kp=50u lambda=0.02
"""
SUPPLY = 'measures.m = { kind = "dc", current = "Vdd", min = "200n" }\n'
SAMPLES = 48  # more than the probes, so that they decide whether every sample is searched


def beta_multiplier(rng, draws=1):
    """It starts while the threshold of Ms, a sum of draws, is below about the supply less two other thresholds."""
    vdd, names = rng.uniform(1.8, 2.6), [f"d{index}" for index in range(draws)]
    netlist = f"""
.param {" ".join(f"{name}=0" for name in names)}
Vdd vdd 0 {vdd}
M1 n n 0 0 n w=10u l=2u
M2 p n s 0 n w={rng.uniform(20, 80)}u l=2u
Rs s 0 {rng.uniform(10, 30)}k
M3 n p vdd vdd p w=20u l=2u
M4 p p vdd vdd p w=20u l=2u
Ms p p n 0 ns w=2u l=10u
Rn n 0 100meg
Rp p vdd 100meg
Cn n 0 1p
Cp p 0 1p
.model ns nmos level=1 vto={{{vdd - 1.2} + {" + ".join(names)}}} kp=100u
"""
    return netlist + MODELS, f'switches = ["Ms"]\nvary."d*" = {{ sigma = "{0.17 / np.sqrt(draws)}V" }}\n{SUPPLY}'


def many_draws(rng):
    return beta_multiplier(rng, draws=12)


def bipolar_reference(rng):
    """A PTAT core whose start-up current must outweigh a leak."""
    netlist = f"""
Vdd vdd 0 {rng.uniform(2.5, 3.3)}
Q1 a a 0 qn
Q2 b a e qn {rng.integers(4, 12)}
Re e 0 {rng.uniform(3, 8)}k
Q3 a b vdd qp
Q4 b b vdd qp
Rleak a 0 5meg
Rb b vdd 5meg
Istart vdd a 0.1u
Ca a 0 1p
Cb b 0 1p
.model qn npn is=1e-16 bf=200
.model qp pnp is=1e-16 bf=200
"""
    return netlist, f'vary.Istart = {{ sigma = "12%" }}\n{SUPPLY.replace("200n", "2u")}'


def kit_reference(rng):
    """The same beta multiplier in BSIM4, on a supply that is barely enough for its start-up diode."""
    netlist = f"""
Vdd vdd 0 1.8
XM1 n n 0 0 nfet_03v3 w=10u l=2u
XM2 p n s 0 nfet_03v3 w={rng.integers(30, 60)}u l=2u
Rs s 0 30k
XM3 n p vdd vdd pfet_03v3 w=20u l=2u
XM4 p p vdd vdd pfet_03v3 w=20u l=2u
XMs p p n 0 nfet_03v3 w=1u l=4u
Rn n 0 20meg
Rp p vdd 20meg
Cn n 0 1p
Cp p 0 1p
"""
    return (
        netlist,
        f'process = "gf180"\nswitches = ["XMs*"]\nvary.Vdd = {{ sigma = "4%" }}\n{SUPPLY.replace("200n", "600n")}',
    )


def schmitt_trigger(rng):
    """Its input lies above the thresholds at nominal, and between them in some samples."""
    netlist = f"""
Vdd vdd 0 3.3
V1 in 0 {rng.uniform(2.15, 2.25)}
M1 a in 0 0 n w=2u l=1u
M2 out in a 0 n w=2u l=1u
M3 vdd out a 0 n w=2u l=1u
M4 b in vdd vdd p w=4u l=1u
M5 out in b vdd p w=4u l=1u
M6 0 out b vdd p w=4u l=1u
Cl out 0 100f
"""
    body = 'switches = ["M*"]\nvary.V1 = { sigma = "0.12V" }\nmeasures.m = { kind = "dc", output = "out", max = 1 }\n'
    return netlist + MODELS, body


def after_a_ramp(design, sample, folder):
    """Return the measure, long after the supply and then any input have risen slowly from 0."""
    deck = cuffspice.deck(design, sample=sample)
    deck = re.sub(r"(?im)^(vdd \S+ 0) (?:dc )?(\S+).*", r"\1 pwl(0 0 10m \2)", deck)
    deck, inputs = re.subn(r"(?im)^(v1 \S+ 0) (?:dc )?(\S+).*", r"\1 pwl(0 0 10m 0 15m \2)", deck)
    signal = "v(out)" if inputs else "-i(vdd)"
    control = f".control\ntran 50u 40m\nlet y = {signal}\nlet m = y[length(y) - 1]\nprint m\n.endc\n.end\n"
    return plain_ngspice(deck[: deck.index(".control")] + control, folder)["m"]


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("family", [beta_multiplier, many_draws, bipolar_reference, kit_reference, schmitt_trigger])
def test_each_sample_is_what_its_deck_gives_after_a_supply_ramp(tmp_path, family, seed):
    design = cuffspice.load(write_design(tmp_path, *family(np.random.default_rng(seed))))
    result = cuffspice.verify(design, samples=SAMPLES)
    ramped = np.array([after_a_ramp(design, sample, tmp_path) for sample in range(SAMPLES)])
    assert result.samples["m"] == approx(ramped, rel=0.02, abs=0.02 * np.abs(ramped).max())
    measure = result.measures["m"]
    works = ramped >= measure.min if measure.min else ramped <= measure.max
    assert result.monte_carlo.yield_ == works.mean() < 1
    assert result.monte_carlo.second_point and any("second stable" in text for text in result.warnings)


LATCH = """
.param level=1.2
V1 in 0 {level}
B1 x 0 v=tanh(20 * (v(in) + v(out)))
R1 x out 1k
C1 out 0 1n
"""
HIGH = 'vary.level = { sigma = 0.2 }\nmeasures.m = { kind = "dc", output = "out", min = 0.5 }\n'
FOLD = np.sqrt(1 - 1 / 20) - np.arctanh(np.sqrt(1 - 1 / 20)) / 20
"""Below this input, out = tanh(20 (in + out)) has a stable solution near -1 too."""


def test_a_second_state_counts_against_the_yield_unless_it_is_waived(tmp_path):
    result = cuffspice.verify(write_design(tmp_path, LATCH, HIGH), samples=150)
    is_bistable = result.samples["level"] < FOLD
    assert is_bistable.any() and list(result.samples["m"] < 0) == list(is_bistable)
    assert result.monte_carlo.second_point == is_bistable.sum()
    waived = cuffspice.verify(write_design(tmp_path, LATCH, f'waive.second-point = "It is reset"\n{HIGH}'), samples=150)
    assert waived.monte_carlo.yield_ == 1


def test_a_sample_is_the_same_whether_or_not_all_are_searched(tmp_path):
    design = write_design(tmp_path, LATCH.replace("level=1.2", "level=3"), HIGH)
    few, many = (cuffspice.verify(design, samples=count).samples["m"] for count in (8, 60))
    assert list(few) == list(many[:8])


def test_a_run_that_carries_on_with_other_limits_judges_such_samples_again(tmp_path):
    first = cuffspice.verify(write_design(tmp_path, LATCH, HIGH), samples=100, out=tmp_path / "run")
    second = cuffspice.verify(
        write_design(tmp_path, LATCH, HIGH.replace("0.5", "-2")), samples=100, out=tmp_path / "run"
    )
    assert second.samples_reused == 100 - first.monte_carlo.second_point < 100
    assert (second.samples["m"] > 0).all()


@pytest.mark.slow
def test_tail_sensitivity_sweep_and_optimize_see_it_too(tmp_path):
    sizing = 'yield_target = "99%"\nsamples = 200\noptimize.parameters.r = { min = "1k", max = "2k" }\n'
    design = write_design(tmp_path, ".param r=1k" + LATCH.replace("out 1k", "out {r}"), sizing + HIGH)
    rare = cuffspice.tail(design, "m", set={"level": 1.7}, budget=1500)
    assert rare.failure_probability == approx(norm.cdf((FOLD - 1.7) / 0.2), rel=0.3)
    assert not cuffspice.sensitivity(design).measures["m"].linear
    assert any("second stable" in text for text in cuffspice.sweep(design, "level=0.9,2", samples=40).warnings)
    assert not cuffspice.optimize(design, budget=60).feasible
