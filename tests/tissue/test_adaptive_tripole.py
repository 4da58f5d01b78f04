"""The adaptive tripole's loop in ngspice, against closed forms and against the same loop stepped in Python."""

import math

import numpy as np
import pytest

import cuffspice
from support import nominal_values, plain_ngspice


def measures(*names, **values):
    return nominal_values("adaptive-tripole", *names, set=values)


@pytest.mark.parametrize(("values", "published"), [({}, 10e-3), ({"tau": 0.5, "f_emg": 1000}, 25e-3)])
@pytest.mark.slow
def test_the_thesiss_two_cases(values, published):
    found = measures("settling_time", "settling_with_eng", "correction", **values)
    assert found["settling_time"] == pytest.approx(published, rel=0.1)
    assert found["settling_with_eng"] == pytest.approx(published, rel=0.1)
    assert found["correction"] == pytest.approx(0.05, rel=0.01)


@pytest.mark.parametrize(
    ("tau", "imbalance", "emg"),
    [(0.4, -0.3, "square"), (1.5e-3, 0.05, "sine"), (0.02, 0.9, "band"), (1, -0.01, "square")],
)
@pytest.mark.slow
def test_it_ramps_to_any_imbalance_at_one_over_tau(tau, imbalance, emg):
    found = measures("settling_time", "correction", tau=tau, imbalance=imbalance, emg=emg)
    assert found["settling_time"] == pytest.approx(0.99 * tau * abs(imbalance), rel=0.02)
    assert found["correction"] == pytest.approx(imbalance, rel=0.05)


def test_a_balanced_cuff_has_nothing_to_settle_or_improve():
    names = ["settling_time", "sir_improvement"]
    result = cuffspice.verify("adaptive-tripole", measures=names, set={"imbalance": 0}, samples=0, workers=1)
    assert [result.measures[name].nominal for name in names] == [0, None]


@pytest.mark.parametrize(("emg", "offset", "median"), [("square", 20e-6, 1), ("sine", -10e-6, math.sqrt(0.5))])
@pytest.mark.slow
def test_a_comparator_offset_is_left_in_the_output_as_the_emgs_median_size(emg, offset, median):
    found = measures("correction", "residual_emg", comparator_offset=offset, emg=emg, v_eng=0, f_emg=1000, tau=0.5)
    assert found["correction"] == pytest.approx(0.05 - offset / (2e-3 * median), abs=1e-4)
    assert found["residual_emg"] == pytest.approx(abs(offset), rel=0.02)


@pytest.mark.parametrize(("degrees", "imbalance"), [(2, 0.05), (-1, -0.2)])
@pytest.mark.slow
def test_a_phase_error_leaves_the_emgs_quadrature_part(degrees, imbalance):
    values = {"phase_error": degrees, "imbalance": imbalance, "emg": "sine", "f_emg": 1000, "f_eng": 1500, "tau": 0.3}
    found = measures("residual_emg", "sir_improvement", **values)
    turn = np.exp(-1j * math.radians(degrees))
    before, after = abs(1 + imbalance - (1 - imbalance) * turn), (1 - imbalance**2) * abs(1 - turn)
    assert found["residual_emg"] == pytest.approx(1e-3 * after / math.sqrt(2), rel=0.03)
    assert found["sir_improvement"] == pytest.approx(20 * math.log10(before / after), abs=0.3)


def stepped_improvement(muscle, tau, start, stop):
    """By Euler's method, with an ideal comparator."""
    step, d, out = 0.5e-6, 0.0, []
    time = np.arange(0, stop, step)
    eng, emg = 10e-6 * np.sin(2 * np.pi * 1200 * time), 1e-3 * muscle(time)
    for x1, x2 in zip((eng + 1.05 * emg).tolist(), (eng - 0.95 * emg).tolist(), strict=True):
        y1, y2 = (1 - d) * x1, (1 + d) * x2
        d += math.copysign(step / tau, abs(y1) - abs(y2))
        out.append(y1 + y2)
    eng, emg, out = (np.array(each)[time > start] for each in (eng, emg, out))
    signal = eng * (out @ eng) / (eng @ eng)
    size = np.linalg.norm
    return 20 * math.log10(size(signal) / size(out - signal) / (size(2 * eng) / size(0.1 * emg)))


def test_the_improvement_is_that_of_the_loop_stepped_in_python():
    def square(time):
        return np.where(time % 10e-3 < 5e-3, 1, -1)

    found = measures("sir_improvement")
    assert found["sir_improvement"] == pytest.approx(stepped_improvement(square, 0.2, 0.03, 0.05), abs=0.5)


@pytest.mark.slow
def test_on_bursts_there_is_a_best_tau_as_in_the_loop_stepped_in_python():
    def bursts(time):
        return np.cos(2 * np.pi * 100 * time) * np.interp(time % 0.1, [0, 5e-3, 20e-3, 25e-3], [0, 1, 1, 0])

    taus = (1e-3, 30e-3, 0.5)
    found = [measures("sir_improvement", tau=tau, burst="25m", emg="sine")["sir_improvement"] for tau in taus]
    assert found == pytest.approx([stepped_improvement(bursts, tau, 0.09, 0.19) for tau in taus], abs=0.5)
    assert found[0] < found[1] > found[2]


def test_an_offset_with_no_signal_runs_the_integrator_to_its_stop():
    found = measures("correction", v_emg=0, v_eng=0, comparator_offset="10u", tau="10m")
    assert found["correction"] == pytest.approx(-0.99, abs=0.002)


def test_its_deck_runs_in_plain_ngspice(tmp_path):
    printed = plain_ngspice(cuffspice.deck("adaptive-tripole", set={"imbalance": -0.1}), tmp_path)
    assert printed["correction"] == pytest.approx(-0.1, rel=0.01)
