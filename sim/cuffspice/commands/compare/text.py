"""Set designs side by side: in a table of words with a column for each design, and in one of numbers."""

from operator import itemgetter
from typing import Any

from cuffspice.commands.compare.record import ComparisonRecord
from cuffspice.report import wording
from cuffspice.report.columns import Column, Table, fields
from cuffspice.report.measure_table import MEASURE_COLUMNS

_FIGURES_FIRST = ("Nominal", "Corners", "Mean ± sigma")


def side_by_side(record: ComparisonRecord) -> Table[Any]:
    """Return the table of measures on its side: each of its columns is a row here, under each measure's name."""
    verdicts = record.designs.values()
    runs = [verdict.monte_carlo for verdict in verdicts]
    rows = [["All limits", "result", *("pass" if verdict.passed else "FAIL" for verdict in verdicts)]]
    if any(runs):
        rows.append(["", "yield (95% interval)", *(wording.yield_text(run) if run else "" for run in runs)])
        rows.append(["", "samples", *(f"{run.samples:,}" if run else "" for run in runs)])
    figures = sorted(MEASURE_COLUMNS, key=lambda column: column.heading not in _FIGURES_FIRST)
    for name in record.measures:
        results = record.results(name)
        for figure in figures:
            cells = [figure.cell(results[label]).text if label in results else "" for label in record.designs]
            if any(cells) and not figure.page_only:
                rows.append([name if figure is figures[0] else "", figure.heading.lower(), *cells])
    headings = ["", "", *record.designs]
    return Table([Column(heading, itemgetter(index)) for index, heading in enumerate(headings)], rows, "designs")


def value_table(record: ComparisonRecord) -> Table[Any]:
    """Return the table of compare.csv, whose rows each hold a design's label, a measure's name and its result."""
    overall: Column[Any] = Column(values=fields("yield_", of="monte_carlo", prefix="design_"))
    columns: list[Column[Any]] = [
        Column(values={"design": itemgetter(0), "measure": itemgetter(1)}),
        *(column.of(itemgetter(2)) for column in MEASURE_COLUMNS),
        overall.of(lambda row: record.designs[row[0]]),
    ]
    rows = [(label, name, result) for name in record.measures for label, result in record.results(name).items()]
    return Table(columns, rows)


def remarks(record: ComparisonRecord) -> list[str]:
    """Say why any design fails, and what a reader must know of each process."""
    failures = [f"{label}: {why}" for label, verdict in record.designs.items() for why in verdict.failures]
    notices = [each.text for verdict in record.designs.values() for each in wording.process_notice(verdict.process)]
    return [*failures, *dict.fromkeys(notices)]
