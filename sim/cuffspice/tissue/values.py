"""Work out a [tissue] table at given parameter values."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from cuffspice.design.formula import Formula, evaluate, symbols
from cuffspice.design.parameters import Parameter, Value
from cuffspice.design.table import Table
from cuffspice.design.tissue import TissueTable
from cuffspice.errors import InputError, suggest
from cuffspice.limits import MAX_NESTING
from cuffspice.tissue import (
    Cuff,
    Fibre,
    Nerve,
    Preparation,
    Ring,
    Source,
    SpatialFilter,
    VolumeConductor,
)
from cuffspice.tissue.checks import require_between

# Where the end rings are if the table has none, in cuff lengths from the middle.
_DEFAULT_REACH = 0.4


@dataclass(frozen=True)
class TissueValues:
    """A [tissue] table, and the formula or number of each parameter that it may use."""

    table: TissueTable
    definitions: Mapping[str, Formula]

    @classmethod
    def of(cls, table: TissueTable, declared: Mapping[str, Parameter], values: Mapping[str, Value]) -> Self:
        """The table among a design's numeric parameters, less those that it gives itself."""
        given = {name: values.get(name, parameter.formula) for name, parameter in declared.items()}
        return cls(
            table,
            {
                name.lower(): float(value) if isinstance(value, int) else value
                for name, value in given.items()
                if name.lower() not in table.linked and not isinstance(value, str)
            },
        )

    def with_value(self, name: str, value: float) -> Self:
        """The same, with one parameter changed."""
        return replace(self, definitions={**self.definitions, name: value})

    def inputs(self, *formulas: Formula) -> dict[str, float]:
        """The value of each parameter that some formulas use, directly or not."""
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
        """The value of one formula."""
        return float(evaluate(formula, self.inputs(formula)))

    def preparation(self) -> Preparation:
        """The set-up that the table describes."""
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
        fluid = self._or(table.fluid_conductivity, VolumeConductor.fluid_conductivity) / resistivity
        width = self._or(table.ring_width, Ring.width if table.rings else min(Ring.width, cuff.length / 5))
        reach = min(_DEFAULT_REACH * cuff.length, (cuff.length - width) / 2)
        positions = [self.value(ring) for ring in table.rings] or [-reach, 0.0, reach]
        return Preparation(
            VolumeConductor(cuff, nerve, fluid),
            tuple(Ring(position, width) for position in positions),
            # Level with the cuff's end, a source drives about the most current through it.
            Source(**{"position": cuff.length / 2, **self._arguments(table.source)}),
            self._or(table.screen_impedance, Preparation.screen_impedance),
            Fibre(**self._arguments(table.fibre)),
        )

    def patch_pitch(self) -> float:
        """Metres from a patch's centre to the poles around it: by default, the cuff's radius."""
        return self._or(self.table.patch_pitch, self._or(self.table.cuff.radius, Cuff.radius))

    def concentric(self) -> SpatialFilter:
        """The concentric ring that the table describes."""
        return SpatialFilter.concentric(**self._arguments(self.table.concentric))

    def _or(self, formula: Formula | None, default: float) -> float:
        return default if formula is None else self.value(formula)

    def _arguments(self, table: Table | None) -> dict[str, Any]:
        given = {key: self.value(formula) for key, formula in table or () if formula is not None}
        return {key: math.radians(value) if key == "angle" else value for key, value in given.items()}
