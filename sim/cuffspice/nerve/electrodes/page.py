"""A comparison of electrodes as one page."""

from functools import partial

from matplotlib.axes import Axes

from cuffspice.charts import INK, ORANGE, SAMPLE, svg
from cuffspice.nerve.electrodes import text
from cuffspice.nerve.electrodes.record import ElectrodesRecord
from cuffspice.report.html import Picture, render

_FARTHEST_MARK_DB = 60


def html_page(record: ElectrodesRecord) -> str:
    """The advice, then each table with its plots."""
    pictures = [
        [Picture(label, svg(partial(_draw, record, key), size=(5, 2.6))) for key, label in keys.items()]
        for keys in (text.RATIOS, text.SELECTIVITIES)
    ]
    return render(__file__, record=record, text=text, pictures=pictures)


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
