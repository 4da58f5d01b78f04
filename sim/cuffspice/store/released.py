"""Read a folder that has only result.json, samples.csv, nominal.cir and report.html, as the first release wrote them."""

import csv
import html
import json
import math
import re
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from cuffspice.arrays import Floats
from cuffspice.errors import InputError
from cuffspice.store.names import DECK, PAGE, RESULT, SAMPLES
from cuffspice.store.snapshot import stored_draws
from cuffspice.store.verdict import CircuitViews, Origin, Run, Verdict
from cuffspice.variation.table import SampleTable


def read_verdict(path: Path) -> Verdict:
    """Read the verdict in a result.json. Raises InputError."""
    try:
        document = json.loads(path.read_bytes())
        try:
            verdict = Verdict.model_validate(document)
        except ValidationError as error:
            verdict = Verdict.model_validate(_with_nan_for_null(document, error))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from error
    except (ValueError, LookupError, TypeError) as error:
        raise InputError(f"{path}: it is damaged, or is not a result of `cuffspice verify`.") from error
    if verdict.format != 1:
        raise InputError(f"{path}: it is in format {verdict.format}, from a later cuffspice. Upgrade to read it.")
    return verdict


def _with_nan_for_null(document: Any, error: ValidationError) -> Any:
    """Put NaN back where JSON has null for a number that was not finite."""
    for problem in error.errors():
        if problem["type"] == "float_type" and problem["input"] is None:
            holder = document
            for key in problem["loc"][:-1]:
                holder = holder[key]
            holder[problem["loc"][-1]] = math.nan
    return document


def read_released(folder: Path) -> tuple[Run, str | None]:
    """Return the run, which has no curves and no schematic, and the page that has them if it is still there."""
    verdict = read_verdict(folder / RESULT)
    page, deck = (_text(folder / name) for name in (PAGE, DECK))
    table, draws = None, {}
    if verdict.monte_carlo:
        names, rows = _read_csv(folder / SAMPLES, verdict.monte_carlo.samples, list(verdict.measures))
        count = len(verdict.measures)
        failures = {failed.sample: failed.reason for failed in verdict.monte_carlo.failures}
        table = SampleTable(dict(zip(verdict.measures, rows.T[:count], strict=True)), {}, len(rows), failures)
        draws = dict(zip(names[count:], rows.T[count:], strict=True))
    command = f"cuffspice netlist DESIGN [this run's options] --seed {verdict.seed} --sample"
    if written := re.search(r'<code id="reproduce">([^<]*) N</code>', page or ""):
        command = html.unescape(written[1])
    run = Run(
        verdict=verdict,
        origin=Origin(fingerprint=None, sample_command=command, setups={}),
        views=CircuitViews(),
        deck=deck or "",
        traces={},
        sample_traces={},
        draws=partial(stored_draws, draws),
        table=table,
    )
    return run, page


def _text(path: Path) -> str | None:
    return path.read_text(encoding="utf-8", errors="replace") if path.is_file() else None


def _read_csv(path: Path, samples: int, measures: list[str]) -> tuple[list[str], Floats]:
    """Return the headings and the rows, without the column of sample numbers."""
    mismatch = InputError(f"{path}: it does not hold the {samples:,} samples of {RESULT}. Restore it, or verify again.")
    try:
        with path.open(encoding="utf-8", newline="") as file:
            lines = csv.reader(file)
            names = [re.sub(r"^'(?=\s*[-=+@])", "", heading) for heading in next(lines, [])]
            cells = ([float(cell or "nan") for cell in line] for line in lines)
            rows = np.fromiter(cells, dtype=np.dtype((float, len(names))))
    except (OSError, ValueError, csv.Error) as error:
        raise mismatch from error
    if names[1 : len(measures) + 1] != measures or not np.array_equal(rows[:, 0], np.arange(samples)):
        raise mismatch
    return names[1:], np.asarray(rows[:, 1:], dtype=float)
