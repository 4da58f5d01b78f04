"""A comparison of electrodes in words and as tables."""

from collections.abc import Iterator
from typing import Any

from rich.console import Group

from cuffspice.design.quantity import format_quantity
from cuffspice.nerve.electrodes.record import ElectrodesRecord, Range
from cuffspice.nerve.tissue.checks import mm
from cuffspice.report.console import plain, table_of

RATIOS = {"snr": "SNR", "sir": "SIR", "sinad": "SINAD"}
SELECTIVITIES = {
    "side": "Near side over far",
    "neighbour": "+60° over -60°",
    "direction": "Forward over backward",
    "speed": "Fast against slow",
}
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
    """What all the arrangements share."""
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


def advice(record: ElectrodesRecord) -> Iterator[str]:
    """For each aim, the arrangements that serve it best in 19 cuffs of 20."""
    for key, aim in _AIMS.items():
        lows = {each.title: getattr(each, key).low for each in record.arrangements.values()}
        best = max(record.arrangements.values(), key=lambda each: lows[each.title])
        tied = {title.lower(): low for title, low in lows.items() if low > lows[best.title] - _AS_GOOD_DB}
        if key in SELECTIVITIES and lows[best.title] < _SELECTIVE_DB:
            yield f"{aim}: none of these."
            continue
        figure = RATIOS.get(key, "selectivity")
        buried = f" But its SINAD is {best.sinad.median:.0f} dB, so that takes averaging." * (
            key in SELECTIVITIES and best.sinad.median < 0
        )
        yield f"{aim}: {', or '.join(tied)}. The {figure} is {min(tied.values()):.1f} dB or more in 19 cuffs of 20.{buried}"


def tables(record: ElectrodesRecord) -> list[dict[str, list[str]]]:
    """The ratios, and the selectivities."""
    rows = record.arrangements.values()
    names = {"Arrangement": [each.title for each in rows]}
    facts = {
        "Amplifiers": [str(each.amplifiers) for each in rows],
        "Contact": [format_quantity(each.contact_resistance, "Ω", 3) for each in rows],
        "Signal": [format_quantity(each.signal, "V", 3) for each in rows],
        "Noise": [format_quantity(each.noise, "V", 3) for each in rows],
    }
    ratios, selectivities = (
        {label: [_cell(getattr(each, key)) for each in rows] for key, label in keys.items()}
        for keys in (RATIOS, SELECTIVITIES)
    )
    return [names | facts | ratios, names | selectivities]


def terminal_view(record: ElectrodesRecord) -> Group:
    """The conditions, the tables and the advice."""
    title = plain(f"Electrodes in {record.title}", "bold")
    return Group(title, *map(plain, conditions(record)), *map(table_of, tables(record)), *map(plain, advice(record)))


def columns(record: ElectrodesRecord) -> dict[str, list[Any]]:
    """A row for each arrangement, with four columns for each ratio."""
    rows = []
    for name, each in record.arrangements.items():
        plain_keys = {key: value for key, value in each if not isinstance(value, Range)}
        rows.append(
            {"arrangement": name, **plain_keys}
            | {f"{key}_{end}": level for key in RATIOS | SELECTIVITIES for end, level in getattr(each, key)}
        )
    return {key: [row[key] for row in rows] for key in rows[0]}


def _cell(spread: Range) -> str:
    median, low, high = (f"{round(level, 1) + 0:.1f}" for level in (spread.median, spread.low, spread.high))
    return median if low == high else f"{median} ({low} to {high})"
