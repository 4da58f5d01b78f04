"""Work out what contacts pick up of the nerve and of the muscle, and how that changes as each is misplaced."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cuffspice.arrays import Floats, Phasors
from cuffspice.nerve.tissue import Fascicle, Fibre, Pole, Population, Preparation
from cuffspice.nerve.tissue.electrodes import Contact

_SHIFT = 5e-6  # m; the step of the finite differences
_FIBRES = 36
_SPREADING = 0.473
"""The spreading resistance of a square contact on an insulating wall, times its width and the fluid's conductivity."""
_ANGLES = {"near": 0.0, "far": math.pi, "left": math.pi / 3, "right": -math.pi / 3}


class Pickup:
    """Spectra [frequency, row, source] at some contacts.

    The rows are each contact's potential, then its slope along the nerve, then its slope around the wall.
    """

    def __init__(self, preparation: Preparation, contacts: Sequence[Contact], frequencies: Floats) -> None:
        conductor = preparation.conductor
        self._preparation, self._contacts, self._frequencies = preparation, contacts, frequencies
        self._shifts = np.array([-math.copysign(_SHIFT, each.position) for each in contacts])
        shifted = [replace(each, position=each.position - math.copysign(_SHIFT, each.position)) for each in contacts]
        self._field, self._shifted = conductor.lead_field(contacts), conductor.lead_field(shifted)
        self._turn = _SHIFT / conductor.cuff.radius

    def muscle(self) -> Phasors:
        """Return the muscle's spectra in volts, which are the same at every frequency."""
        source = self._preparation.source
        turned = self._field.interference(replace(source, angle=source.angle - self._turn))
        volts = self._field.interference(source), self._shifted.interference(source), turned
        shape = (1, len(self._contacts), len(self._frequencies))
        return self._rows(*(np.broadcast_to(each[:, None] + 0j, shape) for each in volts))

    def nerve(self, population: Population) -> dict[str, Phasors]:
        """Return the V/√Hz for one spike a second: of the whole nerve, of parts of it, and of fascicles at its edge."""
        radius, forward = self._preparation.conductor.nerve.radius, replace(population, backward=0)

        def fibres(of: Population, fascicle: Fascicle) -> list[Fibre]:
            return list(of.fibres(fascicle, _FIBRES, np.random.default_rng(0)))

        (whole,), (ahead,) = (self._spectra(fibres(each, Fascicle(radius))) for each in (population, forward))
        (behind,) = self._spectra([replace(each, direction=-1) for each in fibres(forward, Fascicle(radius))])
        edge = self._spectra(fibres(population, Fascicle(radius / 4, 0.75 * radius)), list(_ANGLES.values()))
        thirds = {"slow": ahead[..., : _FIBRES // 3], "fast": ahead[..., -_FIBRES // 3 :]}
        return {"whole": whole, "forward": ahead, "backward": behind, **thirds, **dict(zip(_ANGLES, edge, strict=True))}

    def tissue_resistances(self) -> Floats:
        """Return the tissue's resistances in ohms [contact, contact]. Of poles, only each one's spreading counts."""
        conductor = self._preparation.conductor
        if isinstance(self._contacts[0], Pole):
            return np.diag([_SPREADING / (each.width * conductor.fluid_conductivity) for each in self._contacts])
        under = np.array([each.position + each.width * (np.arange(8) - 3.5) / 8 for each in self._contacts])
        mutual = self._field.along(under, conductor.cuff.radius).mean(axis=-1)
        return np.asarray((mutual + mutual.T) / 2)

    def interfaces(self, ohms: float) -> Floats:
        """Return each contact's interface resistance (Ω), given that of a contact of 1 mm²."""
        around = math.tau * self._preparation.conductor.cuff.radius
        areas = np.array([each.width * (each.width if isinstance(each, Pole) else around) for each in self._contacts])
        return np.asarray(ohms * 1e-6 / areas)

    def _spectra(self, fibres: Sequence[Fibre], angles: Sequence[float] = (0.0,)) -> list[Phasors]:
        turns = [*angles, *(angle - self._turn for angle in angles)]
        spectra = np.array([self._field.spectra(each, self._frequencies, turns) for each in fibres])
        here, turned = np.split(spectra, 2, axis=1)
        shifted = np.array([self._shifted.spectra(each, self._frequencies, angles) for each in fibres])
        scale = math.sqrt(2 / len(fibres))
        return [scale * self._rows(here[:, n], shifted[:, n], turned[:, n]) for n in range(len(angles))]

    def _rows(self, here: Phasors, shifted: Phasors, turned: Phasors) -> Phasors:
        """Return the potentials and their two slopes, from three arrays of [source, contact, frequency]."""
        slopes = (shifted - here) / self._shifts[:, None], (turned - here) / _SHIFT
        return np.concatenate([here, *slopes], axis=1).T
