"""Lay out a recording's page, and draw its plots."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from matplotlib.ticker import EngFormatter

from cuffspice.arrays import Floats
from cuffspice.charts import INK, LIMIT, ORANGE, PURPLE, SAMPLE, Axes, frequency_axis, si_prefixes, svg
from cuffspice.design.quantity import format_quantity
from cuffspice.nerve.record import text
from cuffspice.nerve.record.record import RecordingRun
from cuffspice.nerve.survey.page import topic_blocks
from cuffspice.report.blocks import Block, Bullets, Folded, Heading, Line, Picture, Title, section
from cuffspice.report.columns import settings_table
from cuffspice.report.html import page_of

_COLOURS = {"signal": INK, "muscle": ORANGE, "interference": ORANGE, "mains": PURPLE, "noise": "#8a8f98"}
_OUTPUT = "#1c2430"
_WIDTH, _ROW = 12.0, 1.25  # inches
_MOST_POINTS = 3000
_SHARED_SCALE_RATIO = 5
_DYNAMIC_RANGE = 1e5
_ABOUT_RATIOS = (
    "Signal and noise are the part of their effect on the output that follows their AC prediction. Distortion is the "
    "rest of what they cause by themselves, and interference is all that muscle, mains and a stimulus add. SNR is signal "
    "over noise and distortion, SIR is signal over interference, and SINAD is signal over all three."
)


def html_page(run: RecordingRun) -> str:
    return page_of(run.summary, _blocks(run))


def _blocks(run: RecordingRun) -> Iterator[Block]:
    record = run.summary
    yield Title(record.title, "CLIPPING", "red") if record.clipping else Title(f"Recording · {record.title}")
    yield text.conditions(record)
    yield from text.levels(record)
    yield from section("Results", text.channel_table(record), Line(_ABOUT_RATIOS, "dim"))
    if len(record.fascicles) > 1:
        yield from section("Which channel sees which fascicle", text.fascicle_table(record))
    if record.topics:
        yield from [*topic_blocks(record), Heading("The record")]
    yield from _overview(run)
    for index, (name, channel) in enumerate(record.channels.items()):
        pictures = [
            Picture("Waveforms", svg(partial(_draw_parts, run, name), 3, _size(4))),
            Picture("Spectra, before the band's filter", svg(partial(_draw_spectra, run, name), size=(_WIDTH, 3.2))),
        ]
        if len(record.channels) == 1:
            yield from pictures
        else:
            yield Folded(name, pictures, open=index == 0 or channel.clipped > 0)
    yield from section("What went in", text.input_table(record))
    yield Picture("Inputs", svg(partial(_draw_inputs, run), len(run.inputs), _size(len(run.inputs))))
    yield from section("This run", Bullets(record.notes))
    process = [("Process", record.process)] if record.process else []
    step = ("Time step", format_quantity(record.step, "s"))
    yield settings_table(("Design", record.design), *process, step, *record.settings.items())


def _size(rows: int) -> tuple[float, float]:
    return _WIDTH, 0.6 + _ROW * rows


def _overview(run: RecordingRun) -> Iterator[Picture]:
    count = len(run.parts)
    if len(run.turns) > 1:
        caption = "The signal from each fascicle, in dB below the strongest"
        yield Picture(caption, svg(partial(_draw_matrix, run), size=(_WIDTH, 0.8 + 0.4 * len(run.turns))))
    if count > 1:
        caption = "Each output within the band (grey), and the signal in it (blue)"
        yield Picture(caption, svg(partial(_draw_channels, run), count, (_WIDTH, 0.6 + 0.9 * count)))


def _trace(axes: Axes, time: Floats, values: Floats, colour: str, label: str = "") -> None:
    """Draw a trace. A long one is drawn by the extremes of each stretch, so that no spike is lost."""
    if (stretch := 2 * len(time) // _MOST_POINTS) > 2:
        starts = np.arange(0, len(time), stretch)
        time = np.repeat(time[starts], 2)
        values = np.column_stack([extreme.reduceat(values, starts) for extreme in (np.minimum, np.maximum)]).ravel()
    axes.plot(time, values, color=colour, linewidth=0.7, label=label)


def _time_axes(rows: tuple[Axes, ...], labels: list[str], units: list[str]) -> None:
    for axes, label, unit in zip(rows, labels, units, strict=True):
        axes.set(xmargin=0, ylabel=label)
        axes.locator_params("y", nbins=4)
        axes.yaxis.set_major_formatter(EngFormatter(unit))
    rows[-1].figure.subplots_adjust(left=1.05 / _WIDTH)
    rows[-1].set_xlabel("Time")
    rows[-1].xaxis.set_major_formatter(EngFormatter("s"))


def _legend(axes: Axes) -> None:
    for line in axes.legend(loc="upper right", ncols=5, fontsize=8).get_lines():
        line.set_linewidth(2)


def _draw_inputs(run: RecordingRun, *rows: Axes) -> None:
    for axes, (role, trace) in zip(rows, run.inputs.items(), strict=True):
        _trace(axes, run.time, trace, _COLOURS[role])
    _time_axes(rows, [role.capitalize() for role in run.inputs], [level.unit for level in run.summary.inputs.values()])


def _mark_clipping(axes: Axes, time: Floats, clipped: Floats) -> None:
    if clipped.any():
        starts = np.arange(0, len(time), 1 + len(time) // _MOST_POINTS)
        shade: dict[str, Any] = {"color": LIMIT, "alpha": 0.18, "linewidth": 0, "transform": axes.get_xaxis_transform()}
        axes.fill_between(time[starts], np.maximum.reduceat(clipped, starts), step="post", label="clipping", **shade)


def _draw_parts(run: RecordingRun, name: str, raw: Axes, filtered: Axes, unwanted: Axes) -> None:
    parts, time = run.parts[name], run.time
    # Microvolts on top of volts would need more digits than an axis has.
    rest = run.summary.channels[name].rest
    offset = rest if np.ptp(parts.output) < abs(rest) / 50 else 0.0
    _trace(raw, time, parts.predicted - offset, SAMPLE, "AC prediction")
    _trace(raw, time, parts.output - offset, _OUTPUT, "simulated")
    _mark_clipping(raw, time, parts.clipped)
    if swing := np.ptp(parts.output):
        raw.set_ylim(parts.output.min() - offset - 0.25 * swing, parts.output.max() - offset + 0.4 * swing)
    _trace(filtered, time, parts.filtered, _COLOURS["noise"], "output")
    _trace(filtered, time, parts.signal, INK, "signal")
    colours = {"interference": _COLOURS["interference"], "noise": _COLOURS["noise"], "distortion": LIMIT}
    for part in sorted(colours, key=lambda part: -getattr(parts, part).std()):
        _trace(unwanted, time, getattr(parts, part), colours[part], part)
    unwanted.sharey(filtered)
    filtered.set_ymargin(0.2)
    rows = (raw, filtered, unwanted)
    _time_axes(rows, ["Output less rest" if offset else "Output", "In the band", "Not signal"], ["V"] * 3)
    for axes in rows:
        _legend(axes)


def _draw_spectra(run: RecordingRun, name: str, axes: Axes) -> None:
    spectra = run.spectra[name]
    for part, density in spectra.items():
        if density.any():
            style = {"linewidth": 0.7, "zorder": 1} if part == "output" else {"linewidth": 1}
            axes.semilogy(*run.thinned(density, _MOST_POINTS), color=_COLOURS.get(part, _OUTPUT), label=part, **style)
    axes.axvspan(*run.summary.band, color=SAMPLE, alpha=0.15, linewidth=0, label="band")
    if peak := max(density.max() for density in spectra.values()):
        floor = min(np.median(spectra[part]) or peak for part in ("signal", "noise")) / 30
        axes.set_ylim(max(floor, peak / _DYNAMIC_RANGE**2), 8 * peak)
    frequency_axis(axes)
    axes.set(ylabel="V/√Hz", xlim=(run.frequencies[0], run.frequencies[-1]))
    si_prefixes(axes.yaxis)
    _legend(axes)


def _draw_channels(run: RecordingRun, *rows: Axes) -> None:
    for axes, parts in zip(rows, run.parts.values(), strict=True):
        _trace(axes, run.time, parts.filtered, "#b9bec6")
        _trace(axes, run.time, parts.signal, INK)
        _mark_clipping(axes, run.time, parts.clipped)
        for start, _ in list(run.turns.values())[1:]:
            axes.axvline(start, color=_OUTPUT, linewidth=0.8)
    reaches = [abs(parts.filtered).max() for parts in run.parts.values()]
    if max(reaches) < _SHARED_SCALE_RATIO * min(reaches):  # one scale, unless that would flatten a channel
        for axes in rows:
            axes.set_ylim(-1.05 * max(reaches), 1.05 * max(reaches))
    for name, turn in run.turns.items():
        place: dict[str, Any] = {"ha": "center", "va": "center", "transform": rows[0].get_xaxis_transform()}
        rows[0].text(sum(turn) / 2, 1, f"Fascicle {name}", bbox={"color": "white", "pad": 1}, **place)
    _time_axes(rows, list(run.parts), ["V"] * len(rows))


def _draw_matrix(run: RecordingRun, axes: Axes) -> None:
    below = run.fascicle_levels(floor=1 / _DYNAMIC_RANGE)
    axes.pcolormesh(below, cmap="Blues", edgecolors="white")
    for (row, column), level in np.ndenumerate(below):
        colour = "white" if level > 0.4 * below.min() else _OUTPUT
        axes.text(column + 0.5, row + 0.5, f"{level:.1f}", ha="center", va="center", color=colour)
    axes.set_xticks(np.arange(len(run.parts)) + 0.5, list(run.parts))
    axes.set_yticks(np.arange(len(run.turns)) + 0.5, list(run.turns))
    axes.set(xlabel="Output", ylabel="Fascicle")
    axes.invert_yaxis()
    axes.grid(False)
