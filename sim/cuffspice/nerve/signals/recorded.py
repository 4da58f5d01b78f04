"""Users' own signals, from files of text or of instruments."""

import math
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np

from cuffspice.arrays import Floats
from cuffspice.design.quantity import format_quantity, plain
from cuffspice.errors import InputError
from cuffspice.files import read_text
from cuffspice.nerve.signals.instruments import channels_of
from cuffspice.nerve.signals.timebase import Timebase
from cuffspice.nerve.tables.cells import Unit
from cuffspice.nerve.tables.columns import choose, file_and_columns
from cuffspice.nerve.tables.text_table import Heading, TextTable, parse_table

_TIME_NAME = re.compile(r"t|x|(elapsed |relative )?(time|zeit|temps|tiempo|tempo|tijd)([\W_].*|stamp)?", re.IGNORECASE)
_RATE = re.compile(
    r"(?:sampl\w*[ _-]*(?:rate|freq\w*)|\bfs|\bsrate|^\W*rate)\b[\s\"']*(?:[(\[]\s*(k?)(?:hz|s/s)\s*[)\]])?[\s:=,;\"']*"
    r"(\d+(?:[.,]\d+)?(?:e\+?\d+)?) ?(k?)(?:hz|sps|s/s|samples/s)?[\s,;\"')]*(?![\w.,]|\s*\d)",
    re.IGNORECASE,
)
_FEWEST_SAMPLES = 8
_JITTER = 0.4  # of a step: rounded times pass, and a lost row does not


@dataclass(frozen=True, eq=False)
class Recorded:
    """Evenly spaced `values` [column, sample], `step` (s) apart.

    `unit` is "V", "A", "counts" where the scale is not physical, or empty where the file does not say.
    """

    source: str
    values: Floats
    step: float
    unit: str
    factor: float | None = None
    """The factor that took the file's numbers to that unit, where its heading states one."""
    is_file: bool = True

    def __post_init__(self) -> None:
        if self.values.shape[1] < _FEWEST_SAMPLES:
            raise InputError(f"{self.source}: only {self.values.shape[1]} samples. Give one row for each sample.")
        if not np.isfinite(self.values).all():
            sample = np.flatnonzero(~np.isfinite(self.values).all(axis=0))[0]
            raise InputError(f"{self.source}: sample {sample + 1} is not a finite number. Fill it in.")

    @property
    def duration(self) -> float:
        """The signal's length (s)."""
        return self.step * len(self.values.T)

    def in_unit(self, unit: Unit, option: str) -> Self:
        """Return the signal with the file's numbers taken in this unit. A file that states another is refused."""
        if self.unit in ("", "counts"):
            return replace(self, values=self.values * unit.factor, unit=unit.base, factor=unit.factor)
        if self.unit != unit.base or not math.isclose(self.factor or 0, unit.factor):
            raise InputError(
                f"{option}: {self.source} states a unit of its own. Leave the option out, or mend the file."
            )
        return self

    def after(self, start: float) -> Self:
        skipped = round(start / self.step)
        if skipped > self.values.shape[1] - _FEWEST_SAMPLES:
            raise InputError(f"--start: {self.source} lasts only {format_quantity(self.duration, 's')}. Start sooner.")
        return replace(self, values=self.values[:, skipped:])

    def on(self, timebase: Timebase) -> Floats:
        """Return the signal, less its mean, at a timebase's instants. The lead-in mirrors it, to join smoothly."""
        before, needed = (int(count * timebase.step / self.step) + 2 for count in (timebase.lead, timebase.count))
        values = self.values[:, : needed + 100]
        values = values - values[:, :1]  # first, so that a constant leaves no rounding error to be scaled up
        values -= values[:, : needed - 2].mean(axis=1, keepdims=True)
        return timebase.resampled(np.pad(values, ((0, 0), (before, 0)), "reflect"), -before * self.step, self.step)


def read_recorded(written: str, rate: float | None, where: str) -> Recorded:
    """Read `FILE`, or `FILE#COLUMN,COLUMN` by name or number. `rate` (Hz) serves a file without times."""
    path, chosen = file_and_columns(written, Path(), where)
    channels = channels_of(path)
    if channels is None:
        return _read_csv(parse_table(path, read_text(path)), chosen, rate)
    if not channels:
        raise InputError(f"{path}: holds no signal. Export it again.")
    channels = [channels[index] for index in choose(path, [channel.name for channel in channels], chosen)]
    first = channels[0]
    if len({(channel.rate, channel.unit.base if channel.unit else None) for channel in channels}) > 1:
        raise InputError(
            f"{path}: its signals differ in their rates or their units. "
            f"Choose among them, as in '{path.name}#{first.name or 1}'."
        )
    if not first.rate > 0:
        raise InputError(f"{path}: its sample rate is 0. Export it again.")
    values = [channel.read() * (channel.unit.factor if channel.unit else 1) for channel in channels]
    factor = first.unit.factor if first.unit else 1
    return Recorded(str(path), np.array(values), 1 / first.rate, first.unit.base if first.unit else "", factor)


def _read_csv(table: TextTable, chosen: str, rate: float | None) -> Recorded:
    headings = table.data_headings
    clock = _time_column(table, headings)
    signals = [heading for heading in headings if not _is_time(heading) and heading != clock]
    if not signals:
        raise InputError(f"{table.path}: holds no signal, only times or row numbers. Add a column for it.")
    signals = table.chosen(signals, chosen)
    values, units = zip(*map(table.column, signals), strict=True)
    if len(set(units)) > 1:
        raise table.refusal(
            f"{table.path}: its columns are not all in volts, all in amperes, or all without a unit. "
            f"Choose among them, as in '{table.path.name}#{signals[0].name or 1}'."
        )
    factor = signals[0].unit.factor if signals[0].unit else None
    base = units[0].base if units[0] else ""
    return Recorded(str(table.path), np.array(values), _step(table, clock, rate), base, factor)


def _is_time(heading: Heading) -> bool:
    return heading.unit.base == "s" if heading.unit else _TIME_NAME.fullmatch(heading.name) is not None


def _time_column(table: TextTable, headings: list[Heading]) -> Heading | None:
    """Return the column that is headed as time; else the first, if it has no unit and only ever rises."""
    if named := next(filter(_is_time, headings), None):
        if not named.unit and (stated := re.search(r"[(\[].*[)\]]", named.name)):
            raise table.refusal(f"{table.path}: the unit of time, {stated[0]}, is unknown. Use s, ms or us.")
        return named
    if len(headings) > 1 and not headings[0].unit and (np.diff(table.column(headings[0])[0]) > 0).all():
        return headings[0]
    return None


def _step(table: TextTable, clock: Heading | None, rate: float | None) -> float:
    if clock is None:
        rate = rate or _stated_rate(table)
        if not rate:
            raise InputError(
                f"{table.path}: no column gives the time as a number. Add one, headed like 'time (ms)', "
                "or give the sample rate with --rate."
            )
        return 1 / rate
    times, _ = table.column(clock)
    if len(times) < 2:
        return 0.0  # too short to be a signal, as the caller finds
    gaps, step = np.diff(times), float(times[-1] - times[0]) / (len(times) - 1)
    if step <= 0 or abs(times - np.linspace(times[0], times[-1], len(times))).max() > _JITTER * step:
        faults = abs(gaps - np.median(gaps)) if step > 0 else gaps <= 0
        row = table.rows[int(np.argmax(faults)) + 1]
        raise table.refusal(
            f"{table.path}:{row.line}: time does not rise in even steps, as at '{row.cell(clock.place)}'. A row may be "
            "lost or repeated, or the times rounded too far. Mend it, or remove the column and give --rate."
        )
    # A line through all the times undoes their rounding.
    return float(np.polyfit(np.arange(len(times)), times - times[0], 1)[0])


def _stated_rate(table: TextTable) -> float | None:
    """Return the sample rate (Hz) that a line such as `# Sampling rate: 20 kHz` states."""
    for number, line in table.remarks:
        if found := _RATE.search(plain(line)[:200]):
            if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", found[2]):
                raise table.refusal(
                    f"{table.path}:{number}: in the rate '{found[2]}', the mark could be decimal or group thousands. "
                    "Give the rate with --rate."
                )
            return float(found[2].replace(",", ".")) * (1e3 if found[1] or found[3] else 1)
    return None
