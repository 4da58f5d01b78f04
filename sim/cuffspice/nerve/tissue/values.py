"""Evaluate a [tissue] table at given parameter values."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

from cuffspice.design.design import Design
from cuffspice.design.formula import Formula, evaluate, symbols
from cuffspice.design.record import RecordTable
from cuffspice.design.table import Table
from cuffspice.design.tissue import TissueTable
from cuffspice.errors import InputError, suggest
from cuffspice.limits import MAX_FIBRES, MAX_NESTING
from cuffspice.nerve.tables.diameters import read_diameters
from cuffspice.nerve.tissue import Cuff, Fibre, Nerve, Population, Preparation, Ring, Source, SpatialFilter, Stimulator
from cuffspice.nerve.tissue.checks import require_between
from cuffspice.nerve.tissue.conductor import BoundedConductor

# Where the end rings are if the table has none, in cuff lengths from the middle.
_DEFAULT_REACH = 0.4


@dataclass(frozen=True)
class TissueValues:
    """A [tissue] table, and the formula or number of each parameter that it may use."""

    table: TissueTable
    definitions: Mapping[str, Formula]
    design: Design

    @classmethod
    def of(cls, design: Design) -> Self:
        """Return the design's table with its numeric parameters, less those that the table gives itself."""
        table = design.tissue
        given = {name: design.parameters.get(name, parameter.formula) for name, parameter in design.declared.items()}
        definitions = {
            name.lower(): float(value) if isinstance(value, int) else value
            for name, value in given.items()
            if name.lower() not in table.linked and not isinstance(value, str)
        }
        return cls(table, definitions, design)

    def with_value(self, name: str, value: float) -> Self:
        return replace(self, definitions={**self.definitions, name: value})

    def inputs(self, *formulas: Formula) -> dict[str, float]:
        """Return the value of each parameter that some formulas use, directly or not."""
        found: dict[str, float] = {}

        def visit(formula: Formula, users: tuple[str, ...]) -> None:
            for name in sorted(symbols(formula)):
                if name not in self.definitions:
                    raise InputError(f"'{name}' is not a numeric parameter. {suggest(name, self.definitions)}")
                if name in users or len(users) > MAX_NESTING:
                    raise InputError(f"The formula of '{name}' leads back to itself. Break the cycle.")
                if name not in found:
                    visit(self.definitions[name], (*users, name))
                    found[name] = float(evaluate(self.definitions[name], found))

        for formula in formulas:
            visit(formula, ())
        return found

    def value(self, formula: Formula) -> float:
        return float(evaluate(formula, self.inputs(formula)))

    def preparation(self) -> Preparation:
        table = self.table
        cuff = Cuff(**self._arguments(table.cuff))
        nerve = Nerve(**self._arguments(table.nerve))
        resistivity = self.value(table.resistivity)
        require_between("The resistivity", resistivity, 0.01, 100, "times the nominal")
        nerve = replace(
            nerve,
            axial_conductivity=nerve.axial_conductivity / resistivity,
            radial_conductivity=nerve.radial_conductivity / resistivity,
            perineurium_conductivity=nerve.perineurium_conductivity / resistivity,
        )
        fluid = self._value_or(table.fluid_conductivity, BoundedConductor.fluid_conductivity) / resistivity
        width = self._value_or(table.ring_width, Ring.width if table.rings else min(Ring.width, cuff.length / 5))
        reach = min(_DEFAULT_REACH * cuff.length, (cuff.length - width) / 2)
        positions = [self.value(ring) for ring in table.rings] or [-reach, 0.0, reach]
        diameter = self._value_or(table.fibre.diameter, Fibre.usual_diameter(table.fibre.model))
        return Preparation(
            BoundedConductor(cuff, nerve, fluid),
            tuple(Ring(position, width) for position in positions),
            # Level with the cuff's end, a source drives about the most current through it.
            Source(**{"position": cuff.length / 2, **self._arguments(table.source)}),
            self._value_or(table.screen_impedance, Preparation.screen_impedance),
            Fibre(diameter, self._value_or(table.fibre.offset, Fibre.offset), model=table.fibre.model),
        )

    def population(self) -> Population:
        """Return the fibres that fire in a recording."""
        table = self.table.population
        mean, sigma = (None if each is None else self.value(each) for each in (table.mean, table.sigma))
        return Population(self.table.fibre.model, mean, sigma, self._listed_diameters, self.value(table.backward))

    @cached_property
    def _listed_diameters(self) -> tuple[float, ...]:
        if file := self.table.population.file:
            return read_diameters(file, self.design.path.parent, "population.file")
        return tuple(map(self.value, self.table.population.diameters))

    @property
    def record(self) -> RecordTable:
        return self.design.file.record or RecordTable.model_construct()

    def fibre_count(self) -> int:
        """Return how many fibres fire: as [record] says, or else as many as a file of diameters has."""
        record = self.record
        if "fibres" in record.model_fields_set or not self.table.population.file:
            return record.fibres
        if (count := len(self.population().listed)) > MAX_FIBRES:
            raise InputError(
                f"{self.table.population.file} has {count:,} fibres, and the limit is {MAX_FIBRES:,}. "
                "Say in record.fibres how many of them fire."
            )
        return count

    def spikes_per_second(self) -> float:
        """Return the total firing rate of the fibres in one fascicle."""
        return self.fibre_count() * self.record.firing_rate

    def stimulator(self) -> Stimulator:
        assert self.table.stimulator
        return Stimulator(self.preparation(), self.value(self.table.stimulator.distance))

    def patch_pitch(self) -> float:
        """Return the distance (m) from a patch's centre to its other poles: by default, the cuff's radius."""
        return self._value_or(self.table.patch_pitch, self._value_or(self.table.cuff.radius, Cuff.radius))

    def concentric(self) -> SpatialFilter:
        return SpatialFilter.concentric(**self._arguments(self.table.concentric))

    def _value_or(self, formula: Formula | None, default: float) -> float:
        return default if formula is None else self.value(formula)

    def _arguments(self, table: Table | None) -> dict[str, Any]:
        given = {key: self.value(formula) for key, formula in table or () if formula is not None}
        return {key: math.radians(value) if key == "angle" else value for key, value in given.items()}
