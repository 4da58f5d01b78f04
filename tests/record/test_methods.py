"""Scaled signals, evoked responses, the ring array, and two fascicles under the lattice."""

import math

import numpy as np
import pytest

import cuffspice
from cuffspice.nerve.signals.delay_and_add import delay_and_add
from cuffspice.tissue import Cuff, Fibre, HexagonalLattice, Montage, VolumeConductor
from support import nominal_values, write_design

pytestmark = pytest.mark.slow


def copy_of(name, folder, *changes):
    path = cuffspice.init(folder / name, source=name)
    text = path.read_text(encoding="utf-8")
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    path.write_text(text, encoding="utf-8")
    return path


def test_a_scaled_signal_says_what_the_tissues_own_would_give(tmp_path):
    quiet = {"duration": "20ms", "muscle_rms": 0, "mains_rms": 0}
    scaled = cuffspice.record("preamp", **quiet)
    (own,) = (channel.at_tissue_level for channel in scaled.channels.values())
    (true,) = cuffspice.record("preamp", signal_rms=scaled.inputs["signal"].tissue_rms, **quiet).channels.values()
    assert own.snr == pytest.approx(true.snr, abs=0.1)
    assert true.at_tissue_level is None
    assert [warning.code for warning in scaled.warnings] == ["scaled"]
    assert f"{own.snr:.1f} dB at the tissue" in scaled.to_html()
    on_rings = ('electrodes = "V[0-6]"\nlayout = "patch"\n', ""), ('signal_rms = "3u"\nimpedance = "1k"\n', "")
    (rings,) = cuffspice.record(copy_of("preamp", tmp_path, *on_rings), **quiet).channels.values()
    assert own.snr_with_rings == pytest.approx(20 * math.log10(rings.signal / true.noise), abs=0.3)


def test_equal_fibres_give_one_action_potential_times_their_number_after_its_conduction_time(tmp_path):
    design = copy_of("evoked", tmp_path, ("stimulator =", 'population = { diameters = ["12um"] }\nstimulator ='))
    near, far = (cuffspice.record(design, set={"distance": mm * 1e-3, "shift": 0}).figures for mm in (60, 120))
    one = VolumeConductor(Cuff(20e-3)).action_potential(Montage.tripolar(14e-3), Fibre(12e-6)).peak_to_peak / 2
    assert far["response"].value == pytest.approx(200 * one, rel=0.05)
    assert far["latency"].value - near["latency"].value == pytest.approx(60e-3 / Fibre(12e-6).velocity, abs=1e-5)


def test_a_mixed_nerve_is_recruited_by_diameter_and_disperses():
    weak, full = (cuffspice.record("evoked", set={"i_stim": current}) for current in ("0.2m", "2m"))
    thresholds = np.array(weak.curves["recruitment"].series["threshold"])
    assert (np.diff(thresholds) < 0).all()
    assert 0 < weak.figures["recruited"].value == 100 * np.mean(thresholds <= 0.2e-3) < full.figures["recruited"].value
    nearest, *_, farthest = full.curves["response_size"].series["response"]
    assert farthest < nearest / 5
    assert "excites no fibre" in " ".join(cuffspice.record("evoked", set={"i_stim": "10u"}).warnings)


def test_the_nearest_distance_has_the_clearance_asked_for_and_blanking_pushes_it_out():
    usual, longer = (
        cuffspice.record("evoked", set={"blanking": time}).figures["nearest_distance"].value
        for time in ("200u", "600u")
    )
    assert cuffspice.record("evoked", set={"distance": usual}).figures["clearance"].value == pytest.approx(10, abs=1.5)
    fastest, slowest = (Fibre(microns * 1e-6).velocity for microns in (19, 10))
    assert 400e-6 * slowest < longer - usual < 400e-6 * fastest


def test_the_amplifier_clips_and_recovers_as_its_pole_discharges(tmp_path):
    """With windings so large that they leave no tail, one cuff's artefact is a pulse of i (r1 - r3) / 2."""
    settings = {"same_cuff": True, "blanking": 0, "l_winding": "1meg", "l_primary": "1meg", "coupling": 1}
    recovered = (
        '[measures.recovered]\nkind = "transient"\noutput = "first"\ntake = "settling"\ntarget = 0\nwithin = 1.49\n'
    )
    design = copy_of(
        "evoked", tmp_path, ("[record]", recovered + 'start = "t_stim + width"\nstop = "2m"\nstep = "1u"\n[record]')
    )
    measures = nominal_values(design, "artefact", "residual_artefact", "recovered", set=settings)
    assert measures["artefact"] == pytest.approx(500 * 1e-3 * 500, rel=0.02)
    assert measures["residual_artefact"] == pytest.approx(1.5, rel=0.01)
    assert measures["recovered"] == pytest.approx(math.log(250 / 1.49) / (2 * math.pi * 10e3), abs=4e-6)


def test_delay_and_add_has_the_gain_of_its_differences_times_its_channels():
    pitch, speed, hertz = 3e-3, 40.0, np.array([2000.0])
    pairs = np.diff(np.exp(-2j * np.pi * hertz * pitch * np.arange(9) / speed))
    for order in (1, 2, 4):
        tuned, opposed = abs(delay_and_add(pitch, 8, order, np.array([speed, -speed]), hertz)[..., 0] @ pairs)
        turn = np.pi * hertz[0] * pitch / speed
        assert tuned == pytest.approx((9 - order) * (2 * np.sin(turn)) ** order)
        assert opposed / tuned == pytest.approx(abs(np.sin((9 - order) * 2 * turn) / ((9 - order) * np.sin(2 * turn))))


def test_the_array_finds_one_velocity_and_its_direction():
    settings = {"diameter": "8u", "diameter_sigma": 0, "backward": 1, "rings": 8, "differences": 3}
    figures = cuffspice.record("velocity-array", set=settings, duration="50ms").figures
    assert figures["peak_velocity"].value == pytest.approx(Fibre(8e-6).velocity, rel=0.04)
    assert (figures["direction"].value, figures["forward_share"].value) == (-1, pytest.approx(0, abs=3))


def test_the_array_recovers_two_classes_of_fibre_and_their_rates(tmp_path):
    design = copy_of(
        "velocity-array", tmp_path, ('mean = "diameter", sigma = "diameter_sigma"', 'diameters = ["8.2um", "15.7um"]')
    )
    curve = cuffspice.record(design, set={"backward": 0.25}).curves["velocity_rates"]
    is_fast = np.array(curve.x) > Fibre(11.3e-6).velocity
    for way, share in (("forward", 0.75), ("backward", 0.25)):
        rates = np.array(curve.series[f"{way}, fitted"])
        assert rates[is_fast].sum() == pytest.approx(100 * 100 * share, rel=0.2)
        assert rates[~is_fast & (np.array(curve.x) > 35)].sum() == pytest.approx(100 * 100 * share, rel=0.3)


def test_neighbouring_outputs_share_their_contacts_noise(tmp_path):
    netlist = "V1 a 0 0\nV2 b 0 0\nV3 c 0 0\nE1 o1 0 b a 1\nE2 o2 0 c b 1"
    body = '[record]\nelectrodes = "V?"\noutputs = "o?"\nimpedance = "1k"\nfibres = 5\n'
    waves = cuffspice.record(write_design(tmp_path, netlist, body)).waveforms
    assert np.corrcoef(waves["noise o1 (V)"], waves["noise o2 (V)"])[0, 1] == pytest.approx(-0.5, abs=0.08)


def test_two_fascicles_are_located_and_separated_the_better_the_less_noise(tmp_path):
    lattice = HexagonalLattice(Cuff(20e-3), 1e-3)
    cards = [f"V{n} p{n} 0 0" for n in range(19)]
    for n, channel in enumerate(lattice.channels):
        cards += [
            f"G{n}_{k} 0 o{n} p{lattice.poles.index(pole)} 0 {w * 1e-3}"
            for k, (pole, w) in enumerate(zip(channel.contacts, channel.weights, strict=True))
        ]
        cards.append(f"R{n} o{n} 0 1k")
    body = """[record]\nelectrodes = "V*"\noutputs = "o?"\nlayout = "lattice"\nduration = "40ms"\nfibres = 100\nsignal_rms = "5u"
        fascicles = { A = { angle = 17 }, B = { angle = -71, offset = "0.3mm" }, C = { angle = 180 } }"""
    result = cuffspice.record(write_design(tmp_path, "\n".join(cards), body), together="a,b")
    figures = {name: figure.value for name, figure in result.figures.items()}
    assert (figures["angle_a"], figures["angle_b"]) == pytest.approx((17, -71), abs=11)
    assert max(figures["error_a"], figures["error_b"]) < 90e-6
    assert min(figures["separation_a"], figures["separation_b"]) > 10
    errors = result.curves["location_error"].series["median"]
    assert errors[0] > 2 * errors[3] and errors[-1] < 60e-6


def test_no_velocity_is_read_from_noise():
    figures = cuffspice.record("velocity-array", set={"rings": 7}, signal_rms="0.05uV", duration="30ms").to_dict()[
        "figures"
    ]
    assert [figures[name]["value"] for name in ("peak_velocity", "direction", "mean_velocity")] == [None] * 3
