"""What each electrode of a layout reads, of the wanted signal and of a muscle nearby."""

import math
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cuffspice.arrays import Floats
from cuffspice.design.design import Design
from cuffspice.design.record import RecordTable
from cuffspice.design.tissue import TissueTable
from cuffspice.errors import InputError, located
from cuffspice.signals import surface
from cuffspice.signals.population import Fascicle, firing
from cuffspice.signals.timebase import Timebase
from cuffspice.tissue import HexagonalLattice, Pole, Preparation
from cuffspice.tissue.checks import ROUNDING, mm
from cuffspice.tissue.electrodes import Contact
from cuffspice.tissue.lead_field import LeadField
from cuffspice.tissue.values import TissueValues

_DEFAULT_TISSUE = {"cuff": {"length": 20e-3}}
_OVERHANG = 0.02  # s; a unit that fires this near the record is heard in it
_CONTACTS = {"rings": (1, 2, 3), "patch": (3, 4, 5, 7), "lattice": (19,), "concentric": (2,)}


@dataclass(frozen=True)
class Anatomy:
    """A table's layout on the design's [tissue], or on a 20 mm cuff. `count` is the number of contacts."""

    table: RecordTable
    tissue: TissueValues
    count: int
    where: str

    @classmethod
    def of(cls, design: Design, table: RecordTable, electrodes: int, where: str) -> "Anatomy":
        """Without electrodes, the layout has its full number of contacts."""
        allowed = _CONTACTS[table.layout]
        if electrodes and electrodes not in allowed:
            choices = "; ".join(f"{name} {', '.join(map(str, counts))}" for name, counts in _CONTACTS.items())
            raise InputError(
                f"{where}: {electrodes} electrodes do not make the layout '{table.layout}'. Layouts take: {choices}."
            )
        if table.layout == "concentric" and table.fascicles:
            raise InputError(f"{where}.fascicles: the concentric layout lies on the skin, not on a nerve. Remove them.")
        written = design.file.tissue or TissueTable.model_validate(_DEFAULT_TISSUE)
        return cls(
            table, TissueValues.of(written, design.declared, design.parameters), electrodes or allowed[-1], where
        )

    @property
    def montage(self) -> Floats:
        """Weights that take the centre contact against the mean of those around it."""
        if self.table.layout == "rings":
            return np.array([[1.0], [1.0, -1.0], [-0.5, 1.0, -0.5]][self.count - 1])
        around = min(self.count - 1, 6)
        return np.array([1.0, *[-1 / around] * around, *[0.0] * (self.count - 1 - around)])

    @property
    def origin(self) -> str:
        """Where the signal comes from, in words."""
        kind = "motor units under the skin" if self.table.layout == "concentric" else "fibres"
        each = f" in each of {len(self.table.fascicles)} fascicles" if len(self.table.fascicles) > 1 else ""
        return f"{self.table.fibres} {kind}{each}, firing {self.table.firing_rate:g} times a second"

    def turns(self, timebase: Timebase) -> dict[str, tuple[float, float]]:
        """The times (s) between which each fascicle fires."""
        edges = np.linspace(0, timebase.duration, len(self.table.fascicles) + 1).tolist()
        return {name: (edges[index], edges[index + 1]) for index, name in enumerate(self.table.fascicles)}

    def signal(self, timebase: Timebase, rng: np.random.Generator) -> Floats:
        """Volts [fascicle, contact, time]."""
        table, always = self.table, (timebase.time[0] - _OVERHANG, timebase.duration + _OVERHANG)
        if table.layout == "concentric":
            units = surface.motor_units(self.tissue.concentric(), table.fibres, rng)
            return firing(units, table.firing_rate, always, timebase, rng)[None]
        turns = list(self.turns(timebase).values()) if len(table.fascicles) > 1 else [always]
        volts = []
        for fascicle, turn in zip(self._fascicles(), turns, strict=True):
            # Each fascicle repeats the same draws, so that they differ by their place and not by chance.
            same = deepcopy(rng)
            units = fascicle.potentials(self._field, table.fibres, same)
            volts.append(firing(units, table.firing_rate, turn, timebase, same))
        return np.array(volts)

    def muscle(self) -> Floats:
        """Each contact's share of a muscle's potential, the largest being 1."""
        if self.table.layout == "concentric":
            volts = surface.distant_muscle(self.tissue.concentric())
        else:
            volts = self._field.interference(self._preparation.source)
        if not volts.any():
            raise InputError(f"{self.where}: tissue.source has no current. To record no muscle, set muscle_rms to 0.")
        return np.asarray(volts / abs(volts).max())

    def _fascicles(self) -> list[Fascicle]:
        nerve, fascicles = self._preparation.conductor.nerve.radius, []
        for name, table in self.table.fascicles.items():
            radius = table.radius or nerve / 4
            offset = max(nerve - radius, 0) if table.offset is None else table.offset
            if offset + radius > nerve + ROUNDING:
                raise InputError(
                    f"{self.where}.fascicles.{name}: it reaches {mm(offset + radius)} from the axis, outside its nerve "
                    f"(radius {mm(nerve)}). Lessen its offset or its radius."
                )
            fascicles.append(Fascicle(radius, offset, math.radians(table.angle)))
        return fascicles or [Fascicle(nerve)]

    @cached_property
    def _preparation(self) -> Preparation:
        return self.tissue.preparation()

    @cached_property
    def _field(self) -> LeadField:
        with located(self.where):
            return self._preparation.conductor.lead_field(self._contacts(), self._preparation.screen)

    def _contacts(self) -> tuple[Contact, ...]:
        cuff, pitch = self._preparation.conductor.cuff, self.tissue.patch_pitch()
        if self.table.layout == "rings":
            rings = self._preparation.tripole.contacts
            return (rings[1:2], rings[::2], rings)[self.count - 1]
        if self.table.layout == "lattice":
            return HexagonalLattice(cuff, pitch).poles
        turns = [math.tau * index / (self.count - 1) for index in range(self.count - 1)]
        around = (Pole(round(math.cos(turn), 6) * pitch, math.sin(turn) * pitch / cuff.radius) for turn in turns)
        return (Pole(), *around)
