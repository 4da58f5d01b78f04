"""The volume conductor against closed forms and a finer mesh, and what it says of interference."""

import numpy as np
import pytest
from scipy.special import ive, kve

from cuffspice.tissue import Cuff, Fibre, HexagonalLattice, Montage, Nerve, Pole, Ring, Screen, Source, VolumeConductor

MM = 1e-3
CUFF = VolumeConductor(Cuff(20 * MM))
NO_CUFF = Cuff(12 * MM, conductivity=1.0)
X = np.linspace(0, 5 * MM, 11)


def layered_cylinder(x, radius, angle, width):
    """Volts per ampere in the thesis's nerve from a square pole 1 mm off its axis, by Bessel functions."""
    k = (np.arange(3000) + 0.5) * 10.0
    a, b, source, stretch = 0.5 * MM, 0.55 * MM, 1 * MM, np.sqrt(0.6 / 0.083)
    spectrum = 0
    for m in range(10):

        def grows(r, q=k, m=m):
            return np.array([ive(m, q * r), q * (ive(m - 1, q * r) + ive(m + 1, q * r)) / 2]) * np.exp(q * r)

        def decays(r, m=m):
            return np.array([kve(m, k * r), -k * (kve(m - 1, k * r) + kve(m + 1, k * r)) / 2]) * np.exp(-k * r)

        def split(value, slope, r):
            (i, di), (kk, dk) = grows(r), decays(r)
            return r * (slope * kk - value * dk), r * (value * di - slope * i)

        value, slope = grows(a, stretch * k)
        up, down = split(value, slope * 0.083 / 0.0034, a)
        value, slope = up * grows(b) + down * decays(b)
        incident, _ = split(value, slope * 0.0034, b)
        around = (2 if m else 1) * np.cos(m * angle) * np.sinc(m * width / source / (2 * np.pi))
        spectrum += around * decays(source)[0] * grows(radius, stretch * k)[0] / incident
    return np.cos(np.outer(x, k)) @ (spectrum * np.sinc(k * width / (2 * np.pi))) * 10.0 / (2 * np.pi**2)


def test_a_ring_in_a_uniform_medium_follows_coulombs_law():
    uniform = VolumeConductor(Cuff(12 * MM, conductivity=2), Nerve(0.5 * MM, 50e-6, 2, 2, 2), fluid_conductivity=2)
    (found,) = uniform.lead_field([Ring(width=0)]).along(X)
    exact = 1 / (4 * np.pi * 2 * np.hypot(X, 1 * MM))
    # The grounded boundary takes a constant off.
    assert found[:-1] - found[-1] == pytest.approx(exact[:-1] - exact[-1], rel=0.005)


@pytest.mark.parametrize(("radius", "angle"), [(0, 0), (0.45 * MM, 0), (0.45 * MM, 1), (0.3 * MM, np.pi)])
@pytest.mark.slow
def test_a_pole_beside_an_anisotropic_sheathed_nerve_agrees_with_the_bessel_solution(radius, angle):
    (found,) = VolumeConductor(NO_CUFF).lead_field([Pole(angle=0.5)]).along(X, radius, 0.5 + angle)
    exact = layered_cylinder(X, radius, angle, 0.3 * MM)
    assert found - found[-1] == pytest.approx(exact - exact[-1], abs=0.003 * np.ptp(exact))


def test_halving_the_cells_changes_little_and_less_each_time():
    def figures(refinement):
        conductor = VolumeConductor(Cuff(6 * MM), refinement=refinement)
        tripole = Montage.tripolar(4 * MM)
        signal = conductor.action_potential(tripole, Fibre()).peak_to_peak
        return np.array([signal, conductor.interference(tripole, Source(2 * MM)), conductor.bore.loop_resistance])

    coarse, usual, fine = map(figures, (0.5, 1, 2))
    assert usual == pytest.approx(fine, rel=0.01)
    assert np.all(abs(usual - fine) < abs(coarse - usual))


@pytest.mark.slow
def test_poles_all_round_average_to_a_ring():
    poles = [Pole(2 * MM, angle, 0.3 * MM) for angle in np.arange(12) * np.pi / 6]
    fibre = Fibre(offset=0.45 * MM, angle=0.2)
    mean = CUFF.lead_field(poles).action_potential(fibre).volts.mean(axis=0)
    assert mean == pytest.approx(CUFF.action_potential(Montage.monopolar(2 * MM, 0.3 * MM), fibre).volts, abs=1e-12)


def test_the_lattice_has_seven_regular_hexagons_and_each_channel_prefers_the_fibre_under_it():
    lattice = HexagonalLattice(CUFF.cuff, pitch=1.5 * MM)
    assert len(set(lattice.poles)) == 19
    for centre, channel in zip(lattice.poles, lattice.channels, strict=False):
        sites = np.array([pole.position + 1j * pole.angle * MM for pole in channel.contacts])
        assert channel.contacts[0] == centre
        assert abs(sites[1:] - sites[0]) == pytest.approx([1.5 * MM] * 6, rel=1e-5)
        assert sites[1:].mean() == pytest.approx(sites[0], abs=1e-9)
    channel = lattice.channels[2]
    under, opposite = (Fibre(offset=0.45 * MM, angle=channel.contacts[0].angle + turn) for turn in (0, np.pi))
    assert CUFF.action_potential(channel, under).peak_to_peak > CUFF.action_potential(channel, opposite).peak_to_peak


def test_longer_cuffs_and_inset_rings_pick_up_less():
    def pickup(length, inset=0):
        conductor = VolumeConductor(Cuff(length * MM, wall=1 * MM))
        return abs(conductor.interference(Montage.tripolar((length - 2 * inset) * MM, width=0), Source()))

    assert 1 - pickup(10) / pickup(5) == pytest.approx(0.40, abs=0.04)
    assert pickup(10, inset=2) < pickup(10) / 3
    assert pickup(40) < pickup(10) / 5


def test_the_bore_is_a_uniform_resistor_away_from_its_ends():
    per_metre = 1 / (np.pi * MM**2 * (0.6 * 0.5**2 + 0.0034 * (0.55**2 - 0.5**2) + 1 - 0.55**2))
    found = CUFF.bore.impedances([Ring(-5 * MM), Ring(1 * MM), Ring(4 * MM)])
    assert [found["zt1"], found["zt2"]] == pytest.approx([6 * MM * per_metre, 3 * MM * per_metre], rel=0.002)
    assert CUFF.bore.resistance_per_length(Ring()) == pytest.approx(per_metre, rel=0.001)


def test_an_empty_tube_has_rayleighs_end_correction():
    empty = VolumeConductor(Cuff(20 * MM, wall=3 * MM), Nerve(0.5 * MM, 50e-6, 1, 1, 1))
    extra_length = empty.bore.loop_resistance * np.pi * MM**2 - 20 * MM
    # Each end adds from 0.61 radii (no flange) to 0.82 (an endless one).
    assert 0.61 * MM < extra_length / 2 < 0.8216 * MM


def test_the_lumped_network_gives_the_fields_residual_for_a_misplaced_ring():
    source, rings = Source(8 * MM), (Ring(-7 * MM), Ring(0.5 * MM), Ring(7 * MM))
    z = CUFF.bore.impedances(rings)
    lumped = CUFF.bore.emf(source) * (z["zt1"] - z["zt2"]) / sum(z.values())
    end_effect = CUFF.interference(Montage.tripolar(14 * MM), source)
    assert CUFF.interference(Montage(rings, (1, -2, 1)), source) - end_effect == pytest.approx(lumped, rel=0.002)


def test_a_screen_lowers_the_gradient_as_the_lumped_network_says():
    screen, source, pair = Screen(16 * MM, impedance=2e3), Source(8 * MM), Montage.bipolar(8 * MM)
    ratio = CUFF.interference(Montage(pair.contacts, pair.weights, screen), source) / CUFF.interference(pair, source)
    z = CUFF.bore.impedances([Ring(position * MM) for position in (-8, -4, 0, 4, 8)])
    z0 = z.pop("z0")
    zt, shunted = sum(z.values()), z0 * 2e3 / (z0 + 2e3)
    assert ratio == pytest.approx(shunted / (shunted + zt) / (z0 / (z0 + zt)), rel=0.02)
    assert 0.5 < ratio < 1
