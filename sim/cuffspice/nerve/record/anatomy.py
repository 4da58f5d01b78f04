"""What each electrode of a layout reads, of the wanted signal and of a muscle nearby."""

import math
from collections.abc import Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cuffspice.arrays import Floats
from cuffspice.design.design import Design
from cuffspice.design.quantity import format_quantity
from cuffspice.design.record import RecordTable
from cuffspice.errors import InputError, located
from cuffspice.nerve.record.volley import Volley
from cuffspice.nerve.record.wiring import Wiring
from cuffspice.nerve.signals import surface
from cuffspice.nerve.signals.firing import firing
from cuffspice.nerve.signals.timebase import Spans, Timebase
from cuffspice.nerve.tissue import Fascicle, Fibre, HexagonalLattice, Population, Preparation
from cuffspice.nerve.tissue.checks import ROUNDING, mm, require_between
from cuffspice.nerve.tissue.electrodes import Contact
from cuffspice.nerve.tissue.lattice import patch
from cuffspice.nerve.tissue.lead_field import LeadField
from cuffspice.nerve.tissue.preparation import CENTRE_AGAINST_ENDS
from cuffspice.nerve.tissue.values import TissueValues

_OVERHANG = 0.02  # s; a unit that fires this near the record is heard in it
_CONTACTS = {"rings": (1, 2, 3), "patch": (3, 4, 5, 7), "lattice": (19,), "concentric": (2,)}
_FEWEST_IN_AN_ARRAY = 3
_PAUSE = (0.5, 1.5)  # of a burst's length


@dataclass(frozen=True)
class Anatomy:
    """A table's layout on the design's [tissue], or on a 20 mm cuff. `count` is the number of contacts.

    `rng` is never drawn from, but copied, so that the fibres are the same each time that they are asked for.
    """

    table: RecordTable
    tissue: TissueValues
    wiring: Wiring
    count: int
    rng: np.random.Generator

    @classmethod
    def of(cls, design: Design, table: RecordTable, wiring: Wiring, rng: np.random.Generator) -> "Anatomy":
        """Without electrodes, the layout has its full number of contacts."""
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
        return cls(table, TissueValues.of(design), wiring, electrodes or allowed[-1], rng)

    @property
    def montage(self) -> Floats:
        """Weights that take the centre contact against the mean of those around it; of an array, against its ends."""
        if self.table.layout == "rings":
            return np.array([[1.0], [1.0, -1.0], CENTRE_AGAINST_ENDS][self.count - 1])
        if self.table.layout == "array":
            first, *_, last = rows = np.eye(self.count)
            return np.asarray((rows[self.count // 2] + rows[(self.count - 1) // 2] - first - last) / 2)
        around = min(self.count - 1, 6)
        return np.array([1.0, *[-1 / around] * around, *[0.0] * (self.count - 1 - around)])

    @property
    def origin(self) -> str:
        """Where the signal comes from, in words."""
        table, model = self.table, self.tissue.table.fibre.model
        kind = "fibres" if model == "thesis" else f"fibres of the model '{model}'"
        kind = "motor units under the skin" if table.layout == "concentric" else kind
        if self.volley:
            return f"{self.volley.recruited.sum():,} of {self._fibre_count:,} {kind}, which the stimulus excites"
        count = len(table.together or table.fascicles)
        each = f" in each of {count} fascicles" if count > 1 else ""
        when = f", in bursts of {format_quantity(table.bursts, 's')}" if table.bursts else ""
        return f"{self._fibre_count:,} {kind}{each}, firing {table.firing_rate:g} times a second{when}"

    def turns(self, timebase: Timebase) -> dict[str, tuple[float, float]]:
        """The times (s) between which each fascicle fires, unless they fire together."""
        names = () if self.table.together else self.table.fascicles
        edges = np.linspace(0, timebase.duration, len(names) + 1).tolist()
        return {name: (edges[index], edges[index + 1]) for index, name in enumerate(names)}

    def bursts(self, timebase: Timebase) -> Spans:
        """When the nerve fires. The pauses differ at random, so that bursts do not keep step with the muscle's."""
        if not (length := self.table.bursts):
            return [(timebase.time[0] - _OVERHANG, timebase.duration + _OVERHANG)]
        pauses = deepcopy(self.rng).spawn(1)[0].uniform(*_PAUSE, math.ceil(timebase.duration / length))
        starts = length * (np.cumsum(pauses + 1) - 1)
        return [(start, start + length) for start in starts.tolist() if start < timebase.duration] or [(length, length)]

    def signal(self, timebase: Timebase, contacts: Sequence[Contact] = ()) -> Floats:
        """Volts [fascicle, contact, time], at the layout's own contacts unless others are given."""
        table = self.table
        if table.layout == "concentric":
            units = surface.motor_units(self.tissue.concentric(), table.fibres, rng := deepcopy(self.rng))
            return firing(units, table.firing_rate, self.bursts(timebase), timebase, rng)[None]
        if self.volley:
            return self.volley.at_contacts(timebase)[None]
        field = self.preparation.conductor.lead_field(contacts) if contacts else self.field
        return np.array(
            [
                firing(map(field.action_potential, fibres), table.firing_rate, spans, timebase, rng)
                for fibres, spans, rng in self._activity(timebase)
            ]
        )

    def repeats(self, timebase: Timebase, count: int, rng: np.random.Generator) -> Iterator[Floats]:
        """The signal of one nerve, fired anew each time."""
        bundles = [
            ([*map(self.field.action_potential, fibres)], spans) for fibres, spans, _ in self._activity(timebase)
        ]
        for _ in range(count):
            yield np.array([firing(units, self.table.firing_rate, spans, timebase, rng) for units, spans in bundles])

    def firing_fibres(self, timebase: Timebase) -> Iterator[tuple[Fibre, float]]:
        """Each fibre, with the share of the record in which it is active."""
        for fibres, spans, _ in self._activity(timebase):
            share = float(np.ptp(np.clip(spans, 0, timebase.duration), axis=1).sum()) / timebase.duration
            yield from ((fibre, share) for fibre in fibres)

    def _activity(self, timebase: Timebase) -> Iterator[tuple[Iterator[Fibre], Spans, np.random.Generator]]:
        turns, rng = self.turns(timebase), deepcopy(self.rng)
        for name, fascicle in self.fascicles.items():
            # Fascicles that fire in turn repeat the same draws, so that they differ by their place and not by chance.
            rng = rng.spawn(2)[1] if self.table.together else deepcopy(self.rng)
            spans = [turns[name]] if len(turns) > 1 else self.bursts(timebase)
            yield self.population.fibres(fascicle, self._fibre_count, rng), spans, rng

    def muscle(self) -> Floats:
        """Each contact's share of a muscle's potential, the largest being 1."""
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
        """Those that fire, by name. By default one fills the nerve."""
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
        """What the table's stimulus excites, if it has one."""
        if not (table := self.table.stimulus):
            return None
        current, width = (self.wiring.value(getattr(table, key), f"stimulus.{key}") for key in ("current", "width"))
        (fascicle,) = self.fascicles.values()
        fibres = list(self.population.fibres(fascicle, self._fibre_count, deepcopy(self.rng), drawn=True))
        with located(f"{self.wiring.where}.stimulus"):
            require_between("Its current", current, 0, 1, "A")
            stimulator = self.tissue.stimulator()
            return Volley(table, stimulator, self.field, fibres, stimulator.thresholds(fibres, width), current, width)

    @cached_property
    def preparation(self) -> Preparation:
        """The nerve in its cuff."""
        return self.tissue.preparation()

    @cached_property
    def population(self) -> Population:
        """The fibres of each fascicle."""
        with located(f"{self.tissue.design.path}: tissue"):
            return self.tissue.population()

    @cached_property
    def _fibre_count(self) -> int:
        return self.table.fibres if self.table.layout == "concentric" else self.tissue.fibre_count()

    @cached_property
    def field(self) -> LeadField:
        """That of the layout's contacts."""
        with located(self.wiring.where):
            return self.preparation.conductor.lead_field(self.contacts, self.preparation.screen)

    @property
    def contacts(self) -> tuple[Contact, ...]:
        """In the order of the electrodes."""
        cuff, pitch = self.preparation.conductor.cuff, self.tissue.patch_pitch()
        if self.table.layout == "rings":
            rings = self.preparation.tripole.contacts
            return (rings[1:2], rings[::2], rings)[self.count - 1]
        if self.table.layout == "array":
            return self.preparation.array(self.count)
        return (
            HexagonalLattice(cuff, pitch).poles
            if self.table.layout == "lattice"
            else patch(self.count - 1, pitch, cuff)
        )
