"""The comparison of electrodes, against ngspice on the built-in circuits and against the field solver."""

import math

import numpy as np
import pytest

import cuffspice
from cuffspice.nerve.electrodes.arrangements import Conditions, Draws, arrangements
from cuffspice.nerve.electrodes.pickup import Pickup
from cuffspice.tissue import Cuff, Pole, Preparation, Ring, Source, VolumeConductor
from support import BOLTZMANN, ROOM_KELVIN

pytestmark = pytest.mark.slow
PREPARATION = Preparation(VolumeConductor(Cuff(20e-3)), (Ring(-7e-3), Ring(0), Ring(7e-3)), Source(10e-3))


@pytest.fixture(scope="module")
def result():
    return cuffspice.electrodes("cuff", samples=400)


def test_the_transformers_network_is_ngspices():
    conditions = Conditions(5e-9, 0.15e-12, 1e12, 0, 0, 0, 0, 0, 5, 2.100845, 5, ROOM_KELVIN)
    hertz, draws = np.array([500.0]), Draws(np.diag([1500.0, 1000, 500])[None], np.zeros((1, 1, 3)), np.zeros((1, 1)))
    every = arrangements(PREPARATION, 1e-3, conditions, np.array([50.0]), hertz)
    ideal = {"coupling": 1, "r_winding": 0, "flyback": False, "l_primary": "100k"}
    measures = cuffspice.verify(
        "transformer", set=ideal, measures=["emg_rejection", "emg_rejection_plain", "noise", "noise_plain"], samples=0
    ).measures
    for name, suffix in (("transformer", ""), ("quasi-tripole", "_plain")):
        weights = every[name].weights(0, draws, conditions, hertz)
        rejection = abs(weights[0, 0, 1] / (weights[0, 0] @ [0.5, 0, -0.5]))
        assert 20 * math.log10(rejection) == pytest.approx(measures[f"emg_rejection{suffix}"].nominal, abs=0.01)
        density = every[name].noise(0, weights, draws, conditions).item()
        assert math.sqrt(density * 4700) == pytest.approx(measures[f"noise{suffix}"].nominal, rel=0.005)


def test_the_true_tripole_is_what_a_recording_of_the_cuff_gives(result):
    recorded, ours = (
        cuffspice.record("cuff", duration="400ms", mains_rms=0).channels["out"],
        result.arrangements["true-tripole"],
    )
    assert ours.snr.nominal == pytest.approx(recorded.snr, abs=0.4)
    assert ours.sir.nominal == pytest.approx(recorded.sir, abs=1.5)


def test_its_spread_is_the_normal_law_of_the_rings_places(result):
    def residual(shift):
        return cuffspice.verify("cuff", set={"shift2": shift}, samples=0).measures["residual_emg"].nominal

    sigma = abs(residual(100e-6) - residual(50e-6)) * math.sqrt(1.5)
    drawn = abs(residual(0) + sigma * np.random.default_rng(1).standard_normal(100_000))
    sir = result.arrangements["true-tripole"].sir
    assert sir.nominal - sir.low == pytest.approx(20 * math.log10(np.percentile(drawn, 95) / residual(0)), abs=1)


def test_a_poles_noise_follows_its_area(result):
    patch, ohms = result.arrangements["patch"], 3142 / 0.3**2
    assert patch.contact_resistance == pytest.approx(ohms)
    source = 7 / 6 * (ohms + 0.473 / 0.3e-3)
    density = 4 * BOLTZMANN * ROOM_KELVIN * source + 25e-18 + (0.15e-12 * source) ** 2
    assert patch.noise == pytest.approx(math.sqrt(density * 4700 * (math.pi / 8) / math.sin(math.pi / 8)), rel=0.015)


def test_a_misplaced_pole_reads_what_the_field_solver_gives_there():
    source = Source(10e-3, angle=1.0)
    preparation = Preparation(PREPARATION.conductor, PREPARATION.rings, source)
    here, along, around = Pickup(preparation, [Pole(9e-3)], np.array([1.0])).muscle()[0, :, 0].real
    (moved,) = preparation.conductor.lead_field([Pole(9.01e-3, 0.05)]).interference(source)
    assert 10e-6 * along + 50e-6 * around == pytest.approx(moved - here, rel=0.05)


def test_symmetry_decides_which_arrangements_are_selective(result):
    def selective(key):
        return {name for name, each in result.arrangements.items() if getattr(each, key).nominal > 2}

    assert selective("side") == {"patch", "lattice"}
    assert selective("neighbour") == {"lattice"}
    assert selective("direction") == selective("speed") == {"velocity-array"}
    assert "To tell the direction: array of 7 rings." in result.to_html()


def test_the_survey_has_the_patch_in_the_cuff_beside_free_space():
    figures = cuffspice.survey("cuff", topics="sensitivity").figures
    # By a Bessel-function solution for an endless cuff.
    assert [figures[f"cuff_{place}_gain"].value for place in ("near", "axis", "far")] == pytest.approx(
        [-19.4, -28.9, -32.8], abs=0.3
    )
    assert figures["wrapped_near_gain"].about.startswith("In free space")


def test_a_bad_value_names_its_key():
    with pytest.raises(cuffspice.InputError, match=r"electrodes\.placement"):
        cuffspice.electrodes("cuff", set={"placement": 50})
