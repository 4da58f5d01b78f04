"""Show a comparison of electrodes, and which serve each aim best, in the terminal and on a page."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from operator import attrgetter
from typing import Any

from cuffspice.charts import INK, ORANGE, SAMPLE, Axes, svg
from cuffspice.design.quantity import format_quantity
from cuffspice.nerve.electrodes.record import RATIOS, SELECTIVITIES, ArrangementResult, ElectrodesRecord, Range
from cuffspice.nerve.tissue.checks import mm
from cuffspice.report.blocks import Block, Bullets, Gallery, Heading, Line, Picture, Title
from cuffspice.report.columns import Column, Table, fields, quantity_column
from cuffspice.report.html import page_of

_FARTHEST_MARK_DB = 60
_ABOUT_PLOTS = "In the plots, a bar spans the middle 90% of the cuffs, a dot is their median, and an orange line is a perfect cuff."
_ABOUT_SELECTIVITY = (
    "Each is that of the arrangement's best output for the purpose, with no regard to noise. Fascicles lie at the "
    "nerve's edge, and are a quarter as wide. Fast against slow is by how much the ratio of the fastest third of the "
    "fibres to the slowest third differs between two outputs."
)
_AIMS = {
    "snr": "With no muscle active",
    "sinad": "Beside this muscle",
    "side": "To tell one side of the nerve from the other",
    "neighbour": "To tell neighbouring fascicles apart",
    "direction": "To tell the direction",
    "speed": "To tell fast fibres from slow",
}
_AS_GOOD_DB, _SELECTIVE_DB = 0.5, 1.0


def conditions(record: ElectrodesRecord) -> list[str]:
    geometry, given, say = record.geometry, record.conditions, format_quantity
    rings = geometry.rings[1:-1] if len(geometry.rings) > 3 else geometry.rings
    return [
        f"A cuff {mm(geometry.cuff_length)} long and {mm(geometry.tubes[0][0])} in radius, with its end rings "
        f"{mm(rings[-1] - rings[0])} apart or its poles at a pitch of {mm(record.patch_pitch)}. {record.fibres:,} fibres "
        f"(model '{geometry.fibre_model}') fire {record.firing_rate:g} times a second, and the muscle drives "
        f"{say(record.muscle_current, 'A')} rms at {mm(geometry.source_position)}.",
        f"Each amplifier has {say(given['amp_noise'], 'V/√Hz')} and {say(given['amp_current_noise'], 'A/√Hz')}. Sigmas are "
        f"{say(given['placement'], 'm')} for a contact's place, {100 * given['contact_spread']:g}% for its resistance and "
        f"{100 * given['gain_error']:g}% for a gain. The band is {say(record.band[0], 'Hz')} to {say(record.band[1], 'Hz')}.",
        f"Ratios are in dB: the median of {record.samples:,} cuffs of seed {record.seed}, and in brackets the middle 90%.",
    ]


def tables(record: ElectrodesRecord) -> list[Table[ArrangementResult]]:
    title: Column[ArrangementResult] = Column("Arrangement", lambda each: each.title, fields("title", "contacts"))
    ratios: list[Column[ArrangementResult]] = [
        Column("Amplifiers", lambda each: str(each.amplifiers), fields("amplifiers")),
        quantity_column("Contact", "contact_resistance", "Ω", 3),
        quantity_column("Signal", "signal", "V", 3),
        quantity_column("Noise", "noise", "V", 3),
        *_range_columns(RATIOS),
    ]
    selectivities, rows = _range_columns(SELECTIVITIES), list(record.arrangements.values())
    return [Table([title, *ratios], rows, "ratios"), Table([title, *selectivities], rows, "selectivities")]


def _range_columns(headings: Mapping[str, str]) -> list[Column[Any]]:
    return [
        Column(heading, _cell, fields(*Range.model_fields, prefix=f"{key}_")).of(attrgetter(key))
        for key, heading in headings.items()
    ]


def _cell(spread: Range) -> str:
    median, low, high = (f"{round(level, 1) + 0:.1f}" for level in (spread.median, spread.low, spread.high))
    return median if low == high else f"{median} ({low} to {high})"


def html_page(record: ElectrodesRecord, advice: Sequence[str]) -> str:
    def plots(captions: Mapping[str, str]) -> Gallery:
        return Gallery([Picture(captions[key], svg(partial(_draw, record, key), size=(5, 2.6))) for key in captions])

    ratios, selectivities = tables(record)
    blocks: list[Block] = [Title(f"Electrodes · {record.title}"), Bullets(advice)]
    blocks += [Heading("The nerve against noise and muscle"), *conditions(record)]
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


def advice(record: ElectrodesRecord) -> Iterator[str]:
    """Yield a line for each aim, naming the arrangements that serve it best in 19 cuffs of 20."""
    for key, aim in _AIMS.items():
        lows = {each.title: getattr(each, key).low for each in record.arrangements.values()}
        best = max(record.arrangements.values(), key=lambda each: lows[each.title])
        if key in SELECTIVITIES and lows[best.title] < _SELECTIVE_DB:
            yield f"{aim}: none of these."
            continue
        tied = {title.lower(): low for title, low in lows.items() if low > lows[best.title] - _AS_GOOD_DB}
        figure = RATIOS.get(key, "selectivity")
        line = f"{aim}: {', or '.join(tied)}. The {figure} is {min(tied.values()):.1f} dB or more in 19 cuffs of 20."
        if key in SELECTIVITIES and best.sinad.median < 0:
            line += f" But its SINAD is {best.sinad.median:.0f} dB, so that takes averaging."
        yield line
