"""Lay out the page of a comparison of electrodes, and draw its plots."""

from collections.abc import Mapping, Sequence
from functools import partial

from cuffspice.charts import INK, ORANGE, SAMPLE, Axes, svg
from cuffspice.nerve.electrodes import text
from cuffspice.nerve.electrodes.record import RATIOS, SELECTIVITIES, ElectrodesRecord
from cuffspice.report.blocks import Block, Bullets, Gallery, Heading, Line, Picture, Title
from cuffspice.report.html import page_of

_FARTHEST_MARK_DB = 60
_ABOUT_PLOTS = "In the plots, a bar spans the middle 90% of the cuffs, a dot is their median, and an orange line is a perfect cuff."
_ABOUT_SELECTIVITY = (
    "Each is that of the arrangement's best output for the purpose, with no regard to noise. Fascicles lie at the "
    "nerve's edge, and are a quarter as wide. Fast against slow is by how much the ratio of the fastest third of the "
    "fibres to the slowest third differs between two outputs."
)


def html_page(record: ElectrodesRecord, advice: Sequence[str]) -> str:
    def plots(captions: Mapping[str, str]) -> Gallery:
        return Gallery([Picture(captions[key], svg(partial(_draw, record, key), size=(5, 2.6))) for key in captions])

    ratios, selectivities = text.tables(record)
    blocks: list[Block] = [Title(f"Electrodes · {record.title}"), Bullets(advice)]
    blocks += [Heading("The nerve against noise and muscle"), *text.conditions(record)]
    blocks += [ratios, Line(_ABOUT_PLOTS, "dim"), plots(RATIOS)]
    blocks += [Heading("Selectivity"), selectivities, Line(_ABOUT_SELECTIVITY, "dim"), plots(SELECTIVITIES)]
    return page_of(record, blocks)


def _draw(record: ElectrodesRecord, key: str, axes: Axes) -> None:
    for row, arrangement in enumerate(record.arrangements.values()):
        spread = getattr(arrangement, key)
        axes.plot([spread.low, spread.high], [row, row], color=SAMPLE, linewidth=9, solid_capstyle="butt")
        axes.plot(spread.median, row, "o", color=INK, markersize=5)
        if abs(spread.nominal - spread.median) < _FARTHEST_MARK_DB:  # a perfect null would flatten the rest
            axes.plot(spread.nominal, row, "|", color=ORANGE, markersize=13, markeredgewidth=1.5)
    axes.axvline(0, color="black", linewidth=0.8)
    axes.set_yticks(range(len(record.arrangements)), [each.title for each in record.arrangements.values()])
    axes.set(xlabel="dB", ylim=(len(record.arrangements) - 0.5, -0.5))
    axes.figure.subplots_adjust(left=0.28)
