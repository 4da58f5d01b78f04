"""Rings and patches in a uniform medium, against closed forms and Soulier's comparison."""

import numpy as np
import pytest
from scipy.special import ellipk

from cuffspice.tissue import SpatialFilter

R = 1.5e-3
TRIPOLE = SpatialFilter.rings(R, 4 * R)
FLAT, WRAPPED = (SpatialFilter.patch(6, R, R, wrapped) for wrapped in (False, True))


def decibels(one, other):
    return 20 * np.log10(abs(one / other))


def test_a_rings_mean_is_the_elliptic_integral():
    y = np.array([0, 0.5, 0.95, 3]) * R

    def ring(x):
        far = (R + y) ** 2 + x**2
        return 2 / np.pi * ellipk(4 * R * y / far) / np.sqrt(far)

    assert TRIPOLE.source_response(y=y, power=1) == pytest.approx(ring(0) - ring(4 * R), rel=1e-9)


def test_a_node_on_the_axis_gives_the_quadrupoles_potential():
    def node(r, sine):
        return 20e-15 * 3e-6**2 * (1 - 1.5 * sine**2) / (8 * np.pi * 8.8541878e-12 * 80 * r**3)

    assert TRIPOLE.node_response() == pytest.approx(node(R, 1) - node(17**0.5 * R, 17**-0.5), rel=1e-6, abs=0)


@pytest.mark.parametrize("surround", [3, 4, 6])
def test_a_patch_over_a_source_on_its_normal(surround):
    flat = SpatialFilter.patch(surround, 2 * R, R, wrapped=False)
    assert flat.source_response(power=1) == pytest.approx((1 - 5**-0.5) / R)
    along = 2 * np.cos(2 * np.pi * np.arange(surround) / surround)
    wrapped = SpatialFilter.patch(surround, 2 * R, R)
    assert wrapped.source_response(power=1) == pytest.approx((1 - np.mean(1 / np.hypot(1, along))) / R)


def test_the_concentric_ring_over_a_source_on_its_axis():
    depth = np.array([1e-3, 5e-3, 30e-3])

    def annulus(inner, outer):
        return 2 * (np.hypot(outer, depth) - np.hypot(inner, depth)) / (outer**2 - inner**2)

    expected = annulus(0, 2.7e-3) - annulus(7e-3, 7.5e-3)
    assert SpatialFilter.concentric().source_response(y=-depth, power=1) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("patch", [FLAT, WRAPPED])
def test_the_hexagon_beats_the_tripole_by_the_published_margins(patch):
    assert decibels(patch.node_response(y=0.9 * R), TRIPOLE.node_response(y=0.9 * R)) == pytest.approx(30, abs=1)
    assert decibels(TRIPOLE.source_response(x=100 * R), patch.source_response(x=100 * R)) == pytest.approx(32, abs=2)
    assert decibels(TRIPOLE.source_response(z=100 * R), patch.source_response(z=100 * R)) == pytest.approx(20, abs=1)


def test_only_the_wrapped_hexagon_loses_far_along_its_normal():
    near, far = np.array([-20, 20]) * R, np.array([-60, 60]) * R
    assert np.all(decibels(WRAPPED.source_response(y=near), TRIPOLE.source_response(y=near)) < 0)
    assert np.all(decibels(WRAPPED.source_response(y=far), TRIPOLE.source_response(y=far)) > 0)
    assert np.all(decibels(FLAT.source_response(y=far), TRIPOLE.source_response(y=far)) < 0)
