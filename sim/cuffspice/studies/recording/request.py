"""What a run adds to a design's [record] table: levels, a duration and the user's own signals."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from cuffspice.design.quantity import format_quantity, parse_quantity
from cuffspice.design.record import ROLES, RecordTable
from cuffspice.errors import InputError, located
from cuffspice.signals.recorded import Recorded, read_recorded
from cuffspice.signals.timebase import Timebase
from cuffspice.tissue import Waveform
from cuffspice.variation.build import Vary

_STEPS_PER_PERIOD = 20  # at the top of the band
_SETTLING_PERIODS = 3  # at its bottom
_FEWEST_STEPS, _MOST_STEPS = 200, 1_000_000
_SHORTEST_LEAD = 50
_UNITS = {"duration": ("s",), "rate": ("Hz",)}


@dataclass(frozen=True)
class RecordRequest:
    """`quantities` and `signals` are by the name of their option, and None where that is not given."""

    sample: int | None
    seed: int
    vary: Vary
    quantities: Mapping[str, object]
    signals: Mapping[str, str | os.PathLike[str] | Waveform | None]

    def quantity(self, name: str) -> float | None:
        """In SI units. Only an rms may be zero."""
        if (written := self.quantities.get(name)) is None:
            return None
        option, units = f"--{name.replace('_', '-')}", _UNITS.get(name, ("V", "A"))
        with located(option, ValueError):
            value, unit = parse_quantity(written)
        if unit not in ("", *units) or value < 0 or (name in _UNITS and not value):
            raise InputError(f"{option}: '{written}' is not a positive quantity in {' or '.join(units)}.")
        return value

    def levels(self) -> dict[str, float]:
        """The rms that is asked for, by input."""
        asked = {role: self.quantity(f"{role}_rms") for role in ROLES}
        return {role: level for role, level in asked.items() if level is not None}

    def files(self) -> dict[str, Recorded]:
        """The user's own signals, by the input that each replaces."""
        return {
            role: _from_waveform(given, role)
            if isinstance(given, Waveform)
            else read_recorded(os.fspath(given), self.quantity("rate"), f"--{role}")
            for role, given in self.signals.items()
            if given is not None
        }

    def timebase(self, table: RecordTable, files: Mapping[str, Recorded]) -> Timebase:
        """The table's duration, unless another is asked for or a file ends sooner."""
        duration = self.quantity("duration") or min([table.duration, *(file.duration for file in files.values())])
        for file in files.values():
            _check_file(file, duration, table.band)
        step = table.step or 1 / (_STEPS_PER_PERIOD * table.band[1])
        settle = table.settle or min(_SETTLING_PERIODS / table.band[0], duration / 2)
        if not _FEWEST_STEPS - 0.5 <= duration / step <= _MOST_STEPS - settle / step:
            raise InputError(
                f"A record of {format_quantity(duration, 's')}, after {format_quantity(settle, 's')} of settling, in "
                f"steps of {format_quantity(step, 's')} is outside the limits of {_FEWEST_STEPS} to {_MOST_STEPS:,} "
                "steps. Change --duration or record.step, and check the unit of any file's times."
            )
        return Timebase(step, round(duration / step), max(math.ceil(settle / step - 1e-6), _SHORTEST_LEAD), table.band)


def _check_file(file: Recorded, duration: float, band: tuple[float, float]) -> None:
    if 1 / file.step <= 2 * band[0]:
        raise InputError(
            f"{file.source}: at {format_quantity(1 / file.step, 'Hz')}, its samples hold nothing in the band, which "
            f"starts at {format_quantity(band[0], 'Hz')}. If its times are not in seconds, head them like 'time (ms)'."
        )
    if duration > file.duration + file.step / 2:
        raise InputError(f"--duration: {file.source} lasts only {format_quantity(file.duration, 's')}. Ask for less.")


def _from_waveform(waveform: Waveform, role: str) -> Recorded:
    time, volts = np.asarray(waveform.time, float), np.atleast_2d(np.asarray(waveform.volts, float))
    steps = np.diff(time) if time.ndim == 1 else np.empty(0)
    if volts.shape[1:] != time.shape or not steps.size or not 0 < steps.max() < 1.01 * steps.min():
        raise InputError(f"{role}: a Waveform needs evenly spaced, rising times, and a row of volts as long as they.")
    return Recorded(f"the {role} waveform", volts, float(steps.mean()), "V")
