"""Describe a survey in the terminal, and give figures and curves as tables."""

from collections.abc import Iterable
from typing import Any

from cuffspice.design.quantity import format_quantity
from cuffspice.nerve.survey.record import Figure, Geometry, HasSections, SurveyCurve, SurveyRecord
from cuffspice.nerve.tissue.checks import mm
from cuffspice.report.blocks import Block, Line, Title
from cuffspice.report.columns import Column, Table, fields, named_table
from cuffspice.report.wording import with_unit

_FIGURE_COLUMNS: list[Column[Figure]] = [
    Column("Value", lambda figure: format_quantity(figure.value, figure.unit), fields("value", "unit")),
    Column("", lambda figure: figure.about, fields("about")),
]


def describe(geometry: Geometry) -> str:
    return (
        f"A cuff {mm(geometry.cuff_length)} long and {mm(geometry.tubes[0][0])} in radius, with rings at "
        f"{', '.join(map(mm, geometry.rings))}, on a nerve {mm(geometry.nerve_radius)} in radius. The fibre is "
        f"{format_quantity(geometry.fibre_diameter, 'm')} across (model '{geometry.fibre_model}'). "
        f"The source is at {mm(geometry.source_position)}, {mm(geometry.source_distance)} outside the wall."
    )


def summary(record: SurveyRecord) -> list[Block]:
    curves = Line(f"The report (--out DIR, or save) has these curves: {', '.join(record.curves)}.", "dim")
    return [Title(record.title), describe(record.geometry), "", *topic_tables(record), curves]


def topic_tables(record: HasSections) -> list[Table[Any]]:
    return [figure_table(record, topic.figures, topic.title) for topic in record.topics.values() if topic.figures]


def figure_table(record: HasSections, names: Iterable[str], heading: str = "Figure") -> Table[Any]:
    return named_table(heading, _FIGURE_COLUMNS, {name: record.figures[name] for name in names}, key="figure")


def curve_columns(curve: SurveyCurve) -> dict[str, list[float]]:
    """Return x and then each series, with their units in the headings."""
    series = {with_unit(name, curve.y_axis.unit): values for name, values in curve.series.items()}
    return {with_unit(curve.x_axis.label, curve.x_axis.unit): curve.x, **series}
