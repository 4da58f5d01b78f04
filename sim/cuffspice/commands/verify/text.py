"""A verification in the terminal."""

from collections.abc import Iterator

from rich.console import RenderableType, group
from rich.table import Table

from cuffspice.design.phrases import counted
from cuffspice.report import wording
from cuffspice.report.causes import cause_lines
from cuffspice.report.console import plain, table_of
from cuffspice.store.verdict import Run, Verdict

_CONTRIBUTORS, _CORNERS = 5, 5


@group()
def terminal_view(run: Run) -> Iterator[RenderableType]:
    """The verdict, the table of measures and the yield."""
    verdict = run.verdict
    yield plain(
        f"{'PASS' if verdict.passed else 'FAIL'}  {verdict.title}", "bold green" if verdict.passed else "bold red"
    )
    yield from (plain(f"  {failure}", "red") for failure in verdict.failures)
    yield from (plain(f"{heading}: {words}", "dim") for heading, words in wording.coverage(verdict))
    for code, reason in dict.fromkeys((each.code, each.reason) for each in verdict.waived):
        yield plain(f"Waived [{code}]: {reason}", "yellow")
    if verdict.process:
        yield plain(wording.process_line(verdict.process), "dim")
    yield _measure_table(verdict)
    for name, measure in verdict.measures.items():
        if measure.noise_sources and measure.noise_mechanisms:
            mechanisms, devices = (
                ", ".join(f"{source} {share:.0%}" for source, share in list(shares.items())[:_CONTRIBUTORS])
                for shares in (measure.noise_mechanisms, wording.noise_sources(measure))
            )
            yield plain(f"{name}: {mechanisms}; {devices}")
    yield from map(plain, wording.agreement_lines(verdict))
    if verdict.monte_carlo:
        yield plain(wording.run_summary(verdict.monte_carlo, verdict.early_stop), "bold")
        yield from map(plain, cause_lines(verdict.measures))
        for name, measure in verdict.measures.items():
            if measure.monte_carlo and measure.monte_carlo.worst and wording.limits(measure):
                worst = (f"{one.sample} ({wording.value(one.value, measure)})" for one in measure.monte_carlo.worst[:3])
                yield plain(f"Worst samples for {name}: {', '.join(worst)}")
        yield plain(f"To reproduce one: {run.origin.sample_command} N", "dim")
    if (corner := wording.worst_corner(verdict)) and corner.monte_carlo:
        yield plain(wording.worst_corner_summary(verdict), "bold")
        yield table_of(wording.corner_columns(verdict, _CORNERS))
        yield plain(f"To reproduce one there: {corner.monte_carlo.sample_command} N", "dim")


def _measure_table(verdict: Verdict) -> Table:
    measures = list(verdict.measures.values())
    columns = {
        "Measure": list(verdict.measures),
        "Limits": [wording.limits(measure) for measure in measures],
        "Nominal": [wording.nominal(measure) for measure in measures],
        counted(len(verdict.corners), "corner"): [wording.corner_range(measure) for measure in measures],
        "Result": [wording.status(measure) for measure in measures],
        "Mean ± sigma": [wording.spread(measure) for measure in measures],
        "Yield": [wording.percent(measure.monte_carlo.yield_) if measure.monte_carlo else "" for measure in measures],
    }
    return table_of(columns)
