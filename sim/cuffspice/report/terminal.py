"""A verification in the terminal."""

from collections.abc import Iterator

from rich import box
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from cuffspice.report import wording
from cuffspice.results.verification import Run, Verdict

_CONTRIBUTORS = 5


def _text(words: str, style: str = "") -> Text:
    """Users' words, neither as markup nor as control codes."""
    return Text("".join(character if character.isprintable() else " " for character in words), style)


def terminal_view(run: Run) -> Group:
    """The verdict, the table of measures and the yield."""
    return Group(*_parts(run))


def _parts(run: Run) -> Iterator[RenderableType]:
    verdict = run.verdict
    yield _text(
        f"{'PASS' if verdict.passed else 'FAIL'}  {verdict.title}", "bold green" if verdict.passed else "bold red"
    )
    yield from (_text(f"  {failure}", "red") for failure in verdict.failures)
    if verdict.process:
        yield _text(f"Process: {verdict.process.title}. {verdict.process.notice}", "dim")
    yield _measure_table(verdict)
    for name, measure in verdict.measures.items():
        if measure.noise_sources and measure.noise_mechanisms:
            mechanisms, devices = (
                ", ".join(f"{source} {share:.0%}" for source, share in list(shares.items())[:_CONTRIBUTORS])
                for shares in (measure.noise_mechanisms, measure.noise_sources)
            )
            yield _text(f"{name}: {mechanisms}; {devices}")
    if verdict.monte_carlo:
        yield _text(wording.run_summary(verdict.monte_carlo), "bold")
        for name, measure in verdict.measures.items():
            if measure.monte_carlo and measure.monte_carlo.worst and wording.limits(measure):
                worst = (f"{one.sample} ({wording.value(one.value, measure)})" for one in measure.monte_carlo.worst[:3])
                yield _text(f"Worst samples for {name}: {', '.join(worst)}")
        yield _text(f"To reproduce one: {wording.sample_command(run)} N", "dim")


def _measure_table(verdict: Verdict) -> Table:
    measures = list(verdict.measures.values())
    columns = {
        "Measure": list(verdict.measures),
        "Limits": [wording.limits(measure) for measure in measures],
        "Nominal": [wording.value(measure.nominal, measure) for measure in measures],
        f"{len(verdict.corners)} corners": [wording.corner_range(measure) for measure in measures],
        "Result": [wording.status(measure) for measure in measures],
        "Mean ± sigma": [wording.spread(measure) for measure in measures],
        "Yield": [wording.percent(measure.monte_carlo.yield_) if measure.monte_carlo else "" for measure in measures],
    }
    shown = {heading: cells for heading, cells in columns.items() if any(cells)}
    table = Table(box=box.SIMPLE_HEAD)
    for heading in shown:
        table.add_column(heading, overflow="fold")
    for row in zip(*shown.values(), strict=True):
        table.add_row(*(_text(cell, {"FAIL": "bold red", "pass": "green"}.get(cell, "")) for cell in row))
    return table
