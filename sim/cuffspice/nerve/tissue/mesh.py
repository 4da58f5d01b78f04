"""A graded finite-volume mesh about the nerve's axis, and the direct solve of the potential on it."""

import itertools
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
from scipy.sparse import diags_array
from scipy.sparse.linalg import splu

from cuffspice.arrays import Floats
from cuffspice.nerve.tissue.anatomy import Cuff, Nerve

# The fluid is grounded this far along the axis either way, and this far from it.
REACH = 120e-3
RADIUS = 54e-3

_GROWTH = 0.15
_CELLS_PER_RADIUS = 12
_MOST_CELLS_ALONG_CUFF = 600
_POINTS_ACROSS_CONTACT = 256
_CASES_AT_ONCE = 64  # a solve makes several copies of them


def _graded(edges: Sequence[float], spacing: Callable[[Floats], Floats], refinement: float) -> Floats:
    """Return grid lines through every edge, about `spacing` apart and with at least two cells to a layer."""
    lines = [np.array(edges[:1])]
    for low, high in itertools.pairwise(edges):
        fine = low + (high - low) * (1 - np.cos(np.linspace(0, np.pi, 2001))) / 2
        cells = np.pad(np.cumsum(np.diff(fine) / spacing((fine[1:] + fine[:-1]) / 2)), (1, 0))
        count = round(max(2, np.ceil(cells[-1])) * refinement)
        lines += [np.interp(np.linspace(0, cells[-1], count + 1)[1:-1], cells, fine), np.array([high])]
    return np.concatenate(lines)


def _to_lines(cells: Floats, axis: int) -> Floats:
    """Give each grid line half of the cell on either side."""
    padded = np.pad(np.moveaxis(cells, axis, 0), ((1, 1), (0, 0)))
    return np.moveaxis(padded[1:] + padded[:-1], 0, axis) / 2


class Mesh:
    """A mesh has grid lines `x` (axial) and `r` (radial), and the conductances (S) between their crossings."""

    def __init__(self, cuff: Cuff, nerve: Nerve, fluid: float, refinement: float) -> None:
        end = cuff.length / 2
        step = cuff.radius / _CELLS_PER_RADIUS
        axial_step = max(step, cuff.length / _MOST_CELLS_ALONG_CUFF)
        walls = np.ravel(cuff.tubes)

        # The field is singular at the corners of the cuff's ends, so the cells shrink towards them.
        def axial_spacing(x: Floats) -> Floats:
            return np.minimum(step / 4 + _GROWTH * abs(x - end), np.where(x < end, axial_step, np.inf))

        def radial_spacing(r: Floats) -> Floats:
            from_wall = abs(r[:, None] - walls).min(axis=1)
            in_nerve = np.where(r < nerve.radius, nerve.radius / _CELLS_PER_RADIUS, np.inf)
            return np.asarray(np.minimum(step / 4 + _GROWTH * from_wall, in_nerve))

        half = _graded([0, end, REACH], axial_spacing, refinement)
        self.x = np.concatenate([-half[:0:-1], half])
        self.r = _graded([0, nerve.radius, nerve.outer_radius, *walls, RADIUS], radial_spacing, refinement)

        x, r = (self.x[1:] + self.x[:-1]) / 2, (self.r[1:] + self.r[:-1]) / 2
        across = np.full((len(x), len(r)), float(fluid))
        across[:, r < nerve.outer_radius] = nerve.perineurium_conductivity
        for inner, outer in cuff.tubes:
            across[np.ix_(abs(x) < end, (inner < r) & (r < outer))] = cuff.conductivity
        along = across.copy()
        along[:, r < nerve.radius] = nerve.axial_conductivity
        across[:, r < nerve.radius] = nerve.radial_conductivity

        def over_annuli(conductivity: Floats) -> Floats:
            inner = np.pad(conductivity * np.pi * (r**2 - self.r[:-1] ** 2), ((0, 0), (0, 1)))
            outer = np.pad(conductivity * np.pi * (self.r[1:] ** 2 - r**2), ((0, 0), (1, 0)))
            return inner + outer

        dx = np.diff(self.x)[:, None]
        self.axial = over_annuli(along) / dx
        self._radial = _to_lines(across * dx, 0) * 2 * np.pi * r / np.diff(self.r)
        # On the axis this is nearly infinite, which forces every harmonic but the zeroth to zero there.
        self._angular = _to_lines(over_annuli(across) * dx, 0) / np.maximum(self.r, 1e-6 * self.r[1]) ** 2

    def line_at(self, radius: float) -> int:
        return int(np.argmin(abs(self.r - radius)))

    def at_radius(self, field: Floats, radius: float) -> Floats:
        """Return a field whose last axis is radial, interpolated to one radius."""
        below = min(int(np.searchsorted(self.r, radius, side="right")), len(self.r) - 1) - 1
        fraction = (radius - self.r[below]) / (self.r[below + 1] - self.r[below])
        return np.asarray((1 - fraction) * field[..., below] + fraction * field[..., below + 1])

    def band(self, position: float, width: float) -> Floats:
        """Return the weight of each axial grid line in the mean over a band."""
        points = position + width * ((np.arange(_POINTS_ACROSS_CONTACT) + 0.5) / _POINTS_ACROSS_CONTACT - 0.5)
        fraction, below = np.modf(np.interp(points, self.x, np.arange(len(self.x))))
        lines = np.concatenate([below, below + 1]).astype(int)
        return np.bincount(lines, np.concatenate([1 - fraction, fraction]), len(self.x)) / len(points)

    def solve(self, currents: Floats, harmonic: int = 0) -> Floats:
        """Return volts from amperes, both [case, x, r], that vary round the axis as cos(harmonic * angle)."""
        substitute = self._factor(harmonic) if harmonic else _symmetric_solver(self)
        volts = np.zeros_like(currents)
        for first in range(0, len(currents), _CASES_AT_ONCE):
            free = np.s_[first : first + _CASES_AT_ONCE, 1:-1, :-1]  # the boundary is grounded
            cases = currents[free]
            volts[free] = substitute(cases.reshape(len(cases), -1).T).T.reshape(cases.shape)
        return volts

    def _factor(self, harmonic: int) -> Callable[[Floats], Floats]:
        """Factor the conductance matrix, less the grounded boundary, and return its solver."""
        own = 2 * (_to_lines(self.axial, 0) + _to_lines(self._radial, 1)) + harmonic**2 * self._angular
        outward = -np.pad(self._radial[1:-1, :-1], ((0, 0), (0, 1))).ravel()[:-1]
        onward, row = -self.axial[1:-1, :-1].ravel(), len(self.r) - 1
        bands = [own[1:-1, :-1].ravel(), outward, outward, onward, onward]
        matrix = diags_array(bands, offsets=[0, 1, -1, row, -row], format="csc")
        # The matrix is symmetric and positive definite, so it needs no pivoting.
        factors = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
        return lambda currents: np.asarray(factors.solve(currents))


@lru_cache(maxsize=1)  # the factors of a large mesh reserve most of a gigabyte
def _symmetric_solver(mesh: Mesh) -> Callable[[Floats], Floats]:
    return mesh._factor(0)
