import math

import numpy as np
import pytest
from design_runs import nominal, run

import cuffspice

FOUR_KT = 4 * 1.380649e-23 * 300.15
BAND = 5000 - 300


def parallel(a, b):
    return a * b / (a + b)


def quasi_residual(ze1, ze3):
    shunt = parallel(200, ze1 + ze3)
    return abs(1e-6 * parallel(shunt, 3000) * (1400 / 3000 - ze1 / (ze1 + ze3)))


@pytest.mark.parametrize(
    ("design", "residual", "gain"),
    [("quasi-tripole", 40e-6 / 7, 1), ("true-tripole", 12.5e-6, 2), ("screened-tripole", 80e-6 / 7, 2)],
)
def test_published_example(design, residual, gain):
    got = nominal(design)
    assert got["residual_emg"] == pytest.approx(residual, rel=1e-9, abs=0)
    assert got["eng_gain"] == pytest.approx(gain)
    assert got["sir"] == pytest.approx(20 * math.log10(10e-6 * gain / residual))


def test_unequal_electrodes_unbalance_only_the_quasi_tripole():
    assert nominal("quasi-tripole", ze1=1500, ze3=700)["residual_emg"] == pytest.approx(quasi_residual(1500, 700))
    assert nominal("true-tripole", ze1=1500, ze3=700)["residual_emg"] == pytest.approx(12.5e-6)


def test_capacitive_interface():
    layer = parallel(100e3, 1 / (2j * math.pi * 1e3 * 100e-9))
    got = nominal("quasi-tripole", interface="capacitive", c_interface=100e-9, ze1=1500)
    assert got["residual_emg"] == pytest.approx(quasi_residual(1500 + layer, 1000 + layer))


@pytest.mark.parametrize(
    ("design", "values"),
    [
        ("quasi-tripole", {"r_balance": 1000 * 16 / 14 - 1000}),
        ("quasi-tripole", {"zt1": 2000, "r_balance": -250}),
        ("true-tripole", {"g1": 16 / 14}),
        ("screened-tripole", {"g1": 13 / 11}),
    ],
)
def test_null(design, values):
    assert nominal(design, **values)["residual_emg"] < 1e-14


@pytest.mark.parametrize("design", ["quasi-tripole", "true-tripole"])
def test_finite_cmrr(design):
    assert nominal(design, amp_cmrr=1e4)["cmrr"] == pytest.approx(80, abs=1e-3)


@pytest.mark.parametrize(("design", "amplifiers"), [("quasi-tripole", 1), ("true-tripole", 2)])
def test_noise_of_a_symmetric_cuff(design, amplifiers):
    source = 1000 + (1500 + 1000) / 2
    density = FOUR_KT * source + 5e-9**2 / amplifiers + amplifiers * (2e-12 * source) ** 2
    got = nominal(design, zt1=1500, zt2=1500, amp_current_noise=2e-12)
    assert got["noise"] == pytest.approx(math.sqrt(density * BAND), rel=1e-4)


def test_spread_is_that_of_resistivity_and_placement():
    resistivity, first, second, outside = np.random.default_rng(1).normal(size=(4, 100_000))
    zt1 = 1400 * np.exp(0.1 * resistivity + 0.02 * first)
    zt2 = 1600 * np.exp(0.1 * resistivity + 0.02 * second)
    z0 = 200 * np.exp(0.2 * outside)
    residual = np.abs(1e-6 * z0 / (z0 + zt1 + zt2) * (zt2 - zt1))
    got = run("true-tripole", 300, "residual_emg").measures["residual_emg"].monte_carlo
    assert got.mean == pytest.approx(residual.mean(), rel=0.05)
    assert got.sigma == pytest.approx(residual.std(), rel=0.15)


@pytest.mark.parametrize(
    ("design", "over", "values", "null"),
    [
        ("quasi-tripole", "r_balance=-400..600:4", {"ze3": 900}, 1000 * 16 / 14 - 900),
        ("quasi-tripole", "r_balance=-400..600:4", {"ze3": 1500}, 1000 - 1500 * 14 / 16),
        ("true-tripole", "g1=0.9..1.4:4", {"ze1": 5000}, 16 / 14),
        ("screened-tripole", "g1=0.9..1.4:4", {"zt1b": 900}, 13 / 11),
    ],
)
@pytest.mark.slow
def test_a_sweep_finds_the_null_that_the_design_states(design, over, values, null):
    stated = "null_balance" if design == "quasi-tripole" else "null_ratio"
    result = cuffspice.sweep(design, over, measures=["residual_emg", "sir", stated], set=values, workers=1)
    for found in (result.series("residual_emg").least, result.series("sir").best):
        assert (found.at, found.place) == (pytest.approx(null, rel=1e-5), "null")
    assert result.series(stated).nominal[0] == pytest.approx(null)


@pytest.mark.parametrize(
    ("design", "symbols"),
    [
        ("quasi-tripole", "i_emg z0 zt1 zt2 ze1 ze3"),
        ("true-tripole", "i_emg z0 zt1 zt2 g1 g2"),
        ("screened-tripole", "i_emg z0 zc zt1a zt1b zt2a zt2b g1 g2"),
    ],
)
@pytest.mark.slow
def test_the_derived_residual_has_only_the_design_s_own_symbols(design, symbols):
    assert set(cuffspice.derive(design, measure="residual_emg").measures["residual_emg"].symbols) == set(
        symbols.split()
    )


@pytest.mark.slow
def test_the_quasi_tripole_s_yield_is_that_of_its_bridge():
    resistivity, first, second, outside, left, right = np.random.default_rng(2).normal(size=(6, 100_000))
    zt1, zt2 = 1400 * np.exp(0.1 * resistivity + 0.02 * first), 1600 * np.exp(0.1 * resistivity + 0.02 * second)
    z0, ze1, ze3 = 200 * np.exp(0.2 * outside), 1000 * np.exp(0.2 * left), 1000 * np.exp(0.2 * right)
    residual = 1e-6 * parallel(parallel(z0, ze1 + ze3), zt1 + zt2) * (zt1 / (zt1 + zt2) - ze1 / (ze1 + ze3))
    low, high = run("quasi-tripole", 600).monte_carlo.yield_interval
    assert low < np.mean(np.abs(residual) < 10e-6) < high


def test_amplifier_noise_does_not_follow_the_temperature():
    got = nominal("quasi-tripole", zt1=1500, zt2=1500, temperature=127, amp_current_noise=0)
    assert got["noise"] == pytest.approx(math.sqrt((FOUR_KT * 400.15 / 300.15 * 2250 + 5e-9**2) * BAND), rel=1e-5)
