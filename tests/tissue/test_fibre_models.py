"""PyFibers' models through our lead fields, populations of fibres, and the stimulating cuff."""

import json
import subprocess
import sys
from importlib import metadata

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import cuffspice
from cuffspice import InputError
from cuffspice.nerve.tables.diameters import read_diameters
from cuffspice.nerve.tissue import cable
from cuffspice.tissue import (
    Cuff,
    Fascicle,
    Fibre,
    Montage,
    Population,
    Preparation,
    Ring,
    Source,
    Stimulator,
    VolumeConductor,
)
from support import write_design

MM = 1e-3
CONDUCTOR = VolumeConductor(Cuff(20 * MM))
PREPARATION = Preparation(CONDUCTOR, (Ring(-7 * MM), Ring(0), Ring(7 * MM)), Source())
# PyFibers by itself: a long fibre, and its own sum of every section's current.
ALONE = """
import json, sys, numpy as np, pyfibers
job, model, diameter, length, x, ohms = json.load(sys.stdin)
fibre = pyfibers.build_fiber(pyfibers.FiberModel[model], diameter=diameter, length=length)
places = fibre.longitudinal_coordinates - fibre.longitudinal_coordinates.mean()
field = np.interp(places, x, ohms)
if job == "threshold":
    fibre.potentials = field
    pulse = pyfibers.ScaledStim(waveform=lambda t: float(t < 0.1 - 1e-6), dt=0.004, tstop=1)
    answer = pulse.find_threshold(fibre, stimamp_top=0.2, stimamp_bottom=0.05)[0]
else:
    fibre.record_im(allsec=True), fibre.record_vext()
    kick = {"delay": 0, "pw": 0.1, "dur": 0.2, "amp": 1}
    pyfibers.IntraStim(dt=0.001, tstop=1.3, istim_ind=2, clamp_kws=kick).run_sim(2, fibre)
    volts, time = fibre.record_sfap(field, downsample=5)
    answer = np.ptp(volts[time > 0.25])
print(json.dumps(float(answer)))
"""


def pyfibers_alone(job, model, microns, length, ohms):
    x = np.linspace(-length / 2, length / 2, 801)
    given = json.dumps([job, model, microns, length * 1e6, (x * 1e6).tolist(), ohms(x).tolist()])
    done = subprocess.run([sys.executable, "-c", ALONE], input=given, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout.splitlines()[-1])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("microns", "velocity", "size"), [(5.7, 25.3, 0.62e-6), (10, 55.2, 2.75e-6), (16, 92.1, 8.8e-6)]
)
def test_the_mrg_fibre_has_its_known_velocity_and_size(microns, velocity, size):
    fibre = Fibre(microns * 1e-6, model="mrg")
    assert fibre.velocity == pytest.approx(velocity, rel=0.01)
    wave = VolumeConductor(Cuff(40 * MM)).action_potential(Montage.monopolar(), fibre)
    assert wave.peak_to_peak == pytest.approx(size, rel=0.03)


@pytest.mark.slow
def test_a_thin_fibre_between_two_rungs_is_what_pyfibers_records_by_itself():
    short, montage = VolumeConductor(Cuff(4 * MM)), Montage.tripolar(2 * MM)
    field = short.lead_field(montage.contacts)
    microvolts = pyfibers_alone("record", "PENA", 3.9, 14 * MM, lambda x: np.array(montage.weights) @ field.along(x))
    assert short.action_potential(montage, Fibre(3.9e-6, model="thin")).peak_to_peak == pytest.approx(
        microvolts * 1e-6, rel=0.05
    )


@pytest.mark.slow
def test_an_unmyelinated_fibre_is_slow_and_goes_as_the_root_of_its_diameter():
    thin, thick = (Fibre(microns * 1e-6, model="unmyelinated") for microns in (0.3, 1))
    assert 0.5 < thick.velocity < 1
    assert thick.velocity / thin.velocity == pytest.approx((1 / 0.3) ** 0.5, rel=0.03)


@pytest.mark.slow
def test_an_mrg_threshold_is_that_of_pyfibers_own_search():
    field = CONDUCTOR.lead_field(PREPARATION.rings[::2])
    milliamps = pyfibers_alone("threshold", "MRG_DISCRETE", 10, 70 * MM, lambda x: [1, -1] @ field.along(x + 7 * MM))
    (ours,) = Stimulator(PREPARATION, 50 * MM).thresholds([Fibre(10e-6, model="mrg")], 100e-6)
    assert ours == pytest.approx(milliamps * 1e-3, rel=0.03)


@pytest.mark.slow
def test_the_cable_fibre_fires_just_above_its_threshold_and_not_just_below():
    """By a stiff solver on a longer fibre, in place of the fixed steps."""
    (threshold,) = Stimulator(PREPARATION, 50 * MM).thresholds([Fibre(10e-6)], 100e-6)
    outside = (
        1e3 * np.array([1, -1]) @ CONDUCTOR.lead_field(PREPARATION.rings[::2]).along(7 * MM + np.arange(-40, 41) * MM)
    )

    def peak(current):
        state = np.tile(np.concatenate(cable._steady(cable._rest())), 81)
        for level, span in ((current, (0, 0.1)), (0, (0.1, 0.8))):
            forced = np.kron(1e-3 * cable._inflow(level * outside) / cable.CAPACITANCE, [1, 0, 0])
            run = solve_ivp(
                lambda t, y, forced=forced: cable._slopes(t, y) + forced,
                span,
                state,
                "LSODA",
                rtol=1e-5,
                lband=3,
                uband=3,
            )
            state = run.y[:, -1]
        return run.y[3 * 52].max()

    assert peak(0.97 * threshold) < -60 < -20 < peak(1.03 * threshold)


def test_a_fibre_excited_far_away_gives_its_own_action_potential_later():
    field, fibre, time = CONDUCTOR.lead_field(PREPARATION.rings), Fibre(10e-6), np.arange(0, 3e-3, 1e-5)
    stimulator = Stimulator(PREPARATION, 107 * MM)
    evoked = stimulator.response(field, [fibre, fibre], np.array([1e-4, np.inf]), time)
    passing = field.action_potential(fibre).at(time - 1e-4 - 100 * MM / fibre.velocity)
    assert abs(evoked - passing).max() < 0.002 * abs(passing).max()


def test_a_fibre_excited_at_the_middle_runs_both_ways_alike():
    first, _, last = CONDUCTOR.lead_field(PREPARATION.rings).action_potential(Fibre(10e-6), origin=0).volts
    assert first == pytest.approx(last, abs=1e-4 * abs(last).max())


def test_the_artefact_is_the_field_solvers_where_the_mesh_reaches():
    bore = CONDUCTOR.bore
    way_round = 1 - bore.impedances(PREPARATION.rings)["z0"] / bore.loop_resistance
    solved = way_round * CONDUCTOR.lead_field(PREPARATION.rings).along([-42 * MM, -22 * MM], 0.8 * MM) @ [1, -1]
    assert Stimulator(PREPARATION, 32 * MM).artefact() == pytest.approx(solved, rel=0.1)


def test_a_spectrum_is_the_transform_of_the_waveform():
    field, fibre = CONDUCTOR.lead_field(PREPARATION.rings), Fibre(7e-6, 0.2 * MM, node=0.3 * MM, direction=-1)
    wave, hertz = field.action_potential(fibre), np.array([300.0, 2500.0])
    expected = np.trapezoid(wave.volts[..., None] * np.exp(-2j * np.pi * np.outer(wave.time, hertz)), wave.time, axis=1)
    assert field.spectra(fibre, hertz)[0] == pytest.approx(expected, rel=1e-3, abs=1e-20)


def test_a_population_has_its_diameters_and_its_directions():
    listed = Population(listed=[12e-6, 6e-6], backward=0.25)
    fibres = list(listed.fibres(Fascicle(0.1 * MM, 0.3 * MM), 40, np.random.default_rng(1)))
    assert [fibre.diameter for fibre in fibres] == [6e-6] * 20 + [12e-6] * 20
    assert sum(fibre.direction < 0 for fibre in fibres) == 10
    normal = Population(mean=12e-6, sigma=1e-6).diameters(2000)
    assert (normal.mean(), normal.std()) == pytest.approx((12e-6, 1e-6), rel=0.002)


@pytest.mark.parametrize(
    ("text", "choice"),
    [
        ("5.5\n7\n12.25\n", ""),
        ("id;Diameter (µm)\n1;5,5\n2;7\n3;12,25\n", ""),
        ("x,d [nm]\n3,5500\n1,7000\n8,12250\n", "#2"),
    ],
)
def test_diameters_are_read_from_a_file(tmp_path, text, choice):
    (tmp_path / "d.csv").write_text(text, encoding="utf-8")
    assert read_diameters(f"d.csv{choice}", tmp_path, "here") == pytest.approx((5.5e-6, 7e-6, 12.25e-6))


def test_a_files_fibres_are_those_that_fire_and_none_is_dropped(tmp_path):
    (tmp_path / "d.csv").write_text("8\n9.5\n11\n")
    assert (
        cuffspice.record("true-tripole", diameters=tmp_path / "d.csv", duration="10ms")
        .inputs["signal"]
        .origin.startswith("3 fibres")
    )
    (tmp_path / "d.csv").write_text("8\n1.7\n11\n")
    with pytest.raises(InputError, match=r"1 of the 3 diameters .* 'cable', 4 µm to 20 µm"):
        cuffspice.record("true-tripole", diameters=tmp_path / "d.csv")


def test_the_default_model_is_cable_and_thesis_is_its_alias():
    assert (Fibre().model, Population().model) == ("cable", "cable")
    assert (Fibre(model="thesis").model, Population("thesis").model) == ("thesis", "thesis")
    default, alias = (
        CONDUCTOR.action_potential(Montage.monopolar(), each) for each in (Fibre(), Fibre(model="thesis"))
    )
    assert alias.volts.tolist() == default.volts.tolist()
    assert Population("thesis").diameters(5).tolist() == Population().diameters(5).tolist()


@pytest.mark.parametrize(
    ("in_file", "option", "reported"),
    [
        ("", None, "cable"),
        ('model = "Thesis"', None, "thesis"),
        ("", "THESIS", "thesis"),
        ('model = "thesis"', "Cable", "cable"),
    ],
)
def test_either_name_keeps_the_designs_diameter_and_is_reported_as_given(tmp_path, in_file, option, reported):
    tissue = f'[tissue.cuff]\nlength = "20mm"\n[tissue.fibre]\ndiameter = "7um"\n{in_file}'
    result = cuffspice.survey(write_design(tmp_path, "R1 a 0 1k", tissue), fibre=option, topics=["fibre"])
    assert result.geometry.fibre_model == reported
    assert result.figures["conduction_velocity"].value == pytest.approx(0.7 * Fibre(10e-6).velocity)


def test_without_the_extra_only_its_models_are_refused(monkeypatch):
    def missing(name):
        raise metadata.PackageNotFoundError(name)

    monkeypatch.setattr(metadata, "version", missing)
    assert Fibre(10e-6).velocity == pytest.approx(55.8, rel=0.05)
    with pytest.raises(InputError, match=r"\[fibres\]"):
        _ = Fibre(0.1e-6, model="unmyelinated").velocity
