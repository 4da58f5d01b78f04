"""The append-only file that samples go to as they finish. docs/runs.md gives its format."""

import json
import os
import time
import zlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic_core import from_json, to_json

from cuffspice.engine.contract import Failure
from cuffspice.errors import InputError
from cuffspice.measures.measure import CoarseReadings, Reading, SecondPointReadings
from cuffspice.replacing import replacing
from cuffspice.variation.table import SampleTable

FORMAT = 1
_COARSE = "coarse"
_SYNC_SECONDS = 5.0
_LONGEST_HEADER = 2**22


def fingerprint_of(path: Path) -> str | None:
    """Return the fingerprint of the samples in a journal, or None if there is none that this version can read."""
    with suppress(FileNotFoundError, IsADirectoryError), path.open("rb") as file:
        header = content_of(file.readline(_LONGEST_HEADER), 0)
        if isinstance(header, dict) and header.get("format") == FORMAT:
            return str(header["fingerprint"])
    return None


def checked_line(text: bytes, salt: int) -> bytes:
    """Return a line that begins with its checksum."""
    return b"%08x %s\n" % (zlib.crc32(text, salt), text)


def content_of(line: bytes, salt: int) -> Any:
    """Return what a line holds, or None if it is torn, damaged, or from another run."""
    text = line[9:-1]
    return from_json(text) if text and checked_line(text, salt) == line else None


class Journal:
    """The stored samples of one fingerprint, and the table that they fill. Only the holder of the lock may open it."""

    def __init__(self, path: Path, fingerprint: str, table: SampleTable) -> None:
        self._path, self._fingerprint, self._table = path, fingerprint, table
        self._salt = zlib.crc32(fingerprint.encode())
        self.reused = self.damaged = 0
        """How many whole lines failed their checksum. A torn last line, which any crash may leave, is not counted."""

    def __enter__(self) -> Self:
        try:
            if not self._path.exists():
                self._create()
            self._file = self._path.open("ab", buffering=0)
        except OSError as error:
            raise self._cannot_write(error) from error
        self._synced = time.monotonic()
        return self

    def __exit__(self, *_: object) -> None:
        # An error here must not hide the one that ended the run, and the checksums tell what did not reach the disk.
        with suppress(OSError), self._file:
            os.fsync(self._file.fileno())

    def restore(self) -> NDArray[np.bool_]:
        """Enter the stored samples in the table, and say which they are. Call it before `add`."""
        table, stored = self._table, np.zeros(self._table.size, dtype=bool)
        for sample, *cells in self._records():
            if sample >= table.size:
                continue
            stored[sample] = True
            if isinstance(cells[0], str):
                table.failures[sample] = cells[0]
                continue
            if cells[-1] == _COARSE:
                table.coarse.add(sample)
                cells.pop()
            for column, value in zip(table.values.values(), cells, strict=False):
                column[sample] = value
            for responses, parts in zip(table.responses.values(), cells[len(table.values) :], strict=True):
                responses[sample] = complex(*parts)
        return stored

    def add(self, sample: int, result: Mapping[str, Reading] | Failure) -> None:
        """Store one sample. Once this returns, no kill of the process can lose it."""
        if isinstance(result, SecondPointReadings):
            return  # its figures depend on the limits, which may differ in the run that carries on
        record: list[object] = [sample]
        if isinstance(result, Failure):
            if result.by_circumstance:
                return  # the next run tries again, perhaps with a longer --timeout
            record.append(result.reason)
        else:
            record += [float(result[name].value) for name in self._table.values]
            record += [(z.real, z.imag) for z in (complex(result[name].response) for name in self._table.responses)]
            if isinstance(result, CoarseReadings):
                record.append(_COARSE)
        line = checked_line(to_json(record, inf_nan_mode="constants"), self._salt)
        try:
            while line:  # a disk that is nearly full takes a part, and refuses only the rest
                line = line[self._file.write(line) :]
            if (now := time.monotonic()) > self._synced + _SYNC_SECONDS:
                os.fsync(self._file.fileno())
                self._synced = now
        except OSError as error:
            raise self._cannot_write(error) from error

    def _create(self) -> None:
        """Make the journal. It appears with its header whole, or not at all."""
        header = {
            "format": FORMAT,
            "fingerprint": self._fingerprint,
            "values": list(self._table.values),
            "responses": list(self._table.responses),
        }
        with replacing(self._path) as partial, partial.open("wb") as file:
            file.write(checked_line(json.dumps(header).encode(), 0))
            file.flush()
            os.fsync(file.fileno())

    def _records(self) -> Iterator[list[Any]]:
        with self._path.open("rb") as file:
            end = len(file.readline())
            for line in file:
                if not line.endswith(b"\n"):
                    self._file.truncate(end)  # or the next record would be joined to the torn one
                    return
                end += len(line)
                if record := content_of(line, self._salt):
                    yield record
                else:
                    self.damaged += 1

    def _cannot_write(self, error: OSError) -> InputError:
        return InputError(f"--out: cannot write {self._path}: {error.strerror}.")
