"""A comparison in the terminal and as tables: one of numbers, and one of words with a column for each design."""

from collections.abc import Callable, Iterator
from typing import Any

from rich.console import Group

from cuffspice.commands.compare.record import ComparisonRecord
from cuffspice.report import wording
from cuffspice.report.console import plain, table_of
from cuffspice.store.verdict import MeasureResult

_FIGURES: dict[str, Callable[[MeasureResult], str]] = {
    "nominal": lambda measure: wording.value(measure.nominal, measure),
    "corners": wording.corner_range,
    "mean ± sigma": wording.spread,
    "limits": wording.limits,
    "result": wording.status,
    "yield": lambda measure: wording.percent(measure.monte_carlo.yield_) if measure.monte_carlo else "",
}


def comparison_view(record: ComparisonRecord) -> Group:
    """A column for each design."""
    columns = zip(["", " ", *record.designs], zip(*side_by_side(record), strict=True), strict=True)
    return Group(table_of(dict(columns)), *map(plain, remarks(record)))


def comparison_columns(record: ComparisonRecord) -> dict[str, list[Any]]:
    """A row for each measure of each design. `design_yield` is against all of that design's limits."""
    rows = [(label, name, result) for name in record.measures for label, result in record.results(name).items()]
    columns: dict[str, list[Any]] = {"design": [row[0] for row in rows], "measure": [row[1] for row in rows]}
    for key in ("unit", "min", "max", "nominal", "passed"):
        columns[key] = [getattr(result, key) for _, _, result in rows]
    for key in ("mean", "sigma", "yield_"):
        columns[key.rstrip("_")] = [getattr(result.monte_carlo, key, None) for _, _, result in rows]
    columns["design_yield"] = [getattr(record.designs[label].monte_carlo, "yield_", None) for label, _, _ in rows]
    return columns


def side_by_side(record: ComparisonRecord) -> Iterator[list[str]]:
    """Rows of a subject, a figure of it, and a cell for each design. A subject is named on its first row alone."""
    verdicts = record.designs.values()
    runs = [verdict.monte_carlo for verdict in verdicts]
    yield ["All limits", "result", *("pass" if verdict.passed else "FAIL" for verdict in verdicts)]
    if any(runs):
        yield ["", "yield (95% interval)", *(wording.yield_text(run) if run else "" for run in runs)]
        yield ["", "samples", *(f"{run.samples:,}" if run else "" for run in runs)]
    for name in record.measures:
        results = record.results(name)
        for figure, words in _FIGURES.items():
            cells = [words(results[label]) if label in results else "" for label in record.designs]
            if any(cells):
                yield [name if figure == "nominal" else "", figure, *cells]


def remarks(record: ComparisonRecord) -> list[str]:
    """Why any design fails, and what must be known of each process."""
    processes = (verdict.process for verdict in record.designs.values())
    notices = dict.fromkeys(wording.process_line(process) for process in processes if process)
    return [*(f"{label}: {why}" for label, verdict in record.designs.items() for why in verdict.failures), *notices]
