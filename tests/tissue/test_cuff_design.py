"""The built-in cuff: millimetres become residual EMG and yield."""

import re

import numpy as np
import pytest
from scipy.stats import norm

import cuffspice
from cuffspice.tissue import Cuff, Montage, Ring, Screen, Source, VolumeConductor
from support import ROOT, nominal_values

MM = 1e-3
CONDUCTOR = VolumeConductor(Cuff(20 * MM))


def field(shifts, position=10 * MM):
    """The tripole's interference by the volume conductor alone, with no network."""
    rings = tuple(Ring(x * MM + shift) for x, shift in zip((-7, 0, 7), shifts, strict=True))
    return CONDUCTOR.interference(Montage(rings, (1, -2, 1)), Source(position, current=50e-6))


@pytest.mark.parametrize(("shift", "position"), [(0, 0), (0, 10), (0.05, 10), (-0.05, 10), (0.05, -10), (0.5, 14)])
def test_ngspices_residual_is_the_fields(shift, position):
    found = nominal_values("cuff", "residual_emg", set={"shift2": shift * MM, "muscle_position": position * MM})
    assert found["residual_emg"] == pytest.approx(abs(field((0, shift * MM, 0), position * MM)), rel=1e-4)


@pytest.mark.slow
def test_each_samples_residual_is_the_fields_and_the_yield_is_the_normal_laws():
    result = cuffspice.verify("cuff", set={"v_eng": "10u"}, samples=400, vary="mismatch", workers=1)
    samples = result.samples
    for row in range(5):
        shifts = [samples[f"shift{ring}"][row] for ring in (1, 2, 3)]
        # Unequal gains add 0.1% of each half's 0.5 mV, which the field knows nothing of.
        gains = (samples["g1"][row] - samples["g2"][row]) * 0.5e-3
        assert samples["residual_emg"][row] == pytest.approx(abs(field(shifts)), abs=abs(gains) + 0.5e-6)
    centred = field((0, 0, 0))
    sigma = abs(field((0, 0.167 * MM, 0)) - centred) * np.sqrt(1.5)
    expected = np.diff(norm.cdf([-20e-6, 20e-6], centred, sigma)).item()
    low, high = result.monte_carlo.yield_interval
    assert low < expected < high


def test_the_nerve_signal_is_what_a_long_recording_of_the_tissue_has():
    found = nominal_values("cuff", "sir", "residual_emg", "eng_gain")
    assumed = 10 ** (found["sir"] / 20) * found["residual_emg"] / found["eng_gain"]
    recorded = cuffspice.record("cuff", muscle_rms=0, mains_rms=0).inputs["signal"].tissue_rms
    assert assumed == pytest.approx(recorded, rel=0.07)


def test_the_same_geometry_gives_a_quasi_tripole_its_impedances(tmp_path):
    text = (ROOT / "circuits/cuff.toml").read_text().replace("../templates", str(ROOT / "templates"))
    text = text.replace("true-tripole", "quasi-tripole").replace('"g?" =', "# ")
    (tmp_path / "quasi.toml").write_text(text)
    found = nominal_values(tmp_path / "quasi.toml", "residual_emg", set={"shift2": "0.5mm", "ze1": 1e6, "ze3": 1e6})
    assert found["residual_emg"] == pytest.approx(abs(field((0, 0.5 * MM, 0))) / 2, rel=0.002)


def test_five_rings_give_a_screened_tripole_the_fields_residual(tmp_path):
    text = (ROOT / "circuits/cuff.toml").read_text().replace("../templates", str(ROOT / "templates"))
    text = re.sub(r"(?m)^rings = .*", 'rings = ["-8mm", "-4mm", "shift2", "4mm", "8mm"]', text)
    (tmp_path / "screened.toml").write_text(text.replace("true-tripole", "screened-tripole"))
    found = nominal_values(tmp_path / "screened.toml", "residual_emg", set={"shift2": "0.5mm", "zc": "2k"})
    montage = Montage((Ring(-4 * MM), Ring(0.5 * MM), Ring(4 * MM)), (1, -2, 1), Screen(16 * MM, 2e3))
    expected = abs(CONDUCTOR.interference(montage, Source(10 * MM, current=50e-6)))
    assert found["residual_emg"] == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"inset": 0}, "ring at -10 mm .* outside its cuff"),
        ({"cuff_radius": "0.5mm"}, "nerve .* does not fit in its cuff"),
        ({"cuff_length": 20}, "Bare numbers are metres"),
    ],
)
def test_impossible_geometry_is_refused(values, message):
    with pytest.raises(cuffspice.InputError, match=message):
        cuffspice.verify("cuff", set=values, samples=0)
