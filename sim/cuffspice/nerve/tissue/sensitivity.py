"""The sensitivity of rings and patches to a point source, at (x, y, z) from the electrode's middle."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.constants import epsilon_0

from cuffspice.arrays import Floats
from cuffspice.errors import InputError
from cuffspice.nerve.tissue.checks import mm, require_length

NODE_CHARGE = 20e-15  # C
NODE_RADIUS = 3e-6  # m
PERMITTIVITY = 80 * epsilon_0

_POINTS_AROUND = 720
_POINTS_ACROSS = 8


@dataclass(frozen=True, eq=False)
class SpatialFilter:
    """A spatial filter is a centre contact against the mean of those around it, in a uniform medium.

    Attributes:
        points: Sample points [n, 3] on the contacts (m). x runs along the nerve, and y points at a patch.
        weights: The weight of each point.
    """

    points: Floats
    weights: Floats

    @classmethod
    def rings(cls, radius: float, spacing: float) -> Self:
        """Return a tripole of thin rings of `radius` (m), each `spacing` (m) from the next."""
        require_length("The rings' radius", radius, 10e-6, 0.1)
        require_length("The rings' spacing", spacing, 10e-6, 0.1)
        y, z = radius * _circle(_POINTS_AROUND)
        points = [np.column_stack([np.full_like(y, x), y, z]) for x in (-spacing, 0, spacing)]
        return cls(np.concatenate(points), np.repeat([-0.5, 1, -0.5], len(y)) / len(y))

    @classmethod
    def patch(cls, surround: int, pitch: float, radius: float, wrapped: bool = True) -> Self:
        """Return a pole at y = `radius` (m), with 3, 4 or 6 more at `pitch` (m) around it, the first along x.

        The patch is flat, or `wrapped` on a cuff of that radius with its pitch taken along the arc.
        """
        if surround not in (3, 4, 6):
            raise InputError(f"A patch has {surround} poles around its centre: a regular tiling has 3, 4 or 6.")
        require_length("The patch's pitch", pitch, 10e-6, 0.1)
        require_length("The cuff's radius", radius, 10e-6, 0.1)
        x, arc = np.pad(pitch * _circle(surround), ((0, 0), (1, 0)))
        if wrapped and np.ptp(arc) >= math.tau * radius:
            raise InputError(
                f"A patch of pitch {mm(pitch)} laps itself on a cuff of radius {mm(radius)}: lessen the pitch."
            )
        y, z = (np.cos(arc / radius), np.sin(arc / radius)) if wrapped else (np.ones_like(arc), arc / radius)
        return cls(np.column_stack([x, radius * y, radius * z]), np.array([1, *[-1 / surround] * surround]))

    @classmethod
    def concentric(cls, dot_diameter: float = 5.4e-3, ring_diameter: float = 15e-3, width: float = 0.5e-3) -> Self:
        """Return a dot in a ring of outer `ring_diameter` (m), in the plane y = 0. The defaults are Lu's (2001)."""
        require_length("The dot's diameter", dot_diameter, 10e-6, 0.2)
        require_length("The ring's diameter", ring_diameter, 10e-6, 0.2)
        require_length("The ring's width", width, 1e-6, 0.1)
        if dot_diameter >= ring_diameter - 2 * width:
            raise InputError(
                f"The dot ({mm(dot_diameter)} across) touches its ring ({mm(ring_diameter - 2 * width)} across "
                "inside): make the dot smaller."
            )
        dot, dot_weights = _annulus(0, dot_diameter / 2)
        ring, ring_weights = _annulus(ring_diameter / 2 - width, ring_diameter / 2)
        return cls(np.concatenate([dot, ring]), np.concatenate([dot_weights, -ring_weights]))

    def node_response(self, x: ArrayLike = 0.0, y: ArrayLike = 0.0, z: ArrayLike = 0.0) -> Floats:
        """Return the voltage (V) from an active node of Ranvier at each point (m), on a fibre along x.

        V = q a² (1 - 1.5 sin²ψ) / (8π ε r³), with q = 20 fC, a = 3 µm and ε = 80 ε₀ (Soulier et al. 2008).
        """
        strength = NODE_CHARGE * NODE_RADIUS**2 / (8 * math.pi * PERMITTIVITY)
        return self._sum(lambda along, r: strength * (1.5 * (along / r) ** 2 - 0.5) / r**3, x, y, z)

    def source_response(self, x: ArrayLike = 0.0, y: ArrayLike = 0.0, z: ArrayLike = 0.0, power: int = 3) -> Floats:
        """Return the response (1/m**power) to a potential of 1/distance**power about each point (m).

        Soulier et al. (2008) take a power of 3 for an outside source, and Gouyet et al. take 1.
        """
        return self._sum(lambda _, r: r**-power, x, y, z)

    def _sum(self, potential: Callable[[Floats, Floats], Floats], *coordinates: ArrayLike) -> Floats:
        sources = np.stack(np.broadcast_arrays(*coordinates), axis=-1).astype(float)

        def response(source: Floats) -> float:
            apart = self.points - source
            distance = np.linalg.norm(apart, axis=1)
            if not NODE_RADIUS < distance.min() < np.inf:
                where = ", ".join(mm(coordinate) for coordinate in source)
                raise InputError(f"The source at ({where}) is on a contact or nowhere: move it into the tissue.")
            return float(potential(apart[:, 0], distance) @ self.weights)

        return np.asarray(np.apply_along_axis(response, -1, sources))


def _circle(count: int) -> Floats:
    angles = math.tau * np.arange(count) / count
    return np.array([np.cos(angles), np.sin(angles)])


def _annulus(inner: float, outer: float) -> tuple[Floats, Floats]:
    """Return the points and weights that give the mean over a flat ring."""
    nodes, weights = np.polynomial.legendre.leggauss(_POINTS_ACROSS)
    radii = inner + (outer - inner) * (nodes + 1) / 2
    x, z = (np.outer(radii, side).ravel() for side in _circle(_POINTS_AROUND))
    areas = np.repeat(weights * radii, _POINTS_AROUND)
    return np.column_stack([x, np.zeros_like(x), z]), areas / areas.sum()
