"""The function `record`, and the result that it returns."""

import csv
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any, TextIO

from cuffspice.arrays import Floats
from cuffspice.commands.arguments import PathLike
from cuffspice.commands.option import takes
from cuffspice.commands.result import run_and_save
from cuffspice.engine.pool import Pool
from cuffspice.nerve.curves import WithCurves
from cuffspice.nerve.options import RecordOptions
from cuffspice.nerve.record.record import ChannelResult, InputLevel, RecordingRun, RecordingSummary
from cuffspice.nerve.record.run import record_design
from cuffspice.nerve.record.text import channel_table, summary
from cuffspice.report.blocks import Block


class Recording(WithCurves[RecordingSummary]):
    """The result of `record`: a nerve's signal through the circuit, split into signal, interference, noise and distortion."""

    _name = "record"
    design: str
    inputs: dict[str, InputLevel]
    channels: dict[str, ChannelResult]
    clipping: bool

    def __init__(self, run: RecordingRun) -> None:
        super().__init__(run.summary, run.files)
        self._run = run

    @property
    def waveforms(self) -> dict[str, Floats]:
        """The columns of waveforms.csv, as `pandas.DataFrame` takes them."""
        columns = {"time (s)": self._run.time}
        columns |= {f"{role}_in ({self.inputs[role].unit})": trace for role, trace in self._run.inputs.items()}
        for channel, parts in self._run.parts.items():
            for part, values in vars(parts).items():
                columns[self._heading(part, channel) + ("" if part == "clipped" else " (V)")] = values
        return columns

    @property
    def spectra(self) -> dict[str, Floats]:
        """The columns of spectra.csv."""
        columns = {"frequency (Hz)": self._run.frequencies}
        for channel, spectra in self._run.spectra.items():
            columns |= {f"{self._heading(part, channel)} (V/sqrt(Hz))": values for part, values in spectra.items()}
        return columns

    def _heading(self, part: str, channel: str) -> str:
        """Return a heading that starts with our own word, so that a spreadsheet never takes it for a formula."""
        return f"{part} {channel}" if len(self.channels) > 1 else part

    def to_table(self) -> dict[str, list[Any]]:
        """Return a row for each channel."""
        return channel_table(self._record).values()

    def to_html(self) -> str:
        from cuffspice.nerve.record.page import html_page  # late: it imports matplotlib

        return html_page(self._run)

    def save(self, folder: PathLike) -> None:
        """Write record.html, record.json, waveforms.csv, spectra.csv, and any figures and curves as CSV."""
        curves = {"waveforms.csv": self.waveforms, "spectra.csv": self.spectra}
        tables = {name: partial(_write_columns, columns) for name, columns in curves.items()}
        self._save_with(folder, {**tables, **self._curve_files()})

    def __repr__(self) -> str:
        return f"<Recording of {self.design}{': clipping' if self.clipping else ''}>"

    def _summary(self) -> Iterable[Block]:
        return summary(self._record)


def _write_columns(columns: Mapping[str, Floats], file: TextIO) -> None:
    """Write CSV, with the twelve digits that keep picovolts on top of volts."""
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([f"{cell:.12g}" for cell in row] for row in zip(*columns.values(), strict=True))


@takes(RecordOptions)
def record(options: RecordOptions) -> Recording:
    """Play nerve, muscle, mains and noise through a design, and measure what comes out.

    Times are in seconds and levels in volts, or amperes for a current. Each may be a quantity, such as "50ms".

    Returns:
        Each channel's signal, interference, noise and distortion, with the waveforms and spectra.

    Example:
        >>> result = cuffspice.record("true-tripole", duration="30ms", mains_rms=0)
        >>> round(result.channels["out"].sir_unfiltered)  # dB: twice 10 µV, over 12.5 µV
        4
    """
    design = options.load(options.design).with_fibres(options.fibre, options.diameters)
    pool = Pool(options.workers, options.timeout)
    return run_and_save(lambda: Recording(record_design(design, options, pool)), options.out)
