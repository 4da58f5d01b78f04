"""Show designs side by side, in the terminal and on a page."""

from collections.abc import Iterator, Mapping
from functools import partial
from operator import itemgetter
from typing import Any

from cuffspice.charts import INK, LIMIT, SAMPLE, Axes, si_prefixes, svg
from cuffspice.commands.compare.record import ComparisonRecord
from cuffspice.design.quantity import format_quantity
from cuffspice.measures.measure import is_balanced
from cuffspice.report import wording
from cuffspice.report.blocks import Block, Bullets, Folded, Gallery, Heading, Picture, Title
from cuffspice.report.columns import Column, Table, fields, settings_table
from cuffspice.report.html import page_of
from cuffspice.report.measure_table import MEASURE_COLUMNS
from cuffspice.store.verdict import MeasureResult

_FIGURES_FIRST = ("Nominal", "Corners", "Mean ± sigma")


def side_by_side(record: ComparisonRecord) -> Table[Any]:
    """Return the table of measures on its side: each of its columns is a row here, under each measure's name."""
    verdicts = record.designs.values()
    runs = [verdict.monte_carlo for verdict in verdicts]
    rows = [["All limits", "result", *("pass" if verdict.passed else "FAIL" for verdict in verdicts)]]
    if any(verdict.worst_corner is not None for verdict in verdicts):
        lowest = [verdict.lowest_yield if verdict.worst_corner is not None else None for verdict in verdicts]
        rows.append(
            ["", "yield at the worst corner", *(wording.yield_text(each[1]) if each else "" for each in lowest)]
        )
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
    return [*(failure.text for failure in record.failure_details), *failures, *dict.fromkeys(notices)]


def html_page(record: ComparisonRecord) -> str:
    blocks: list[Block] = [
        Title(f"Comparison · {', '.join(record.designs)}"),
        f"Seed {next(iter(record.designs.values())).seed}.",
        Bullets(remarks(record)),
        Heading("Side by side"),
        side_by_side(record),
        Heading("Spread"),
        "A diamond is the nominal value, and red a limit. "
        "A box holds the middle half of the samples, about their median, and its line 1% to 99%.",
        Gallery(list(_pictures(record))),
        Heading("The designs"),
    ]
    for label, verdict in record.designs.items():
        values = settings_table(
            ("Temperature", format_quantity(verdict.temperature, "°C")), *verdict.parameters.items()
        )
        blocks.append(Folded(f"{label}: {verdict.title}", [verdict.about, Bullets(verdict.notes), values]))
    return page_of(record, blocks)


def _pictures(record: ComparisonRecord) -> Iterator[Picture]:
    """Plot each measure that has the same unit in every design."""
    for name in record.measures:
        results = {label: result for label, result in record.results(name).items() if _can_be_drawn(result)}
        if len({result.unit for result in results.values()}) == 1:
            yield Picture(name, svg(partial(_draw, results), size=(5, 0.9 + 0.6 * len(results))))


def _can_be_drawn(result: MeasureResult) -> bool:
    typical = result.monte_carlo.quantiles.get("50") if result.monte_carlo else result.nominal
    return typical is not None and not is_balanced(result.unit, typical)


def _draw(results: Mapping[str, MeasureResult], axes: Axes) -> None:
    for row, (label, result) in enumerate(results.items()):
        axes.text(0.01, row - 0.27, label, transform=axes.get_yaxis_transform())
        if samples := result.monte_carlo:
            lowest, low, median, high, highest = (samples.quantiles[q] for q in ("1", "25", "50", "75", "99"))
            axes.hlines([row, row], [lowest, low], [highest, high], color=SAMPLE, linewidth=[2, 11])
            axes.plot(median, row, "|", color=INK, markersize=11)
        if result.nominal is not None and not is_balanced(result.unit, result.nominal):
            axes.plot(result.nominal, row, "D", color=INK, markersize=5)
        limits = [limit for limit in (result.min, result.max) if limit is not None]
        axes.vlines(limits, row - 0.2, row + 0.35, color=LIMIT, linewidth=1.5)
        axes.set_xlabel(result.unit)
    left, right = axes.get_xlim()
    if abs(right - left) < 1e-6 * abs(left):
        axes.set_xlim(left - 0.1 * abs(left), left + 0.1 * abs(left))
    axes.set(ylim=(len(results) - 0.6, -0.65), yticks=[])
    if axes.get_xlabel() not in ("", "dB", "V/V"):
        si_prefixes(axes.xaxis)
