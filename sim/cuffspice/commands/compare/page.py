"""Lay out a comparison's page, and draw its plots."""

from collections.abc import Iterator, Mapping
from functools import partial

from cuffspice.charts import INK, LIMIT, SAMPLE, Axes, si_prefixes, svg
from cuffspice.commands.compare.record import ComparisonRecord
from cuffspice.commands.compare.text import remarks, side_by_side
from cuffspice.design.quantity import format_quantity
from cuffspice.measures.values import is_balanced
from cuffspice.report.blocks import Block, Bullets, Folded, Gallery, Heading, Picture, Title
from cuffspice.report.columns import settings_table
from cuffspice.report.html import page_of
from cuffspice.store.verdict import MeasureResult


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
