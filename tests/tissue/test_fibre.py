"""The fibre, and the action potentials that cuffs record of it, against the thesis and against other methods."""

import numpy as np
import pytest
from scipy.special import i0, i1, k0, k1

from cuffspice.tissue import Cuff, Fibre, Montage, Nerve, OneDimensionalCuff, Ring, VolumeConductor

MM = 1e-3
LONG = VolumeConductor(Cuff(40 * MM))


def microvolts(montage, conductor=LONG, diameter=10e-6):
    return 1e6 * conductor.action_potential(montage, Fibre(diameter)).peak_to_peak


@pytest.mark.parametrize("microns", [4, 10, 20])
def test_velocity_is_within_five_percent_of_the_published_law(microns):
    assert Fibre(microns * 1e-6).velocity == pytest.approx(5.58 * microns, rel=0.05)


def test_a_cable_of_another_diameter_stepped_by_euler_conducts_as_fast_and_as_high():
    diameter, step_ms = 6e-6, 1e-4
    axon = 0.6 * diameter
    axial, area = np.pi * axon**2 / (4 * 0.7 * 100 * diameter), np.pi * axon * 1.5e-6
    e, m, h = np.full(41, -80.0), np.full(41, 0.0033), np.full(41, 0.75)
    e[:3], history = -20, []
    for _ in range(7000):
        am, bh = (126 + 0.363 * e) / (1 + np.exp((-49 - e) / 5.3)), 15.6 / (1 + np.exp((-56 - e) / 10))
        bm, ah = am / np.exp((e + 56.2) / 4.17), bh / np.exp((e + 74.5) / 5)
        m = (m + step_ms * am) / (1 + step_ms * (am + bm))
        h = (h + step_ms * ah) / (1 + step_ms * (ah + bh))
        inflow = axial * np.convolve(np.r_[e[0], e, e[-1]], [1, -2, 1], "valid") / area
        e = e + step_ms * 1e-3 * (inflow - 15450 * m**2 * h * (e - 35.64) - 1280 * (e + 80.11)) / 0.02
        history.append(e)
    arrivals = np.argmax(np.array(history) > -30, axis=0) * step_ms * 1e-3
    fibre = Fibre(diameter)
    assert fibre.velocity == pytest.approx(10 * 100 * diameter / (arrivals[25] - arrivals[15]), rel=0.01)
    assert fibre.membrane_potential.peak_to_peak == pytest.approx(1e-3 * np.ptp(np.array(history)[:, 20]), rel=0.005)


def test_amplitudes_are_within_ten_percent_of_the_thesis():
    assert microvolts(Montage.monopolar()) == pytest.approx(1.75, rel=0.1)
    assert microvolts(Montage.monopolar(), diameter=20e-6) == pytest.approx(7.5, rel=0.1)
    assert max(microvolts(Montage.bipolar(d * MM)) for d in range(10, 24, 2)) == pytest.approx(2.35, rel=0.1)
    assert microvolts(Montage.tripolar(39 * MM)) == pytest.approx(3.5, rel=0.1)
    sleeved = VolumeConductor(Cuff(40 * MM, sleeve_radius=1.525 * MM))
    assert microvolts(Montage.mobipolar(), sleeved) == pytest.approx(1.71, rel=0.1)


def test_a_tripole_reads_the_same_in_any_cuff():
    tripole = Montage.tripolar(10 * MM)
    assert microvolts(tripole, VolumeConductor(Cuff(14 * MM))) == pytest.approx(microvolts(tripole), rel=0.01)


def endless_tube(x, radius, separation, width):
    """Volts per ampere from the axis to a tripole in an endless cuff on the thesis's nerve, by Bessel functions."""
    k = (np.arange(2000) + 0.5) * 10.0

    def solutions(q, r):
        return i0(q * r), q * i1(q * r), k0(q * r), -q * k1(q * r)

    def split(q, r, value, slope):
        grows, rise, decays, fall = solutions(q, r)
        return r * (slope * decays - value * fall), r * (value * rise - slope * grows)

    # From one volt and no current at the wall, inwards to the line source that gives them.
    value, current = 1.0, 0.0
    for outer, inner, conductivity in ((radius, 0.55 * MM, 1.0), (0.55 * MM, 0.5 * MM, 0.0034)):
        up, down = split(k, outer, value, current / conductivity)
        grows, rise, decays, fall = solutions(k, inner)
        value, current = up * grows + down * decays, conductivity * (up * rise + down * fall)
    _, singular = split(k * np.sqrt(0.6 / 0.083), 0.5 * MM, value, current / 0.083)
    rings = (2 * np.cos(k * separation / 2) - 2) * np.sinc(k * width / (2 * np.pi))
    return np.cos(np.outer(x, k)) @ (rings / (2 * np.pi * 0.083 * singular)) * 10.0 / np.pi


@pytest.mark.parametrize(("microns", "radius"), [(4, 1), (10, 1), (20, 1), (10, 1.5), (10, 3)])
def test_a_tripoles_waveform_is_that_of_the_bessel_solution_for_an_endless_cuff(microns, radius):
    fibre, time = Fibre(microns * 1e-6), np.linspace(-0.5e-3, 0.8e-3, 300)
    nodes = np.arange(-500 // microns, 500 // microns + 1) * microns * 1e-4
    membrane = fibre.membrane_potential.at(time - nodes[:, None] / fibre.velocity)
    currents = np.diff(membrane, 2, axis=0) * np.pi * (0.6 * microns * 1e-6) ** 2 / (4 * 0.7 * microns * 1e-4)
    expected = endless_tube(nodes[1:-1], radius * MM, 12 * MM, 0.5 * MM) @ currents
    found = VolumeConductor(Cuff(40 * MM, radius * MM)).action_potential(Montage.tripolar(12 * MM), fibre)
    assert found.at(time) == pytest.approx(expected, abs=0.005 * np.ptp(expected))


@pytest.mark.parametrize("direction", [1, -1])
def test_the_waveform_is_the_sum_of_each_nodes_current_times_the_lead_field(direction):
    fibre = Fibre(14e-6, offset=0.3 * MM, node=0.4 * MM, direction=direction)
    field = LONG.lead_field(Montage.monopolar(6 * MM).contacts)
    nodes = 0.4 * MM + 1.4 * MM * np.arange(-80, 81)
    time = np.linspace(-0.5e-3, 0.8e-3, 300)
    membrane = fibre.membrane_potential.at(time - direction * nodes[:, None] / fibre.velocity)
    currents = np.diff(membrane, 2, axis=0) * np.pi * (0.6 * 14e-6) ** 2 / (4 * 0.7 * 1.4 * MM)
    expected = field.along(nodes[1:-1], 0.3 * MM) @ currents
    assert field.action_potential(fibre).at(time) == pytest.approx(expected, abs=1e-4 * np.ptp(expected))


@pytest.mark.parametrize("direction", [1, -1])
def test_the_one_dimensional_waveform_is_the_volume_conductors_in_a_slender_cuff(direction):
    slender = VolumeConductor(Cuff(20 * MM, 0.1 * MM, wall=0.1 * MM), Nerve(0.05 * MM, 1e-6, 1, 1, 1))
    # The rings are on nodes, since between them the one-dimensional model pretends that the wave is smooth.
    fibre, montage = Fibre(direction=direction), Montage((Ring(-6 * MM, 0), Ring(3 * MM, 0)), (1, -1))
    simple = OneDimensionalCuff(slender).action_potential(montage, fibre)
    full = slender.action_potential(montage, fibre)
    assert simple.volts == pytest.approx(full.at(simple.time), abs=0.02 * full.peak_to_peak)


def test_frequency_responses_equal_the_closed_forms():
    model, f, v, length = OneDimensionalCuff(LONG), np.linspace(0, 1e4, 101), 55.8, 40 * MM

    def wave(z):
        return np.exp(-2j * np.pi * f * z / v)

    z = 27 * MM
    monopolar = (1 - z / length) - wave(z) + z / length * wave(length)
    assert model.response(Montage.monopolar(7 * MM), f, v) == pytest.approx(monopolar)
    tripolar = 2 * wave(20 * MM) - wave(8 * MM) - wave(32 * MM)
    assert model.response(Montage.tripolar(24 * MM), f, v) == pytest.approx(tripolar)
    assert abs(model.response(Montage.tripolar(24 * MM), v / (24 * MM), v)) == pytest.approx(4)
