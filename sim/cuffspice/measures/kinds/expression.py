"""An `expression` measure gives the value of a formula of other measures and of parameters."""

from collections import ChainMap
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator

from cuffspice.design.formula import evaluate
from cuffspice.design.table import FormulaField
from cuffspice.engine.contract import Engine
from cuffspice.measures.measure import Figure, Plain, Reading, Traits
from cuffspice.measures.units import Label, label_of, takes_a_logarithm
from cuffspice.netlist.circuit import Circuit


class ExpressionMeasure(Plain):
    kind: Literal["expression"]
    value: FormulaField
    unit: Annotated[str | None, AfterValidator(lambda unit: unit or None)] = None

    def traits(self, circuit: Circuit) -> Traits:
        written = {limit.unit for limit in (self.min, self.max) if limit} - {"", "%"}
        if "dB" in written and not self.unit:
            raise ValueError(
                'a limit is in dB, so say what the formula gives: unit = "dB", or unit = "V/V" for a ratio'
            )
        unit = min(written, default="")
        return Traits(
            unit, None, Figure.OTHER, better=None, response=None, spot=False, interpolated=True, cancels=False
        )

    def label(self, used_units: list[str], limits_unit: str) -> Label:
        """Return its label. A formula gives decibels if it takes a logarithm, uses a measure in dB, or uses no measure."""
        if self.unit is None:
            return Label(limits_unit)
        gives_db = not used_units or "dB" in used_units or takes_a_logarithm(self.value)
        return label_of(self.unit, "dB" if gives_db else "", self.value)

    def read(self, engine: Engine, measures: dict[str, Any] = {}) -> Reading:  # noqa: B006
        for name, value in measures.items():  # a comparison would turn a missing value into a plain 0
            engine.require(~np.isnan(value), f"{name} has no value")
        value = evaluate(self.value, ChainMap(measures, engine.parameters))  # type: ignore[arg-type]
        engine.require(np.isfinite(value), "its formula is undefined here, as by a division by zero")
        return Reading(value)
