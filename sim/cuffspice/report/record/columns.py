"""A recording's curves as columns. A heading starts with our own word, so a spreadsheet never takes it for a formula."""

import csv
from collections.abc import Mapping
from typing import TextIO

from cuffspice.arrays import Floats
from cuffspice.results.recording import RecordingRun


def waveform_columns(run: RecordingRun) -> dict[str, Floats]:
    """The time, each input, and each part of each channel."""
    columns = {"time (s)": run.time}
    columns |= {f"{role}_in ({run.summary.inputs[role].unit})": trace for role, trace in run.inputs.items()}
    for channel, parts in run.parts.items():
        for part, values in vars(parts).items():
            unit = "" if part == "clipped" else " (V)"
            columns[_heading(run, part, channel) + unit] = values
    return columns


def spectrum_columns(run: RecordingRun) -> dict[str, Floats]:
    """The frequency, and each density of each channel."""
    columns = {"frequency (Hz)": run.frequencies}
    for channel, spectra in run.spectra.items():
        columns |= {f"{_heading(run, part, channel)} (V/sqrt(Hz))": values for part, values in spectra.items()}
    return columns


def write_columns(columns: Mapping[str, Floats], file: TextIO) -> None:
    """As CSV, with the twelve digits that keep picovolts on top of volts."""
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([f"{cell:.12g}" for cell in row] for row in zip(*columns.values(), strict=True))


def _heading(run: RecordingRun, part: str, channel: str) -> str:
    return f"{part} {channel}" if len(run.parts) > 1 else part
