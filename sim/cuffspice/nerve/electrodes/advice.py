"""Choose the arrangements of electrodes that serve each aim best."""

from collections.abc import Iterator

from cuffspice.nerve.electrodes.record import RATIOS, SELECTIVITIES, ElectrodesRecord

_AIMS = {
    "snr": "With no muscle active",
    "sinad": "Beside this muscle",
    "side": "To tell one side of the nerve from the other",
    "neighbour": "To tell neighbouring fascicles apart",
    "direction": "To tell the direction",
    "speed": "To tell fast fibres from slow",
}
_AS_GOOD_DB, _SELECTIVE_DB = 0.5, 1.0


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
