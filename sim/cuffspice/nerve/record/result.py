"""The result of `record`."""

from functools import partial
from typing import Any

from rich.console import Group

from cuffspice.arrays import Floats
from cuffspice.commands.arguments import PathLike
from cuffspice.nerve.curves import WithCurves
from cuffspice.nerve.record.record import RecordingRun, RecordingSummary
from cuffspice.nerve.record.text import spectrum_columns, terminal_view, waveform_columns, write_columns

_TABLE = ("snr", "sir", "sinad", "sir_unfiltered", "signal", "interference", "noise", "distortion", "clipped")


class Recording(WithCurves[RecordingSummary]):
    """The result of `record`. Its attributes mirror the keys of record.json."""

    def __init__(self, run: RecordingRun) -> None:
        super().__init__("record", run.summary, run.files)
        self._run = run
        self.design = run.summary.design
        self.inputs = run.summary.inputs
        self.channels = run.summary.channels
        self.clipping = run.summary.clipping

    @property
    def waveforms(self) -> dict[str, Floats]:
        """The columns of waveforms.csv, as `pandas.DataFrame` takes them."""
        return waveform_columns(self._run)

    @property
    def spectra(self) -> dict[str, Floats]:
        """The columns of spectra.csv."""
        return spectrum_columns(self._run)

    def to_table(self) -> dict[str, list[Any]]:
        """A row for each channel."""
        figures = {key: [getattr(channel, key) for channel in self.channels.values()] for key in _TABLE}
        return {"channel": list(self.channels), **figures}

    def to_html(self) -> str:
        """What record.html holds."""
        from cuffspice.nerve.record.page import html_page

        return html_page(self._run)

    def save(self, folder: PathLike) -> None:
        """Write record.html, record.json, waveforms.csv, spectra.csv, and any figures and curves as CSV."""
        tables = {
            "waveforms.csv": partial(write_columns, self.waveforms),
            "spectra.csv": partial(write_columns, self.spectra),
        }
        self._save_with(folder, {**tables, **self._curve_files()})

    def __repr__(self) -> str:
        return f"<Recording of {self.design}{': clipping' if self.clipping else ''}>"

    def __rich__(self) -> Group:
        return terminal_view(self._record)
