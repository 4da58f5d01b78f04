"""Describe a verification in the terminal, in lines and tables that its page shows too."""

from collections import Counter
from collections.abc import Iterator, Mapping
from functools import partial
from operator import itemgetter
from typing import Any

from cuffspice.design.phrases import counted, without_kit_name
from cuffspice.design.quantity import format_quantity
from cuffspice.report import wording
from cuffspice.report.blocks import Block, Bullets, Line, Title
from cuffspice.report.causes import cause_lines
from cuffspice.report.columns import Cell, Column, Table, named_table
from cuffspice.report.measure_table import measure_columns
from cuffspice.store.verdict import CornerMonteCarlo, MeasureResult, Run, Verdict
from cuffspice.variation.corners import corner_name
from cuffspice.variation.records import Distribution, MonteCarlo, TrimResult

_MOST_NOISE_SOURCES, _MOST_CORNERS, _MOST_SAMPLES = 5, 5, 3


def summary(run: Run) -> Iterator[Block]:
    """Yield the verdict, the table of measures and the yield."""
    verdict = run.verdict
    yield title(verdict)
    yield Bullets(verdict.failures, "red")
    yield from headline(verdict)
    yield from (Line(line, "dim") for line in coverage(verdict))
    for code, reason in dict.fromkeys((each.code, each.reason) for each in verdict.waived):
        yield Line(f"Waived [{code}]: {reason}", "yellow")
    yield from wording.process_notice(verdict.process)
    yield measure_table(verdict)
    for name, measure in verdict.measures.items():
        if measure.noise_sources and measure.noise_mechanisms:
            yield f"{name}: {_noise_shares(measure.noise_mechanisms)}; {_noise_shares(noise_sources(measure))}"
    yield from wording.agreement_lines(verdict)
    if verdict.monte_carlo:
        yield nominal_yield(verdict, verdict.monte_carlo)
        yield from trim_table(verdict.monte_carlo)
        yield from cause_lines(distributions(verdict))
        for name, measure in verdict.measures.items():
            if measure.monte_carlo and measure.monte_carlo.worst and wording.limits(measure):
                worst = measure.monte_carlo.worst[:_MOST_SAMPLES]
                listed = ", ".join(f"{each.sample} ({wording.value(each.value, measure)})" for each in worst)
                yield f"Worst samples for {name}: {listed}"
        yield Line(f"To reproduce one: {run.origin.sample_command} N", "dim")
    if corners := corner_runs(verdict):
        yield corner_yield_table(verdict, _MOST_CORNERS)
        yield Line(f"To reproduce one there: {corners[0][1].sample_command} N", "dim")


def title(verdict: Verdict) -> Title:
    return Title(verdict.title, "PASS", "green") if verdict.passed else Title(verdict.title, "FAIL", "red")


def coverage(verdict: Verdict) -> list[str]:
    """Say what was checked and what was not."""
    lists = {"Checked": verdict.checked, "Not checked": verdict.not_checked}
    return [f"{heading}: {'; '.join(parts)}." for heading, parts in lists.items() if parts]


def measure_table(verdict: Verdict) -> Table[Any]:
    """Return the table of measures, in which a page notes what each is about."""
    columns = measure_columns(
        Corners=counted(len(verdict.corners), "corner"), Yield="Nominal yield" if corner_runs(verdict) else "Yield"
    )
    if not verdict.monte_carlo:  # so that `to_table` has no keys for them
        columns = [column for column in columns if column.heading not in ("Mean ± sigma", "Yield")]
    table = named_table("Measure", columns, verdict.measures, "measures")
    names, *others = table.columns
    return table._replace(columns=[names._replace(text=lambda row: Cell(row[0], note=row[1].about)), *others])


def trim_table(run: MonteCarlo) -> Iterator[Table[Any]]:
    """Yield a table with a row for each trim, if there is any."""

    def spread(figures: tuple[float | None, float | None], unit: str) -> str:
        return f"{format_quantity(figures[0], unit)} ± {format_quantity(figures[1], unit, 3)}"

    def codes(trim: TrimResult) -> str:
        ends = " to ".join(format_quantity(value, "", 6) for value, _ in (*trim.codes[:1], *trim.codes[-1:]))
        return f"{len(trim.codes):,} of {trim.available:,}, from {ends}"

    columns: list[Column[TrimResult]] = [
        Column("Measure", lambda trim: trim.measure),
        Column("Before", lambda trim: spread(trim.before, trim.unit)),
        Column("After", lambda trim: spread(trim.after, trim.unit)),
        Column("Codes used", codes),
        Column("Out of range", lambda trim: f"{trim.out_of_range:,} of {run.samples:,}"),
    ]
    if run.trim:
        yield named_table("Trim", columns, run.trim, "trim")


def distributions(verdict: Verdict) -> dict[str, Distribution]:
    """Return each measure's distribution over the samples, by name."""
    return {name: measure.monte_carlo for name, measure in verdict.measures.items() if measure.monte_carlo}


def noise_sources(measure: MeasureResult) -> dict[str, float]:
    """Return each device's share of the noise, under the name of its instance where that alone identifies it."""
    shares = measure.noise_sources or {}
    short = {path: without_kit_name(path) for path in shares}
    counts = Counter(short.values())
    return {short[path] if counts[short[path]] == 1 else path: share for path, share in shares.items()}


def _noise_shares(shares: Mapping[str, float]) -> str:
    return ", ".join(f"{source} {share:.0%}" for source, share in list(shares.items())[:_MOST_NOISE_SOURCES])


def corner_runs(verdict: Verdict) -> list[tuple[str, CornerMonteCarlo]]:
    """Return the name and the samples of each corner that has any: the worst corner first, and then by rising yield."""
    runs = {index: corner.monte_carlo for index, corner in enumerate(verdict.corners) if corner.monte_carlo}
    order = sorted(runs, key=lambda index: (index != verdict.worst_corner, runs[index].yield_))
    return [(corner_name(verdict.corners[index].values), runs[index]) for index in order]


def headline(verdict: Verdict) -> Iterator[Line]:
    """Give the yield at the worst corner: as sampled, or else as estimated."""
    if (runs := corner_runs(verdict)) and verdict.lowest_yield:
        where, worst = verdict.lowest_yield
        text = f"Yield at {where}: {wording.yield_text(worst)}, of {worst.samples:,} samples."
        yield Line(f"{text} {len(runs)} of {len(verdict.corners)} corners had samples.", "bold", "worst-corner")
    elif estimate := verdict.corner_estimate:
        where = corner_name(verdict.corners[estimate.corner].values)
        text = f"Yield at the worst corner ({where}): about {100 * estimate.yield_:.3g}%."
        yield Line(f"{text} That is an estimate, since no corner had samples.", "", "worst-corner")


def nominal_yield(verdict: Verdict, run: MonteCarlo) -> Line:
    """Give the yield at the nominal corner, which is the main figure only if there is no other corner."""
    text = wording.run_summary(run, verdict.early_stop)
    return Line(f"Nominal corner: {text}") if verdict.corners else Line(text, "bold")


def corner_yield_table(verdict: Verdict, most: int | None = None) -> Table[Any]:
    """Return a row for each corner that has samples, with its yield and the spread of each measure that has a limit."""

    def spread(name: str, run: CornerMonteCarlo) -> str:
        samples = run.measures[name]
        at_corner = {"monte_carlo": samples, "three_sigma": run.three_sigma.get(name)}
        text = wording.spread(verdict.measures[name].model_copy(update=at_corner))
        return text if samples.yield_ in (None, 1) else f"{text}, {wording.percent(samples.yield_)}"

    columns: list[Column[CornerMonteCarlo]] = [Column("Yield", wording.yield_text)]
    columns += [Column(name, partial(spread, name)) for name, each in verdict.measures.items() if wording.limits(each)]
    names: Column[tuple[str, CornerMonteCarlo]] = Column("Corner", itemgetter(0))
    return Table([names, *(each.of(itemgetter(1)) for each in columns)], corner_runs(verdict)[:most], "corner-yields")
