"""The volume conductor: a nerve in a cuff in fluid, symmetric about the nerve's axis."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from cuffspice.errors import InputError
from cuffspice.nerve.tissue.anatomy import THINNEST_LAYER, Cuff, Nerve, Source
from cuffspice.nerve.tissue.bore import Bore
from cuffspice.nerve.tissue.checks import mm, require_between
from cuffspice.nerve.tissue.electrodes import Contact, Montage, Screen
from cuffspice.nerve.tissue.fibre import Fibre
from cuffspice.nerve.tissue.lead_field import LeadField, harmonics_needed
from cuffspice.nerve.tissue.mesh import Mesh
from cuffspice.nerve.tissue.waveform import Waveform

MAX_FIELD_VALUES = 50_000_000  # 400 MB

_cached_mesh = lru_cache(maxsize=3)(Mesh)
_cached_lead_field = lru_cache(maxsize=3)(LeadField)


@dataclass(frozen=True)
class VolumeConductor:
    """The volume conductor is a cuff on a nerve in uniform fluid, solved by finite volumes.

    Attributes:
        cuff: The cuff.
        nerve: The nerve on its axis.
        fluid_conductivity: The fluid's conductivity (S/m); 1, as in the thesis, chapter 2.
        refinement: A divisor of every mesh cell's size, from 0.5 to 2. Doubling it moves results by under 1%.
    """

    cuff: Cuff
    nerve: Nerve = field(default_factory=Nerve)
    fluid_conductivity: float = 1.0
    refinement: float = 1.0

    def __post_init__(self) -> None:
        require_between("The fluid's conductivity", self.fluid_conductivity, 1e-3, 10, "S/m")
        require_between("The mesh's refinement", self.refinement, 0.5, 2, "times")
        if self.nerve.outer_radius + THINNEST_LAYER > self.cuff.radius:
            raise InputError(
                f"The nerve (radius {mm(self.nerve.outer_radius)} over its perineurium) does not fit in its cuff "
                f"(radius {mm(self.cuff.radius)}): widen the cuff."
            )

    @property
    def _mesh(self) -> Mesh:
        return _cached_mesh(self.cuff, self.nerve, self.fluid_conductivity, self.refinement)

    @property
    def bore(self) -> Bore:
        """The cuff as lumped resistances."""
        return Bore(self._mesh, self.cuff)

    def lead_field(self, contacts: Sequence[Contact], screen: Screen | None = None) -> LeadField:
        """Return the lead field of some contacts. After this one solve, each fibre or source is cheap."""
        return _cached_lead_field(self._mesh, self.cuff, self.nerve, tuple(contacts), screen)

    def action_potential(self, montage: Montage, fibre: Fibre) -> Waveform:
        """Return the action potential (V) that a montage records of one fibre."""
        at_contacts = self.lead_field(montage.contacts, montage.screen).action_potential(fibre)
        return Waveform(at_contacts.time, np.array(montage.weights) @ at_contacts.volts)

    def interference(self, montage: Montage, source: Source) -> float:
        """Return the signed voltage (V) that a montage records of a source."""
        return float(np.array(montage.weights) @ self.lead_field(montage.contacts, montage.screen).interference(source))


class BoundedConductor(VolumeConductor):
    """The conductor of a design file refuses a lead field that would fill the machine's memory."""

    def lead_field(self, contacts: Sequence[Contact], screen: Screen | None = None) -> LeadField:
        points = len(self._mesh.x) * len(self._mesh.r)
        positions = len({contact.position for contact in contacts})
        harmonics = harmonics_needed(self.cuff, self.nerve, contacts)
        if points * positions * harmonics > MAX_FIELD_VALUES:
            raise InputError(
                f"The field would take {points * positions * harmonics:,} values, and the limit is "
                f"{MAX_FIELD_VALUES:,} (mesh points: {points:,}; contact positions: {positions:,}; harmonics: "
                f"{harmonics}). Widen tissue.cuff.radius, thin its wall, remove its sleeve, or use fewer contacts."
            )
        return super().lead_field(contacts, screen)
