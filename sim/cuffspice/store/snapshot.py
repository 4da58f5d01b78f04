"""A finished run as one file, from which every view can be made again. It is a zip of JSON and arrays: no pickle."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile, ZipInfo

import numpy as np
from numpy.lib import format as npy

from cuffspice.arrays import Floats
from cuffspice.errors import InputError
from cuffspice.measures.traces import Trace
from cuffspice.store.verdict import CircuitViews, Origin, Run, Verdict
from cuffspice.variation.table import SampleTable, row_ranges

FORMAT = 1
_INDEX, _DRAWS = "run.json", "draws.npy"
_PARTS = [field.name for field in fields(Run) if field.name not in ("verdict", "origin", "views", "draws")]


def write_snapshot(run: Run, path: Path) -> None:
    """Write a run whose circuit views have been made. The same run gives the same bytes."""
    assert isinstance(run.views, CircuitViews)
    with ZipFile(path, "w") as archive:
        index = {
            "format": FORMAT,
            "verdict": run.verdict.model_dump(),
            "origin": run.origin.model_dump(),
            "exhibits": run.views.model_dump(),
            "draws": _write_draws(run, archive),
            "parts": {name: _pack(getattr(run, name), archive) for name in _PARTS},
        }
        archive.writestr(ZipInfo(_INDEX), json.dumps(index))


def read_snapshot(path: Path) -> Run:
    """Read the run in a file. Raises InputError."""
    with _opened(path) as (archive, index):
        rows = _read_array(_DRAWS, archive)
        return Run(
            verdict=Verdict.model_validate(index["verdict"]),
            origin=Origin.model_validate(index["origin"]),
            views=CircuitViews.model_validate(index["exhibits"]),
            draws=partial(stored_draws, dict(zip(index["draws"], rows.T, strict=True))),
            **{name: _unpack(part, archive) for name, part in index["parts"].items() if name in _PARTS},
        )


def read_summary(path: Path) -> tuple[Origin, Verdict]:
    """Read a run's origin and verdict, without its arrays. Raises InputError."""
    with _opened(path) as (_, index):
        return Origin.model_validate(index["origin"]), Verdict.model_validate(index["verdict"])


def stored_draws(columns: Mapping[str, Floats], start: int, stop: int) -> Mapping[str, Floats]:
    """Return some rows of draws that were read from a file."""
    return {name: column[start:stop] for name, column in columns.items()}


@contextmanager
def _opened(path: Path) -> Iterator[tuple[ZipFile, Any]]:
    try:
        with ZipFile(path) as archive:
            index = json.loads(archive.read(_INDEX))
            if index["format"] != FORMAT:
                raise InputError(
                    f"{path}: it is in format {index['format']}, from a later cuffspice. Upgrade to read it."
                )
            yield archive, index
    except (BadZipFile, EOFError, KeyError, NotImplementedError, OSError, TypeError, ValueError) as error:
        first_line = str(error).partition("\n")[0]
        raise InputError(
            f"{path}: it is damaged or cannot be read ({first_line}). "
            "Run the verify command again, or move this file away to open result.json and samples.csv alone."
        ) from error


def _write_draws(run: Run, archive: ZipFile) -> list[str]:
    """Write the draws a few rows at a time, since they can be far larger than the results, and return their names."""
    size, names = (run.table.size, list(run.draws(0, 1))) if run.table else (0, [])
    with archive.open(_DRAWS, "w", force_zip64=True) as file:
        npy.write_array_header_1_0(file, {"descr": "<f8", "fortran_order": False, "shape": (size, len(names))})
        for start, stop in row_ranges(size, len(names)):
            file.write(np.column_stack(list(run.draws(start, stop).values())).astype("<f8").tobytes())
    return names


def _pack(value: object, archive: ZipFile) -> dict[str, Any]:
    """Return a value as JSON that says what it is, with its arrays written to the archive."""
    if isinstance(value, np.ndarray):
        name = f"{len(archive.filelist)}.npy"
        with archive.open(name, "w", force_zip64=True) as file:
            npy.write_array(file, value, allow_pickle=False)
        return {"array": name}
    if isinstance(value, Trace):
        return {"trace": _pack(value._asdict(), archive)}
    if isinstance(value, SampleTable):
        columns = {"values": value.values, "responses": value.responses, "size": value.size}
        columns |= {"unstable": value.unstable} if value.unstable else {}
        return {"table": _pack(columns | {"failures": dict(sorted(value.failures.items()))}, archive)}
    if isinstance(value, Mapping):
        return {"map": [[key, _pack(part, archive)] for key, part in value.items()]}
    if isinstance(value, list | tuple):
        return {"list": [_pack(part, archive) for part in value]}
    return {"plain": value}


def _unpack(packed: dict[str, Any], archive: ZipFile) -> Any:
    match packed:
        case {"array": name}:
            return _read_array(name, archive)
        case {"trace": parts}:
            return Trace(**_unpack(parts, archive))
        case {"table": parts}:
            return SampleTable(**_unpack(parts, archive))
        case {"map": pairs}:
            return {key: _unpack(part, archive) for key, part in pairs}
        case {"list": parts}:
            return [_unpack(part, archive) for part in parts]
    return packed["plain"]


def _read_array(name: str, archive: ZipFile) -> Any:
    with archive.open(name) as file:
        array = npy.read_array(file, allow_pickle=False)
        file.read()  # the checksum is compared at the end
    return array
