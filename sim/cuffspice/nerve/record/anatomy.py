"""Work out what each contact of a layout reads of the wanted signal, and of a muscle nearby."""

import math
from collections.abc import Iterable, Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.random import Generator

from cuffspice.arrays import Floats
from cuffspice.design.design import Design
from cuffspice.design.quantity import format_quantity
from cuffspice.design.record import RecordTable
from cuffspice.design.tissue import CABLE_NAMES
from cuffspice.errors import InputError, located
from cuffspice.nerve.record.volley import Volley
from cuffspice.nerve.record.wiring import Wiring
from cuffspice.nerve.signals import surface
from cuffspice.nerve.signals.firing import firing
from cuffspice.nerve.signals.timebase import Spans, Timebase
from cuffspice.nerve.tissue import Fascicle, Fibre, HexagonalLattice, Population, Preparation, Waveform
from cuffspice.nerve.tissue.checks import ROUNDING, mm, require_between
from cuffspice.nerve.tissue.electrodes import Contact
from cuffspice.nerve.tissue.lattice import patch
from cuffspice.nerve.tissue.lead_field import LeadField
from cuffspice.nerve.tissue.preparation import CENTRE_AGAINST_ENDS
from cuffspice.nerve.tissue.values import TissueValues

_OVERHANG = 0.02  # s; a unit that fires this long before or after the record still shows in it
_CONTACTS = {"rings": (1, 2, 3), "patch": (3, 4, 5, 7), "lattice": (19,), "concentric": (2,)}
_FEWEST_IN_AN_ARRAY = 3
_PAUSE = (0.5, 1.5)  # of a burst's length


@dataclass(frozen=True)
class Anatomy:
    """A layout of `count` contacts on the design's [tissue], or else on a 20 mm cuff.

    `rng` is copied and never drawn from, so that the fibres are the same each time that they are asked for.
    """

    table: RecordTable
    tissue: TissueValues
    wiring: Wiring
    timebase: Timebase
    count: int
    rng: Generator

    @classmethod
    def of(cls, design: Design, table: RecordTable, wiring: Wiring, timebase: Timebase, rng: Generator) -> Self:
        """Check the layout against the electrodes. If the table names none, the layout has its most contacts."""
        electrodes, where = len(wiring.electrodes), wiring.where
        allowed = _CONTACTS.get(table.layout, (max(electrodes, _FEWEST_IN_AN_ARRAY),))
        if electrodes and electrodes not in allowed:
            choices = "; ".join(f"{name} {', '.join(map(str, counts))}" for name, counts in _CONTACTS.items())
            raise InputError(
                f"{where}: {electrodes} electrodes do not make the layout '{table.layout}'. Layouts take: {choices}; "
                f"array {_FEWEST_IN_AN_ARRAY} or more."
            )
        if table.layout == "concentric" and table.fascicles:
            raise InputError(f"{where}.fascicles: the concentric layout lies on the skin, not on a nerve. Remove them.")
        if table.stimulus and not design.tissue.stimulator:
            raise InputError(
                f'{where}.stimulus: say where its cuff is, as in [tissue] stimulator = {{ distance = "50mm" }}.'
            )
        return cls(table, TissueValues.of(design), wiring, timebase, electrodes or allowed[-1], rng)

    @property
    def montage(self) -> Floats:
        """The weights that take the centre contact against the mean of those around it, or of an array's ends."""
        if self.table.layout == "rings":
            return np.array([[1.0], [1.0, -1.0], CENTRE_AGAINST_ENDS][self.count - 1])
        if self.table.layout == "array":
            first, *_, last = rows = np.eye(self.count)
            return np.asarray((rows[self.count // 2] + rows[(self.count - 1) // 2] - first - last) / 2)
        around = min(self.count - 1, 6)
        return np.array([1.0, *[-1 / around] * around, *[0.0] * (self.count - 1 - around)])

    @property
    def origin(self) -> str:
        """The report's words for where the signal comes from."""
        table, model = self.table, self.tissue.table.fibre.model
        kind = "fibres" if model in CABLE_NAMES else f"fibres of the model '{model}'"
        if table.layout == "concentric":
            kind = "motor units under the skin"
        if self.volley:
            return f"{self.volley.recruited.sum():,} of {self.fibre_count:,} {kind}, which the stimulus excites"
        count = len(table.together or table.fascicles)
        each = f" in each of {count} fascicles" if count > 1 else ""
        when = f", in bursts of {format_quantity(table.bursts, 's')}" if table.bursts else ""
        return f"{self.fibre_count:,} {kind}{each}, firing {table.firing_rate:g} times a second{when}"

    @property
    def turns(self) -> dict[str, tuple[float, float]]:
        """The times (s) between which each fascicle fires. There are none if they fire together."""
        names = () if self.table.together else self.table.fascicles
        edges = np.linspace(0, self.timebase.duration, len(names) + 1).tolist()
        return {name: (edges[index], edges[index + 1]) for index, name in enumerate(names)}

    @property
    def bursts(self) -> Spans:
        """The times (s) when the nerve fires. Pauses are random, so that its bursts do not keep step with the muscle's."""
        length, duration = self.table.bursts, self.timebase.duration
        if not length:
            return [(self.timebase.time[0] - _OVERHANG, duration + _OVERHANG)]
        pauses = deepcopy(self.rng).spawn(1)[0].uniform(*_PAUSE, math.ceil(duration / length))
        starts = length * (np.cumsum(pauses + 1) - 1)
        return [(start, start + length) for start in starts.tolist() if start < duration] or [(length, length)]

    def signal(self, contacts: Sequence[Contact] = ()) -> Floats:
        """Return the signal in volts [fascicle, contact, time], at the layout's own contacts unless others are given."""
        if self.table.layout == "concentric":
            rng = deepcopy(self.rng)
            units = surface.motor_units(self.tissue.concentric(), self.fibre_count, rng)
            return self.fire(units, self.bursts, rng)[None]
        if self.volley:
            return self.volley.at_contacts(self.timebase)[None]
        field = self.preparation.conductor.lead_field(contacts) if contacts else self.field
        fired = [self.fire(map(field.action_potential, fibres), spans, rng) for fibres, spans, rng in self.activity()]
        return np.array(fired)

    def fire(self, units: Iterable[Waveform], spans: Spans, rng: Generator) -> Floats:
        """Return the volts [contact, time] of action potentials that fire at random within some spans of time."""
        return firing(units, self.table.firing_rate, spans, self.timebase, rng)

    def activity(self) -> Iterator[tuple[Iterator[Fibre], Spans, Generator]]:
        """Yield each fascicle's fibres, the times when they are active, and the random stream that fires them."""
        turns, rng = self.turns, deepcopy(self.rng)
        for name, fascicle in self.fascicles.items():
            # Fascicles that fire in turn repeat the same draws, so that they differ by their place and not by chance.
            rng = rng.spawn(2)[1] if self.table.together else deepcopy(self.rng)
            spans = [turns[name]] if len(turns) > 1 else self.bursts
            yield self.population.fibres(fascicle, self.fibre_count, rng), spans, rng

    def muscle(self) -> Floats:
        """Return each contact's share of a muscle's potential. The largest share is 1."""
        if self.table.layout == "concentric":
            volts = surface.distant_muscle(self.tissue.concentric())
        else:
            volts = self.field.interference(self.preparation.source)
        if not volts.any():
            raise InputError(
                f"{self.wiring.where}: tissue.source has no current. To record no muscle, set muscle_rms to 0."
            )
        return np.asarray(volts / abs(volts).max())

    @cached_property
    def fascicles(self) -> dict[str, Fascicle]:
        """The fascicles that fire, by name. By default one fills the nerve."""
        nerve, fascicles = self.preparation.conductor.nerve.radius, {}
        for name, table in self.table.fascicles.items():
            radius = table.radius or nerve / 4
            offset = max(nerve - radius, 0) if table.offset is None else table.offset
            if offset + radius > nerve + ROUNDING:
                raise InputError(
                    f"{self.wiring.where}.fascicles.{name}: it reaches {mm(offset + radius)} from the axis, outside its "
                    f"nerve (radius {mm(nerve)}). Lessen its offset or its radius."
                )
            if not self.table.together or name.lower() in map(str.lower, self.table.together):
                fascicles[name] = Fascicle(radius, offset, math.radians(table.angle))
        return fascicles or {"": Fascicle(nerve)}

    @cached_property
    def volley(self) -> Volley | None:
        """The fibres that the table's stimulus excites, if it has one."""
        if not (table := self.table.stimulus):
            return None
        current, width = (self.wiring.value(getattr(table, key), f"stimulus.{key}") for key in ("current", "width"))
        (fascicle,) = self.fascicles.values()
        fibres = list(self.population.fibres(fascicle, self.fibre_count, deepcopy(self.rng), drawn=True))
        with located(f"{self.wiring.where}.stimulus"):
            require_between("Its current", current, 0, 1, "A")
            stimulator = self.tissue.stimulator()
            return Volley(table, stimulator, self.field, fibres, stimulator.thresholds(fibres, width), current, width)

    @cached_property
    def preparation(self) -> Preparation:
        return self.tissue.preparation()

    @cached_property
    def population(self) -> Population:
        with located(f"{self.tissue.design.path}: tissue"):
            return self.tissue.population()

    @cached_property
    def fibre_count(self) -> int:
        return self.table.fibres if self.table.layout == "concentric" else self.tissue.fibre_count()

    @cached_property
    def field(self) -> LeadField:
        with located(self.wiring.where):
            return self.preparation.conductor.lead_field(self.contacts, self.preparation.screen)

    @property
    def contacts(self) -> tuple[Contact, ...]:
        """The layout's contacts, in the order of the electrodes."""
        cuff, pitch = self.preparation.conductor.cuff, self.tissue.patch_pitch()
        if self.table.layout == "rings":
            rings = self.preparation.tripole.contacts
            return (rings[1:2], rings[::2], rings)[self.count - 1]
        if self.table.layout == "array":
            return self.preparation.array(self.count)
        if self.table.layout == "lattice":
            return HexagonalLattice(cuff, pitch).poles
        return patch(self.count - 1, pitch, cuff)
