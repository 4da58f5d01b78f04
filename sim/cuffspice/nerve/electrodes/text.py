"""Describe a comparison of electrodes, in words and as tables."""

from collections.abc import Mapping
from operator import attrgetter
from typing import Any

from cuffspice.design.quantity import format_quantity
from cuffspice.nerve.electrodes.record import RATIOS, SELECTIVITIES, ArrangementResult, ElectrodesRecord, Range
from cuffspice.nerve.tissue.checks import mm
from cuffspice.report.columns import Column, Table, fields, quantity_column


def conditions(record: ElectrodesRecord) -> list[str]:
    """Say what all the arrangements share."""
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
    """Return the table of ratios and that of selectivities, each with a row for each arrangement."""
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
