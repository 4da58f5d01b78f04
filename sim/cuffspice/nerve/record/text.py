"""Describe a recording, in the terminal and on its page."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from cuffspice.design.quantity import format_quantity
from cuffspice.nerve.record.record import ChannelResult, InputLevel, RecordingSummary
from cuffspice.nerve.survey.text import topic_tables
from cuffspice.report.blocks import Block, Line, Title
from cuffspice.report.columns import Column, Table, fields, named_table, quantity_column

_ROUNDING_DB = 150
"""Beyond this, a ratio is the rounding error of a perfectly balanced circuit."""


def summary(record: RecordingSummary) -> list[Block]:
    title = Title(record.title, "CLIPPING", "red") if record.clipping else Title(record.title)
    tables = [input_table(record), channel_table(record)]
    if len(record.fascicles) > 1:
        tables.append(fascicle_table(record))
    return [title, *levels(record), conditions(record), *tables, *topic_tables(record)]


def conditions(record: RecordingSummary) -> str:
    chip = "nominal" if record.sample is None else f"Monte Carlo sample {record.sample}, varying {record.vary}"
    low, high = (format_quantity(edge, "Hz") for edge in record.band)
    return (
        f"{format_quantity(record.duration, 's')}, {chip}, seed {record.seed}. Figures are rms, from {low} to {high}, "
        f"with edges of order {record.order}."
    )


def levels(record: RecordingSummary) -> Iterator[Line]:
    """Give the SNR as recorded and at the tissue's own level, where those differ."""
    (name, channel), *others = record.channels.items()
    signal, own = record.inputs["signal"], channel.at_tissue_level
    if own is None or own.snr is None:
        return
    scaled, true = (format_quantity(each, "V", 3) for each in (signal.rms, signal.tissue_rms))
    at = f" at {name}" if others else ""
    rings = "" if own.snr_with_rings is None else f" Rings on the same nerve would give {_ratio(own.snr_with_rings)}."
    both = f"{_ratio(own.snr)} at the tissue's own {true}, and {_ratio(channel.snr)} with the nerve scaled to {scaled}"
    yield Line(f"SNR{at}: {both}.{rings}", "bold")


def input_table(record: RecordingSummary) -> Table[Any]:
    columns: list[Column[InputLevel]] = [
        Column("Rms, unfiltered", lambda level: format_quantity(level.rms, level.unit, 3)),
        Column("From", lambda level: level.origin),
    ]
    return named_table("Input", columns, record.inputs, "inputs")


def channel_table(record: RecordingSummary) -> Table[Any]:
    columns: list[Column[ChannelResult]] = [
        Column("SNR", lambda channel: _ratio(channel.snr), fields("snr")),
        Column("SIR", lambda channel: _ratio(channel.sir), fields("sir")),
        Column("SINAD", lambda channel: _ratio(channel.sinad), fields("sinad")),
        Column("SIR, unfiltered", lambda channel: _ratio(channel.sir_unfiltered), fields("sir_unfiltered")),
        *(quantity_column(part.title(), part, "V", 3) for part in ("signal", "interference", "noise", "distortion")),
        Column("Off AC prediction", _ac_error),
        Column("Clipping", _clipping, fields("clipped")),
    ]
    return named_table("Output", columns, record.channels, "channels", key="channel")


def fascicle_table(record: RecordingSummary) -> Table[Any]:
    def signal(fascicle: str, channel: ChannelResult) -> str:
        return format_quantity(channel.fascicles[fascicle], "V", 3)

    columns = [Column(f"Fascicle {name}", partial(signal, name)) for name in record.fascicles]
    columns.append(Column("Sees best", lambda channel: ", ".join(channel.strongest_fascicles)))
    return named_table("Output", columns, record.channels, "fascicles")


def _ratio(decibels: float | None) -> str:
    if decibels is None:
        return "none"
    return f"> {_ROUNDING_DB} dB" if decibels > _ROUNDING_DB else f"{decibels:.1f} dB"


def _ac_error(channel: ChannelResult) -> str:
    return "none" if channel.ac_error is None else f"{format_quantity(100 * channel.ac_error, '', 2)}%"


def _clipping(channel: ChannelResult) -> str:
    if channel.saturated:
        return "saturated"
    return f"{100 * channel.clipped:.3g}%" if channel.clipped else "no"
