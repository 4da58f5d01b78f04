"""The measures that need no sweep over frequency or time."""

from typing import Literal, Self

from pydantic import model_validator

from cuffspice.design.measures.base import Measure, Nodes
from cuffspice.design.table import (
    FormulaField,
    Name,
    Names,
)


class DcMeasure(Measure):
    """A voltage or a source's current at the operating point."""

    kind: Literal["dc"]
    output: Nodes | None = None
    current: Name | None = None
    signed: bool = False

    @model_validator(mode="after")
    def _has_one_subject(self) -> Self:
        if (self.output is None) == (self.current is None):
            raise ValueError("give either output (a node) or current (a voltage source)")
        return self


class AreaMeasure(Measure):
    """The sum of what takes up area: gate area (m²), resistance or capacitance."""

    kind: Literal["area"]
    take: Literal["gate", "resistance", "capacitance"]
    elements: Names = ("*",)


class ExpressionMeasure(Measure):
    """A formula of other measures and of parameters."""

    kind: Literal["expression"]
    value: FormulaField
