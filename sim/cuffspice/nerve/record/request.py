"""Read and check the options of `record`, which override keys of the design's [record] table."""

import math
import os
import re
from collections.abc import Mapping

import numpy as np

from cuffspice.commands.option import split_names
from cuffspice.design.quantity import format_quantity, parse_quantity
from cuffspice.design.record import ROLES, RecordTable
from cuffspice.design.table import parse_band
from cuffspice.errors import InputError, located
from cuffspice.nerve.options import RecordOptions
from cuffspice.nerve.record.wiring import Wiring
from cuffspice.nerve.signals.recorded import Recorded, read_recorded
from cuffspice.nerve.signals.timebase import Timebase
from cuffspice.nerve.tables.cells import Unit, unit_of
from cuffspice.nerve.tissue import Waveform

_STEPS_PER_PERIOD = 20  # at the top of the band
_SETTLING_PERIODS = 3  # at the bottom of the band
_FEWEST_STEPS, _MOST_STEPS = 200, 1_000_000
_FEWEST_LEAD_STEPS = 50
_UNITS = dict.fromkeys(("duration", "start", "bin", "bursts", "spectrogram"), ("s",)) | {"rate": ("Hz",)}
_SCALED_UNIT = re.compile(r"([\d.]+(?:e[+-]?\d+)?)?\s*(.*)", re.IGNORECASE)


def table_with_options(options: RecordOptions, written: RecordTable, where: str) -> RecordTable:
    asked: dict[str, object] = {key: _quantity(options, key) for key in ("bin", "bursts", "spectrogram")}
    if options.band is not None:
        asked["band"] = parse_band(options.band, "--band")
    asked["order"] = options.order
    if options.together:
        words = [options.together] if isinstance(options.together, str) else list(options.together)
        asked["together"] = tuple(split_names(words))
    given = {key: value for key, value in asked.items() if value is not None}
    table = written.model_copy(update=given)
    with located(f"{where}, with {' and '.join(f'--{key}' for key in given)}", ValueError):
        table.check_options()
    if options.signal is not None and (table.together or given.get("bursts")):
        raise InputError("--signal: --together and --bursts are of the synthetic nerve. Leave one of them out.")
    return table


def levels(options: RecordOptions) -> dict[str, float]:
    asked = {role: _quantity(options, f"{role}_rms") for role in ROLES}
    return {role: level for role, level in asked.items() if level is not None}


def user_signals(options: RecordOptions) -> dict[str, Recorded]:
    """Read the user's own signals, and return them by the input that each replaces."""
    files, start = {}, _quantity(options, "start")
    for role, given in (("signal", options.signal), ("muscle", options.muscle)):
        if isinstance(given, Waveform):
            files[role] = _from_waveform(given, role)
        elif given is not None:
            files[role] = read_recorded(os.fspath(given), _quantity(options, "rate"), f"--{role}")
        if (unit := getattr(options, f"{role}_unit")) is not None:
            if role not in files:
                raise InputError(f"--{role}-unit: it is the unit of a file. Give the file with --{role}.")
            files[role] = files[role].in_unit(_unit(unit, f"--{role}-unit"), f"--{role}-unit")
    if start is not None and not files:
        raise InputError("--start: it is a time in your own recording. Give one with --signal or --muscle.")
    return {role: file.after(min(start or 0.0, file.duration)) for role, file in files.items()}


def timebase(options: RecordOptions, table: RecordTable, files: Mapping[str, Recorded], wiring: Wiring) -> Timebase:
    """Return the record's timebase. With a stimulus, time 0 is the start of its pulse.

    The record has the table's duration, unless the options give another or a file ends sooner.
    """
    duration = _quantity(options, "duration") or min([table.duration, *(file.duration for file in files.values())])
    for file in files.values():
        _check_file(file, duration, table.band)
    step = table.step or 1 / (_STEPS_PER_PERIOD * table.band[1])
    settle = table.settle or min(_SETTLING_PERIODS / table.band[0], duration / 2)
    if table.stimulus:
        settle = wiring.value(table.stimulus.start, "stimulus.start")
        earliest, latest = _FEWEST_LEAD_STEPS * step, _MOST_STEPS * step
        if settle < earliest:
            raise InputError(f"record.stimulus.start: make it {format_quantity(earliest, 's')} or later.")
        if settle > latest:
            raise InputError(f"record.stimulus.start: make it earlier than {format_quantity(latest, 's')}.")
        step = settle / math.ceil(settle / step - 1e-6)
    if not step or not _FEWEST_STEPS - 0.5 <= duration / step <= _MOST_STEPS - settle / step:
        raise InputError(
            f"A record of {format_quantity(duration, 's')}, after {format_quantity(settle, 's')} of settling, in "
            f"steps of {format_quantity(step, 's')} is outside the limits of {_FEWEST_STEPS} to {_MOST_STEPS:,} "
            "steps. Change --duration, record.settle or record.step, and check the unit of any file's times."
        )
    lead = max(math.ceil(settle / step - 1e-6), _FEWEST_LEAD_STEPS)
    return Timebase(step, round(duration / step), lead, table.band, table.order)


def _quantity(options: RecordOptions, name: str) -> float | None:
    """Return an option's value in SI units. Only an rms and the start may be zero."""
    if (written := getattr(options, name)) is None:
        return None
    option, units = f"--{name.replace('_', '-')}", _UNITS.get(name, ("V", "A"))
    with located(option, ValueError):
        value, unit = parse_quantity(written)
    if unit not in ("", *units) or value < 0 or (name in _UNITS and name != "start" and not value):
        raise InputError(f"{option}: '{written}' is not a positive quantity in {' or '.join(units)}.")
    return value


def _unit(written: str, option: str) -> Unit:
    """Parse a unit such as uV, or the size of one count of a converter, such as 0.195uV."""
    found = _SCALED_UNIT.fullmatch(str(written).strip())
    if found and (unit := unit_of(found[2])) and unit.base in ("V", "A"):
        with located(option, ValueError):
            size = float(found[1] or 1)
        if 0 < size < math.inf:
            return unit._replace(factor=size * unit.factor)
    raise InputError(
        f"{option}: '{written}' is no unit of volts or amperes. Write uV, mV or V, or one count's size, as in 0.195uV."
    )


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
    return Recorded(f"the {role} waveform", volts, float(steps.mean()), "V", 1.0, is_file=False)
