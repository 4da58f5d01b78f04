"""Sweeps as one table, a row to a point."""

from collections.abc import Iterator
from typing import Any

from cuffspice.results.sweep import SweepResult, Sweeps


def sweep_columns(record: Sweeps) -> dict[str, list[Any]]:
    """The sweep's name, what was swept, each measure, and their spreads and yields. What a row lacks is None."""
    measures = {name for sweep in record.sweeps.values() for name in sweep.measures}
    rows = [row for name, sweep in record.sweeps.items() for row in _rows(name, sweep, measures)]
    return {key: [row.get(key) for row in rows] for key in dict.fromkeys(key for row in rows for key in row)}


def _rows(name: str, sweep: SweepResult, measures: set[str]) -> Iterator[dict[str, Any]]:
    def heading(text: str) -> str:
        return f"{text} (sweep)" if text in measures else text

    for curve in sweep.curves:
        for index, at in enumerate(sweep.over.values):
            row: dict[str, Any] = {heading("sweep"): name, heading(sweep.over.name): at}
            if sweep.family:
                row[heading(sweep.family.name)] = curve.family
            for measure, series in curve.measures.items():
                row[measure] = series.nominal[index]
                if series.monte_carlo:
                    spread = series.monte_carlo[index]
                    row |= {f"{measure}.mean": spread.mean, f"{measure}.sigma": spread.sigma}
                    row |= {} if spread.yield_ is None else {f"{measure}.yield": spread.yield_}
            if curve.monte_carlo and sweep.limited:
                run = curve.monte_carlo[index]
                row[heading("yield")] = run.yield_
                row["yield.low"], row["yield.high"] = run.yield_interval
            if error := curve.errors[index]:
                row[heading("error")] = error
            yield row
