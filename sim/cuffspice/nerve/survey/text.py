"""A survey in the terminal and as tables."""

from collections.abc import Iterator
from typing import Any

from rich.console import Group, RenderableType

from cuffspice.design.quantity import format_quantity
from cuffspice.nerve.survey.record import Geometry, HasSections, SurveyCurve, SurveyRecord
from cuffspice.nerve.tissue.checks import mm
from cuffspice.report.console import plain, table_of


def describe(geometry: Geometry) -> str:
    """The set-up, in words."""
    return (
        f"A cuff {mm(geometry.cuff_length)} long and {mm(geometry.tubes[0][0])} in radius, with rings at "
        f"{', '.join(map(mm, geometry.rings))}, on a nerve {mm(geometry.nerve_radius)} in radius. The fibre is "
        f"{format_quantity(geometry.fibre_diameter, 'm')} across (model '{geometry.fibre_model}'). "
        f"The source is at {mm(geometry.source_position)}, "
        f"{mm(geometry.source_distance)} outside the wall."
    )


def topic_tables(record: HasSections) -> Iterator[RenderableType]:
    """One for each topic that has figures."""
    for topic in (topic for topic in record.topics.values() if topic.figures):
        figures = [record.figures[name] for name in topic.figures]
        values = [format_quantity(figure.value, figure.unit) for figure in figures]
        yield table_of({topic.title: topic.figures, "Value": values, "": [figure.about for figure in figures]})


def terminal_view(record: SurveyRecord) -> Group:
    """Each topic's figures."""
    parts = [plain(record.title, "bold"), plain(describe(record.geometry)), plain(""), *topic_tables(record)]
    return Group(*parts, plain(f"The report (--out DIR, or save) has these curves: {', '.join(record.curves)}.", "dim"))


def figure_columns(record: HasSections) -> dict[str, list[Any]]:
    """A row for each figure."""
    fields = {key: [getattr(figure, key) for figure in record.figures.values()] for key in ("value", "unit", "about")}
    return {"figure": list(record.figures), **fields}


def curve_columns(curve: SurveyCurve) -> dict[str, list[float]]:
    """x and then each series, with their units in the headings."""
    columns = [(curve.x_axis.label, curve.x_axis.unit, curve.x)]
    columns += [(name, curve.y_axis.unit, values) for name, values in curve.series.items()]
    return {f"{name} ({unit})" if unit else name: values for name, unit, values in columns}
