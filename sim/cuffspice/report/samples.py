"""The table of samples: `sample`, each measure, then each draw."""

import csv
import math
from typing import Any, TextIO

import numpy as np
from numpy.typing import NDArray

from cuffspice.results.verification import Run
from cuffspice.variation.draws import BLOCK

_ROWS_AT_A_TIME = 8 * BLOCK


def sample_columns(run: Run, start: int = 0, stop: int | None = None) -> dict[str, NDArray[Any]]:
    """Some rows of the table, column by column. What was not measured is NaN."""
    size = run.table.size if run.table else 0
    stop = size if stop is None else min(stop, size)
    columns: dict[str, NDArray[Any]] = {"sample": np.arange(start, stop)}
    for name in run.verdict.measures:
        columns[name] = run.table.values[name][start:stop] if run.table else np.empty(0)
    if run.table:
        for name, drawn in run.variation.drawn_values(run.variation.normals(run.verdict.seed, start, stop)).items():
            while name in columns:
                name = f"{name} (draw)"
            columns[name] = drawn
    return columns


def write_csv(run: Run, file: TextIO) -> None:
    """Write the table in full precision, with an empty cell for what was not measured."""
    writer = csv.writer(file, lineterminator="\n")
    # A spreadsheet would run a heading that begins like a formula.
    writer.writerow(f"'{name}" if name.lstrip()[0] in "=+-@" else name for name in sample_columns(run, 0, 1))
    for start in range(0, run.table.size if run.table else 0, _ROWS_AT_A_TIME):
        columns = (column.tolist() for column in sample_columns(run, start, start + _ROWS_AT_A_TIME).values())
        writer.writerows(["" if math.isnan(cell) else cell for cell in row] for row in zip(*columns, strict=True))
