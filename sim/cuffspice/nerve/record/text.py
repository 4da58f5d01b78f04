"""A recording's figures in words, the same in the terminal and on the page, and its curves as columns."""

import csv
from collections.abc import Mapping
from typing import TextIO

from rich.console import Group

from cuffspice.arrays import Floats
from cuffspice.design.quantity import format_quantity
from cuffspice.nerve.record.record import ChannelResult, RecordingRun, RecordingSummary
from cuffspice.nerve.survey.text import topic_tables
from cuffspice.report.console import plain, table_of

_ROUNDING_DB = 150
"""Beyond this, a ratio is the rounding error of a perfectly balanced circuit."""
_AS_STRONG = 0.95


def heading(summary: RecordingSummary) -> str:
    """What was recorded."""
    chip = "nominal" if summary.sample is None else f"Monte Carlo sample {summary.sample}, varying {summary.vary}"
    low, high = (format_quantity(edge, "Hz") for edge in summary.band)
    return (
        f"{format_quantity(summary.duration, 's')}, {chip}, seed {summary.seed}. Figures are rms, from {low} to {high}, "
        f"with edges of order {summary.order}."
    )


def levels(summary: RecordingSummary) -> list[str]:
    """The SNR as recorded and at the tissue's own level, where those differ."""
    (name, channel), *others = summary.channels.items()
    signal, own = summary.inputs["signal"], channel.at_tissue_level
    if own is None or own.snr is None:
        return []
    scaled, true = (format_quantity(each, "V", 3) for each in (signal.rms, signal.tissue_rms))
    at = f" at {name}" if others else ""
    rings = "" if own.snr_with_rings is None else f" Rings on the same nerve would give {_ratio(own.snr_with_rings)}."
    return [
        f"SNR{at}: {_ratio(own.snr)} at the tissue's own {true}, and {_ratio(channel.snr)} with the nerve scaled to {scaled}.{rings}"
    ]


def input_columns(summary: RecordingSummary) -> dict[str, list[str]]:
    """A row for each input."""
    levels = summary.inputs.values()
    return {
        "Input": list(summary.inputs),
        "Rms, unfiltered": [format_quantity(level.rms, level.unit, 3) for level in levels],
        "From": [level.origin for level in levels],
    }


def channel_columns(summary: RecordingSummary) -> dict[str, list[str]]:
    """A row for each channel."""
    rows = [{"Output": name, **_cells(channel)} for name, channel in summary.channels.items()]
    return {key: [row[key] for row in rows] for key in rows[0]}


def fascicle_columns(summary: RecordingSummary) -> dict[str, list[str]]:
    """A row for each channel: its signal from each fascicle, and those that it sees best. Empty if under two."""
    seen = [channel.fascicles for channel in summary.channels.values()]
    if len(seen[0]) < 2:
        return {}
    columns = {f"Fascicle {name}": [format_quantity(row[name], "V", 3) for row in seen] for name in seen[0]}
    best = [_best_seen(channel) for channel in summary.channels.values()]
    return {"Output": list(summary.channels), **columns, "Sees best": best}


def _best_seen(channel: ChannelResult) -> str:
    if channel.saturated:
        return ""
    strongest = max(channel.fascicles.values())
    return ", ".join(name for name, volts in channel.fascicles.items() if volts > _AS_STRONG * strongest)


def terminal_view(summary: RecordingSummary) -> Group:
    """The heading and the tables."""
    title = plain(f"CLIPPING  {summary.title}", "bold red") if summary.clipping else plain(summary.title, "bold")
    tables = (input_columns(summary), channel_columns(summary), fascicle_columns(summary))
    return Group(
        title,
        *(plain(line, "bold") for line in levels(summary)),
        plain(heading(summary)),
        *(table_of(columns) for columns in tables if columns),
        *topic_tables(summary),
    )


def _ratio(decibels: float | None) -> str:
    """An SNR or an SIR."""
    if decibels is None:
        return "none"
    return f"> {_ROUNDING_DB} dB" if decibels > _ROUNDING_DB else f"{decibels:.1f} dB"


def _cells(channel: ChannelResult) -> dict[str, str]:
    parts = ("signal", "interference", "noise", "distortion")
    return {
        "SNR": _ratio(channel.snr),
        "SIR": _ratio(channel.sir),
        "SINAD": _ratio(channel.sinad),
        "SIR, unfiltered": _ratio(channel.sir_unfiltered),
        **{part.capitalize(): format_quantity(getattr(channel, part), "V", 3) for part in parts},
        "Off AC prediction": "none"
        if channel.ac_error is None
        else f"{format_quantity(100 * channel.ac_error, '', 2)}%",
        "Clipping": "saturated" if channel.saturated else f"{100 * channel.clipped:.3g}%" if channel.clipped else "no",
    }


def waveform_columns(run: RecordingRun) -> dict[str, Floats]:
    """The time, each input, and each part of each channel."""
    columns = {"time (s)": run.time}
    columns |= {f"{role}_in ({run.summary.inputs[role].unit})": trace for role, trace in run.inputs.items()}
    for channel, parts in run.parts.items():
        for part, values in vars(parts).items():
            unit = "" if part == "clipped" else " (V)"
            columns[_column_name(run, part, channel) + unit] = values
    return columns


def spectrum_columns(run: RecordingRun) -> dict[str, Floats]:
    """The frequency, and each density of each channel."""
    columns = {"frequency (Hz)": run.frequencies}
    for channel, spectra in run.spectra.items():
        columns |= {f"{_column_name(run, part, channel)} (V/sqrt(Hz))": values for part, values in spectra.items()}
    return columns


def write_columns(columns: Mapping[str, Floats], file: TextIO) -> None:
    """As CSV, with the twelve digits that keep picovolts on top of volts."""
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([f"{cell:.12g}" for cell in row] for row in zip(*columns.values(), strict=True))


def _column_name(run: RecordingRun, part: str, channel: str) -> str:
    """It starts with our own word, so a spreadsheet never takes it for a formula."""
    return f"{part} {channel}" if len(run.parts) > 1 else part
