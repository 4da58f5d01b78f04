"""Signals in the binary formats of instruments: WAV, EDF, BDF and WFDB."""

import struct
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.io import wavfile

from cuffspice.arrays import Floats
from cuffspice.errors import InputError
from cuffspice.nerve.tables.cells import Unit, unit_of

_WAV_MARKS = (b"RIFF", b"RIFX", b"RF64")
_EDF_MARKS = (b"0       ", b"\xffBIOSEMI")


class Channel(NamedTuple):
    """One signal of a file, at `rate` (Hz). Its numbers are read only if it is chosen."""

    name: str
    rate: float
    unit: Unit | None
    read: Callable[[], Floats]


def channels_of(path: Path) -> list[Channel] | None:
    """Return a file's channels, or None if it is in none of these formats."""
    if not path.is_file():
        return None
    suffix = ".wav" if _starts_with(path, _WAV_MARKS) else path.suffix.lower()
    if suffix == ".hea" or (suffix in (".dat", ".mat") and path.with_suffix(".hea").is_file()):
        return _wfdb(path)
    reader = {".wav": _wav, ".edf": _edf, ".bdf": _edf}.get(suffix)
    return reader(path) if reader else None


def _starts_with(path: Path, marks: tuple[bytes, ...]) -> bool:
    with path.open("rb") as file:
        return file.read(8).startswith(marks)


def _cause(path: Path, error: Exception) -> str:
    """Return a library's words in brackets. They may quote the file, so a file that is no recording gets none."""
    if _starts_with(path, _WAV_MARKS + _EDF_MARKS) or path.with_suffix(".hea").exists():
        return f" ({str(error)[:200]})"
    return ""


def _wav(path: Path) -> list[Channel]:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("error", category=wavfile.WavFileWarning)
            warnings.filterwarnings("ignore", "Chunk .* not understood")  # the recorder's own notes
            rate, data = wavfile.read(path)
    except (ValueError, struct.error, ArithmeticError, UnboundLocalError, wavfile.WavFileWarning) as error:
        raise InputError(
            f"{path}: not a whole WAV file of PCM or floats{_cause(path, error)}. Export it again."
        ) from error
    return [Channel("", rate, Unit("counts"), partial(row.astype, float)) for row in np.atleast_2d(data.T)]


def _edf(path: Path) -> list[Channel]:
    edfio, kind = _library("edfio", path), path.suffix[1:].upper()

    def read(signal: Any) -> Floats:
        with _refusing(path, kind):
            return np.asarray(signal.data, float)

    with _refusing(path, kind):
        file = (edfio.read_bdf if kind == "BDF" else edfio.read_edf)(path.resolve(), header_encoding="latin-1")
        if not file.is_continuous:
            raise InputError(f"{path}: the recording has gaps. Export one unbroken stretch of it.")
        return [
            Channel(each.label, each.sampling_frequency, _unit(each.physical_dimension), partial(read, each))
            for each in file.signals
        ]


def _wfdb(path: Path) -> list[Channel]:
    wfdb = _library("wfdb", path)
    with _refusing(path, "WFDB"):
        record = wfdb.rdrecord(str(path.resolve().with_suffix("")), smooth_frames=False)
        rows = zip(record.sig_name, record.samps_per_frame, record.units, record.e_p_signal, strict=True)
        return [
            Channel(name or "", record.fs * each_frame, _unit(unit), partial(np.asarray, values, float))
            for name, each_frame, unit, values in rows
        ]


def _unit(written: str | None) -> Unit | None:
    """Return the unit that a file states. An unknown one is taken as counts, since no circuit could use it."""
    if not written or not written.strip():
        return None
    return unit_of(written) or Unit("counts")


def _library(name: str, path: Path) -> Any:
    try:
        with warnings.catch_warnings(action="ignore"):  # they are about its own use of other libraries
            return import_module(name)
    except ImportError as error:
        raise InputError(f'{path}: reading it needs {name}. Run `pip install ".[recordings]"` in a clone.') from error


@contextmanager
def _refusing(path: Path, kind: str) -> Iterator[None]:
    """Refuse a damaged file. The libraries raise errors of any type, and only warn of a file that is cut short."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", UserWarning)
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{path}: not a whole {kind} recording{_cause(path, error)}. Export it again.") from error
