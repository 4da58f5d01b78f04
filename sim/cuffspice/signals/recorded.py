"""Users' own signals, from CSV or WAV files."""

import re
import struct
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.io import wavfile

from cuffspice.arrays import Floats
from cuffspice.errors import InputError, unknown
from cuffspice.files import find_file, locate
from cuffspice.signals.text_table import Heading, TextTable, read_text_table
from cuffspice.signals.timebase import Timebase

_TIME_NAME = re.compile(r"t|x|(elapsed |relative )?(time|zeit|temps|tiempo|tempo|tijd)([\W_].*|stamp)?", re.IGNORECASE)
_COUNTER_NAME = re.compile(r"index|idx|#|n|no\.?|nr\.?|row|samples?([\W_].*)?|unnamed.*", re.IGNORECASE)
_WAV_MARKS = (b"RIFF", b"RIFX", b"RF64")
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

    def __post_init__(self) -> None:
        if self.values.shape[1] < _FEWEST_SAMPLES:
            raise InputError(f"{self.source}: only {self.values.shape[1]} samples. Give one row for each sample.")
        if not np.isfinite(self.values).all():
            sample = np.flatnonzero(~np.isfinite(self.values).all(axis=0))[0]
            raise InputError(f"{self.source}: sample {sample + 1} is not a finite number. Fill it in.")

    @property
    def duration(self) -> float:
        """Seconds."""
        return self.step * len(self.values.T)

    def on(self, timebase: Timebase) -> Floats:
        """Its start, less the mean, at a timebase's instants. The lead-in mirrors it, so that the two join smoothly."""
        before, needed = (int(count * timebase.step / self.step) + 2 for count in (timebase.lead, timebase.count))
        values = self.values[:, : needed + 100]
        values = values - values[:, :1]  # first, so that a constant leaves no rounding error to be scaled up
        values -= values[:, : needed - 2].mean(axis=1, keepdims=True)
        return timebase.resampled(np.pad(values, ((0, 0), (before, 0)), "reflect"), -before * self.step, self.step)


def read_recorded(written: str, rate: float | None, where: str) -> Recorded:
    """The signals of `FILE`, or of `FILE#COLUMN,COLUMN` by name or number. `rate` (Hz) serves a file without times."""
    name, mark, chosen = written.rpartition("#")
    if not mark or locate(written, Path()):
        name, chosen = written, ""
    path = find_file(name, Path(), where)
    if path.is_file():
        with path.open("rb") as file:
            if file.read(4) in _WAV_MARKS or path.suffix.lower() == ".wav":
                return _read_wav(path, chosen)
    return _read_csv(read_text_table(path), chosen, rate)


def _read_wav(path: Path, chosen: str) -> Recorded:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("error", category=wavfile.WavFileWarning)
            warnings.filterwarnings("ignore", "Chunk .* not understood")  # the recorder's own notes
            rate, data = wavfile.read(path)
    except (ValueError, struct.error, ArithmeticError, UnboundLocalError, wavfile.WavFileWarning) as error:
        raise InputError(f"{path}: not a whole WAV file of PCM or floats ({error}). Export it again.") from error
    if not rate:
        raise InputError(f"{path}: its sample rate is 0. Export it again.")
    values = np.atleast_2d(data.T)
    return Recorded(str(path), values[_choose(path, [""] * len(values), chosen)].astype(float), 1 / rate, "counts")


def _read_csv(table: TextTable, chosen: str, rate: float | None) -> Recorded:
    headings = [heading for heading in table.headings if not _counts_rows(table, heading)]
    clock = _time_column(table, headings)
    signals = [heading for heading in headings if not _is_time(heading) and heading != clock]
    if not signals:
        raise InputError(f"{table.path}: holds no signal, only times or row numbers. Add a column for it.")
    signals = [signals[index] for index in _choose(table.path, [heading.name for heading in signals], chosen)]
    values, units = zip(*map(table.column, signals), strict=True)
    if len(set(units)) > 1:
        raise InputError(
            f"{table.path}: its columns are not all in volts, all in amperes, or all without a unit. "
            f"Choose among them, as in '{table.path.name}#{signals[0].name or 1}'."
        )
    return Recorded(str(table.path), np.array(values), _step(table, clock, rate), units[0].base if units[0] else "")


def _counts_rows(table: TextTable, heading: Heading) -> bool:
    """Whether a column is 0, 1, 2 ... or 1, 2, 3 ..., and is not said to be time."""
    in_counts = heading.unit is not None and heading.unit.base == "counts"
    if not (in_counts or _COUNTER_NAME.fullmatch(heading.name) or not (heading.name or heading.unit)):
        return False
    cells = [row.cell(heading.place) for row in table.rows]
    return cells[0].isdecimal() and cells == [str(int(cells[0]) + count) for count in range(len(cells))]


def _is_time(heading: Heading) -> bool:
    return heading.unit.base == "s" if heading.unit else _TIME_NAME.fullmatch(heading.name) is not None


def _time_column(table: TextTable, headings: list[Heading]) -> Heading | None:
    """The column that is headed as time; else the first, if it has no unit and only ever rises."""
    if named := next(filter(_is_time, headings), None):
        if not named.unit and (stated := re.search(r"[(\[].*[)\]]", named.name)):
            raise InputError(f"{table.path}: the unit of time, {stated[0]}, is unknown. Use s, ms or us.")
        return named
    if len(headings) > 1 and not headings[0].unit and (np.diff(table.column(headings[0])[0]) > 0).all():
        return headings[0]
    return None


def _step(table: TextTable, clock: Heading | None, rate: float | None) -> float:
    if clock is None:
        if rate is None:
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
        row = table.rows[int(np.argmax(abs(gaps - np.median(gaps)) if step > 0 else gaps <= 0)) + 1]
        raise InputError(
            f"{table.path}:{row.line}: time does not rise in even steps, as at '{row.cell(clock.place)}'. A row may be "
            "lost or repeated, or the times rounded too far. Mend it, or remove the column and give --rate."
        )
    # A line through all the times undoes their rounding.
    return float(np.polyfit(np.arange(len(times)), times - times[0], 1)[0])


def _choose(path: Path, names: Sequence[str], chosen: str) -> list[int]:
    """The positions of the chosen columns, all by default. Numbers count the signals from 1."""
    known = {str(index + 1): index for index in range(len(names))}
    known |= {name.lower(): index for index, name in enumerate(names) if name}
    words = [word.strip() for word in chosen.split(",") if word.strip()]
    for word in words:
        if word.lower() not in known:
            raise unknown(path, "column", word, [name or str(index + 1) for index, name in enumerate(names)])
        if sum(name.lower() == word.lower() for name in names) > 1:
            raise InputError(f"{path}: several columns are named '{word}'. Choose one by its number.")
    return [known[word.lower()] for word in words] or list(range(len(names)))
