"""A second cuff, like the recording one, that stimulates the nerve between its end rings."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cuffspice.arrays import Floats
from cuffspice.errors import InputError
from cuffspice.nerve.tissue.axon import Excitation
from cuffspice.nerve.tissue.checks import mm, require_between
from cuffspice.nerve.tissue.fibre import Fibre
from cuffspice.nerve.tissue.lead_field import LeadField
from cuffspice.nerve.tissue.models import model_of
from cuffspice.nerve.tissue.preparation import Preparation

FARTHEST = 2.0  # m
_FIELD_STEP, _FIELD_REACH = 50e-6, 40e-3
_CLEAR_OF_THE_ANODE = 0.85


@dataclass(frozen=True)
class Stimulator:
    """A stimulator is a copy of the recording cuff, further back on the nerve. Its nearer end ring is the cathode.

    Attributes:
        preparation: The recording set-up.
        distance: The distance between the two cuffs' middles (m).
    """

    preparation: Preparation
    distance: float

    def __post_init__(self) -> None:
        if not self.nearest * (1 - 1e-9) <= self.distance <= FARTHEST:
            raise InputError(
                f"The stimulating cuff is {mm(self.distance)} away, middle to middle: it must be from "
                f"{mm(self.nearest)}, which leaves one cuff's diameter between them, to {mm(FARTHEST)}."
            )

    @property
    def nearest(self) -> float:
        """The least distance (m). Any nearer, each cuff would distort the other's field."""
        cuff = self.preparation.conductor.cuff
        return cuff.length + 2 * cuff.outer_radius

    @property
    def cathode(self) -> float:
        """The cathode's position (m) from the middle of the recording cuff."""
        return self.preparation.tripole.contacts[-1].position - self.distance

    def artefact(self) -> Floats:
        """Return the artefact (V per ampere of stimulus) at each ring of the recording tripole.

        Part of the current flows outside: out at the anode's end of its cuff, and in at the cathode's. The recording cuff
        divides what those two points give at its own ends. The fluid is taken as infinite, since the mesh is too small.
        """
        conductor, rings = self.preparation.conductor, self.preparation.tripole.contacts
        bore, ends = conductor.bore, conductor.cuff.length * np.array([-0.5, 0.5])
        share_outside = 1 - bore.impedances(rings)["z0"] / bore.loop_resistance
        apart = np.subtract.outer(ends, ends - self.distance)
        near, far = share_outside / (4 * math.pi * conductor.fluid_conductivity * apart) @ [1, -1]
        along = np.array([ring.position * bore.resistance_per_length(ring) / bore.loop_resistance for ring in rings])
        return np.asarray((near + far) / 2 + (far - near) * along)

    def thresholds(self, fibres: Sequence[Fibre], width: float) -> Floats:
        """Return the current (A) at which a pulse of `width` (s) excites each fibre. All must be of one model.

        It is that of a fibre on the axis, with a node under the cathode.
        """
        require_between("The stimulus's width", width, 5e-6, 2e-3, "s")
        anode, _, cathode = self.preparation.tripole.contacts
        positions = np.arange(-_FIELD_REACH, _FIELD_REACH, _FIELD_STEP)
        # By reciprocity, a lead field is also the field that its contact drives.
        ohms = [1, -1] @ self.preparation.conductor.lead_field((anode, cathode)).along(cathode.position + positions)
        excitation = Excitation(positions, ohms, _CLEAR_OF_THE_ANODE * (cathode.position - anode.position), width)
        return model_of(fibres[0].model).thresholds(np.array([fibre.diameter for fibre in fibres]), excitation)

    def response(self, field: LeadField, fibres: Sequence[Fibre], starts: Floats, time: Floats) -> Floats:
        """Return the compound action potential (V) [contact, time] of fibres that are excited at `starts` (s)."""
        volts = np.zeros((len(field.contacts), len(time)))
        for fibre, start in zip(fibres, starts, strict=True):
            if math.isfinite(start):
                volts += field.action_potential(fibre, origin=self.cathode).at(time - start)
        return volts
