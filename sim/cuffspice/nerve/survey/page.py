"""Lay out a survey's page, and draw its curves and a section along its cuff."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.axis import Axis as PlotAxis
from matplotlib.patches import Rectangle
from matplotlib.ticker import EngFormatter

from cuffspice.charts import INK, LIMIT, PALETTE, Axes, svg
from cuffspice.nerve.survey.record import Geometry, HasSections, SurveyAxis, SurveyCurve, SurveyRecord
from cuffspice.nerve.survey.text import describe, figure_table
from cuffspice.report.blocks import Block, Gallery, Picture, Title, section
from cuffspice.report.html import page_of

_MOST_MARKED_POINTS, _MAP_RANGE_DB = 20, 45
_LEGEND_ROW = 0.047


def html_page(record: SurveyRecord) -> str:
    cuff = Picture("A section along the cuff", svg(partial(_draw_section, record.geometry), size=(10, 3)))
    return page_of(record, [Title(f"Tissue · {record.title}"), describe(record.geometry), cuff, *topic_blocks(record)])


def topic_blocks(record: HasSections) -> Iterator[Block]:
    for key, topic in record.topics.items():
        yield from section(topic.title, topic.about, figure_table(record, topic.figures), id=key)
        yield Gallery([Picture(record.curves[name].title, curve_svg(record.curves[name])) for name in topic.curves])


def curve_svg(curve: SurveyCurve) -> str:
    return svg(partial(_draw_map if curve.rows_axis else draw_curve, curve), size=(5, 3.5))


def draw_curve(curve: SurveyCurve, axes: Axes) -> None:
    # Series whose names differ only after a comma share a colour, and all but the first are dashed.
    families = [name.partition(",")[0] for name in curve.series]
    for index, (name, values) in enumerate(curve.series.items()):
        axes.plot(
            curve.x,
            values,
            "--" if families[index] in families[:index] else "-",
            color=PALETTE[list(dict.fromkeys(families)).index(families[index]) % len(PALETTE)],
            marker="." if len(values) <= _MOST_MARKED_POINTS else "",
            linewidth=1.6 - 0.1 * index,  # so that one series does not hide another that it equals
            label=name,
        )
    everything = np.array(list(curve.series.values()))
    if curve.x_axis.log:
        axes.set_xscale("log")
    if curve.y_axis.log and everything.min(axis=0).any():
        axes.set_yscale("log")
        # A null is as deep as the nearest point happens to fall, so it must not set the scale.
        lowest = np.quantile(everything, 0.03, axis=1, method="lower")
        axes.set_ylim(lowest[lowest > 0].min(initial=everything.max()) / 2, everything.max() * 2)
    elif everything.min() >= 0:
        axes.set_ylim(0, 1.05 * everything.max() or None)
    axes.minorticks_off()
    _label(axes.xaxis, curve.x_axis)
    _label(axes.yaxis, curve.y_axis)
    if len(curve.series) > 1:
        columns = min(4 if len(curve.series) <= 4 else 3, 52 // max(map(len, curve.series)) or 1)
        axes.figure.subplots_adjust(top=0.96 - _LEGEND_ROW * math.ceil(len(curve.series) / columns))
        axes.legend(
            loc="lower right", bbox_to_anchor=(1, 1), ncols=columns, frameon=False, borderaxespad=0, columnspacing=0.8,
            handlelength=1.5, handletextpad=0.4, fontsize=8,
        )  # fmt: skip


def _draw_map(curve: SurveyCurve, axes: Axes) -> None:
    assert curve.rows_axis
    levels = np.array(list(curve.series.values()))
    floor = levels.max() - _MAP_RANGE_DB
    mesh = axes.pcolormesh(curve.x, curve.rows, levels, vmin=floor, cmap="magma", rasterized=True)
    axes.figure.colorbar(mesh, label=f"{curve.y_axis.label} ({curve.y_axis.unit})")
    axes.grid(False)
    _label(axes.xaxis, curve.x_axis)
    _label(axes.yaxis, curve.rows_axis)


def _label(axis: PlotAxis, meaning: SurveyAxis) -> None:
    """Label an axis. A logarithmic one has a prefix on each tick, and a linear one has one prefix, in its label."""
    if not meaning.unit:
        axis.set_label_text(meaning.label)
        axis.set_major_formatter("{x:.0e}" if axis.get_scale() == "log" else "{x:g}")
    elif axis.get_scale() == "log":
        axis.set_label_text(meaning.label)
        axis.set_major_formatter(EngFormatter(meaning.unit))
    else:
        exponent = max(-30, 3 * int(np.log10(np.abs(axis.get_view_interval()).max()) // 3))
        axis.set_label_text(f"{meaning.label} ({EngFormatter.ENG_PREFIXES[exponent]}{meaning.unit})")
        axis.set_major_formatter(lambda value, _: f"{round(value / 10.0**exponent, 9) + 0:g}")


def _draw_section(geometry: Geometry, axes: Axes) -> None:
    """Draw the nerve, the cuff, its rings and the source, to scale."""

    def band(middle: float, length: float, inner: float, outer: float, colour: str, label: str) -> None:
        for side in (1, -1):
            corner = (1e3 * (middle - length / 2), 1e3 * side * inner)
            shape = Rectangle(corner, 1e3 * length, 1e3 * side * (outer - inner), color=colour, linewidth=0.5)
            axes.add_patch(shape).set_label(label)

    reach = 1.15 * max(geometry.cuff_length / 2, abs(geometry.source_position))
    band(0, 2 * reach, 0, geometry.nerve_radius, "#f3dfa2", "nerve")
    band(0, 2 * reach, geometry.nerve_radius, geometry.nerve_radius + geometry.perineurium, "#a8842c", "perineurium")
    for inner, outer in geometry.tubes:
        band(0, geometry.cuff_length, inner, outer, "#b8c2cf", "cuff")
    inner, outer = geometry.tubes[0]
    for position in geometry.rings:
        band(position, geometry.ring_width, inner, (inner + outer) / 2, INK, "rings")
    height = 1e3 * (geometry.tubes[-1][1] + geometry.source_distance)
    axes.axhline(1e3 * geometry.fibre_offset, color="black", linewidth=0.8, label="fibre")
    axes.plot(1e3 * geometry.source_position, height, "*", color=LIMIT, markersize=10, label="source")
    axes.set(aspect="equal", xlim=(-1e3 * reach, 1e3 * reach), xlabel="Along the nerve (mm)", ylabel="mm")
    axes.set_ylim(-1.2e3 * geometry.tubes[-1][1], 1.2 * height)
    axes.figure.subplots_adjust(top=0.88)
    handles, labels = axes.get_legend_handles_labels()
    named = dict(zip(labels, handles, strict=True))
    axes.legend(named.values(), named, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=len(named), frameon=False)
