"""The table of samples has the columns `sample`, each measure, then each draw."""

import csv
from typing import Any, TextIO

import numpy as np
from numpy.typing import NDArray
from pydantic_core import to_json

from cuffspice.report.columns import csv_cell
from cuffspice.store.verdict import Run
from cuffspice.variation.table import row_ranges


def sample_columns(run: Run, start: int = 0, stop: int | None = None) -> dict[str, NDArray[Any]]:
    """Return some rows of the table, column by column. What was not measured is NaN."""
    size = run.table.size if run.table else 0
    stop = size if stop is None else min(stop, size)
    columns: dict[str, NDArray[Any]] = {"sample": np.arange(start, stop)}
    for name in run.verdict.measures:
        columns[name] = run.table.values[name][start:stop] if run.table else np.empty(0)
    if run.table:
        unstable = [sample for samples in run.table.unstable.values() for sample in samples]
        marks = {"unstable": np.isin(columns["sample"], unstable).astype(int)} if unstable else {}
        for name, drawn in (*run.draws(start, stop).items(), *marks.items()):
            while name in columns:
                name = f"{name} (draw)"
            columns[name] = drawn
    return columns


def write_csv(run: Run, file: TextIO) -> None:
    """Write the table in full precision, with an empty cell for what was not measured."""
    headings = [csv_cell(name) for name in sample_columns(run, 0, 1)]
    csv.writer(file, lineterminator="\n").writerow(headings)
    for start, stop in row_ranges(run.table.size if run.table else 0, len(headings)):
        columns = (column.tolist() for column in sample_columns(run, start, stop).values())
        # The JSON encoder writes the same shortest digits as the csv module does, several times as fast.
        rows = to_json(list(zip(*columns, strict=True)), inf_nan_mode="constants")[2:-2].decode()
        file.write(rows.replace("],[", "\n").replace("NaN", "").replace("Infinity", "inf") + "\n")
