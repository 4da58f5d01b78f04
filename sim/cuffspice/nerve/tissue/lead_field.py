"""Lead fields: by reciprocity, one solve with a contact as the source gives its reading of a source anywhere."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from cuffspice.arrays import Floats, Phasors
from cuffspice.errors import InputError
from cuffspice.nerve.tissue.anatomy import Cuff, Nerve, Source
from cuffspice.nerve.tissue.checks import mm
from cuffspice.nerve.tissue.electrodes import Contact, Pole, Screen, require_fit
from cuffspice.nerve.tissue.fibre import Fibre
from cuffspice.nerve.tissue.mesh import RADIUS, REACH, Mesh
from cuffspice.nerve.tissue.waveform import Waveform

_SMALLEST_HARMONIC = 1e-3
_MOST_HARMONICS = 48


def harmonics_needed(cuff: Cuff, nerve: Nerve, contacts: Sequence[Contact]) -> int:
    """Return how many harmonics around the axis reach the nerve. Rings have only the zeroth."""
    if not any(isinstance(contact, Pole) for contact in contacts):
        return 1
    fall_per_harmonic = nerve.radius / cuff.radius
    return min(math.ceil(math.log(_SMALLEST_HARMONIC, fall_per_harmonic)) + 1, _MOST_HARMONICS)


class LeadField:
    """A lead field gives what each contact reads, against a distant reference, of a current anywhere in the tissue.

    A pole's field is a sum of harmonics around the axis. Enough are kept for points in the fascicle and outside the
    cuff, but not for those in the fluid right beside the pole.

    Attributes:
        contacts: The contacts, in the order of every result's rows.
    """

    def __init__(
        self, mesh: Mesh, cuff: Cuff, nerve: Nerve, contacts: Sequence[Contact], screen: Screen | None
    ) -> None:
        if not contacts:
            raise InputError("A lead field needs at least one contact.")
        everything = [*contacts, *(screen.rings if screen else ())]
        require_fit(everything, cuff)
        self.contacts = tuple(contacts)
        self._mesh, self._cuff, self._nerve = mesh, cuff, nerve

        # Contacts that differ only in angle share their solves.
        places = [(contact.position, contact.width, contact.outside) for contact in everything]
        distinct = list(dict.fromkeys(places))
        self._place = [distinct.index(place) for place in places[: len(contacts)]]
        currents = np.zeros((len(distinct), len(mesh.x), len(mesh.r)))
        for current, (position, width, outside) in zip(currents, distinct, strict=True):
            radius = cuff.radius + cuff.wall if outside else cuff.radius
            current[:, mesh.line_at(radius)] = mesh.band(position, width)

        harmonics = np.arange(harmonics_needed(cuff, nerve, contacts))
        self._fields = np.empty((len(harmonics), *currents.shape))
        for harmonic in harmonics:
            self._fields[harmonic] = mesh.solve(currents, int(harmonic))
        self._angles = np.array([contact.angle if isinstance(contact, Pole) else 0 for contact in contacts])
        arcs = np.array([c.width / cuff.radius if isinstance(c, Pole) else math.tau for c in contacts])
        self._strengths = np.where(harmonics, 2, 1)[:, None] * np.sinc(np.outer(harmonics, arcs) / math.tau)

        if screen:
            first, last = (distinct.index(place) for place in places[-2:])
            wire, loop = currents[first] - currents[last], self._fields[0, first] - self._fields[0, last]
            diverted = np.tensordot(self._fields[0], wire) / (np.tensordot(loop, wire) + screen.impedance)
            self._fields[0] -= diverted[:, None, None] * loop

    def along(self, positions: ArrayLike, radius: float = 0.0, angle: float = 0.0) -> Floats:
        """Return V/A [contact, position] along a line at `radius` (m) and `angle` (rad), parallel to the axis."""
        wanted = np.asarray(positions, dtype=float)
        if not (0 <= radius <= RADIUS and np.all(abs(wanted) <= REACH) and math.isfinite(angle)):
            raise InputError(f"A point is outside the tissue, which spans {mm(REACH)} either way and {mm(RADIUS)} out.")
        harmonics = self._mesh.at_radius(self._fields, radius)[:, self._place]
        line = np.einsum("hc,hcx->cx", self._harmonic_weights(angle), harmonics)
        return np.asarray(CubicSpline(self._mesh.x, line, axis=1)(wanted))

    def _harmonic_weights(self, angle: float) -> Floats:
        """Return the weight of each harmonic at each contact, for a point at this angle."""
        return np.asarray(self._strengths * np.cos(np.outer(np.arange(len(self._strengths)), angle - self._angles)))

    def action_potential(self, fibre: Fibre, origin: float | None = None) -> Waveform:
        """Return one fibre's action potential (V), with a row for each contact.

        Time is zero as its rising edge passes the cuff's middle, or, given an `origin` (m), as it starts there.
        """
        fibre.require_inside(self._nerve)
        nodes = fibre.nodes(REACH)
        return fibre.seen_through(nodes, self.along(nodes, fibre.offset, fibre.angle), origin)

    def spectra(self, fibre: Fibre, frequencies: Floats, turns: Sequence[float] = (0.0,)) -> Phasors:
        """Return the action potential's spectra (V/Hz) [turn, contact, frequency], at each turn (rad) about the axis."""
        fibre.require_inside(self._nerve)
        nodes = fibre.nodes(REACH)
        transfer = CubicSpline(self._mesh.x, self._mesh.at_radius(self._fields, fibre.offset), axis=-1)(nodes)
        harmonics = fibre.spectrum_through(nodes, transfer, frequencies)[:, self._place]
        weights = [self._harmonic_weights(fibre.angle + turn) for turn in turns]
        return np.asarray(np.einsum("thc,hcf->tcf", weights, harmonics))

    def interference(self, source: Source) -> Floats:
        """Return the potential (V) that a source gives at each contact."""
        return source.current * self.along(source.position, self._cuff.outer_radius + source.distance, source.angle)
