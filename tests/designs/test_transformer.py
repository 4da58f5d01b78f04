import math

import pytest
from design_runs import nominal

LOSSLESS = {"coupling": 1, "r_winding": 0, "flyback": False}
REACTANCE = 6600


def test_plain_tripole():
    got = nominal("transformer", tr1=False, tr2=False)
    assert got["emg_rejection_ratio"] == pytest.approx(4)
    assert got["emg_rejection"] == pytest.approx(20 * math.log10(4))
    assert got["eng_gain"] == pytest.approx(1000)


@pytest.mark.parametrize(("coupling", "r_winding", "tr2"), [(1, 0, True), (1, 0, False), (0.9, 200, True)])
def test_rejection_with_tr1(coupling, r_winding, tr2):
    loop = 1500 + 500 + 2 * r_winding + 2j * REACTANCE * (1 + coupling)
    got = nominal("transformer", coupling=coupling, r_winding=r_winding, tr2=tr2, flyback=False)
    assert got["emg_rejection_ratio"] == pytest.approx(2 * abs(loop) / (1500 - 500), rel=1e-5)


@pytest.mark.parametrize(("tr2", "turns"), [(False, 1), (True, 5), (True, 20)])
def test_noise_matching(tr2, turns):
    source = 1.5 * 888
    density = 4 * 1.380649e-23 * 300.15 * source + (5e-9 / turns) ** 2 + (0.15e-12 * turns * source) ** 2
    got = nominal("transformer", r1=888, r2=888, r3=888, tr2=tr2, turns=turns, l_primary=1000, **LOSSLESS)
    assert got["noise"] == pytest.approx(math.sqrt(density * (5000 - 300)), rel=1e-4)


def test_recovery_is_the_decay_of_the_magnetising_current():
    tau = 4 * REACTANCE / (2 * math.pi * 500) / (1500 + 500)
    tail = 1e-3 * -math.expm1(-100e-6 / tau) * (1500 - 500) / 2
    got = nominal("transformer", tr2=False, **LOSSLESS)
    assert got["recovery_time"] == pytest.approx(tau * math.log(tail / 10e-6), rel=0.01)


def test_default_losses_cost_little_rejection_and_matching_still_pays():
    matched, direct = nominal("transformer"), nominal("transformer", tr2=False)
    assert matched["emg_rejection_ratio"] == pytest.approx(52.95, rel=0.005)
    assert matched["noise"] < direct["noise"]
