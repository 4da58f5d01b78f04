"""The table of measures, which `verify`, `compare`, `optimize` and JUnit share."""

from cuffspice.design.quantity import format_quantity
from cuffspice.report import wording
from cuffspice.report.columns import Column, fields
from cuffspice.store.verdict import MeasureResult


def _yield(measure: MeasureResult) -> str:
    return wording.percent(measure.monte_carlo.yield_) if measure.monte_carlo else ""


def _published(measure: MeasureResult) -> str:
    return "" if measure.published is None else format_quantity(measure.published, measure.unit)


MEASURE_COLUMNS: list[Column[MeasureResult]] = [
    Column("Limits", wording.limits, fields("unit", "min", "max")),
    Column("Nominal", wording.nominal, fields("nominal")),
    Column("Corners", wording.corner_range),
    Column("Result", wording.status, fields("passed")),
    Column("Mean ± sigma", wording.spread, fields("mean", "sigma", of="monte_carlo")),
    Column("Yield", _yield, fields("yield_", of="monte_carlo")),
    Column("Published", _published, page_only=True),
]


def measure_columns(**headings: str) -> list[Column[MeasureResult]]:
    """Return the columns, some under other headings, as in `Nominal="After"`."""
    return [column._replace(heading=headings.get(column.heading, column.heading)) for column in MEASURE_COLUMNS]


def measure_line(measure: MeasureResult) -> str:
    """Return a measure's row as one line, for JUnit: "limits ≥ 1 V; nominal 2 V; result pass"."""
    cells = ((column.heading.lower(), column.cell(measure).text) for column in MEASURE_COLUMNS)
    return "; ".join(f"{heading} {text}" for heading, text in cells if text)
