"""Lay out a verification's page."""

from collections.abc import Iterator

from markupsafe import Markup

from cuffspice.commands.derive.record import Derivation, Formula
from cuffspice.commands.verify import page_tables, plots, text
from cuffspice.design.quantity import format_quantity
from cuffspice.report import wording
from cuffspice.report.blocks import Block, Bullets, Drawing, Gallery, Heading, Line, section
from cuffspice.report.causes import cause_picture
from cuffspice.report.columns import named_table, settings_table
from cuffspice.report.html import page_of
from cuffspice.report.typeset import typeset
from cuffspice.store.verdict import CircuitViews, Run, Verdict
from cuffspice.variation.records import MonteCarlo


def html_page(run: Run) -> str:
    """Return the page of a run whose circuit views have been made."""
    return page_of(run.verdict, [*_header(run.verdict), *_body(run)])


def _header(verdict: Verdict) -> Iterator[Block]:
    yield text.title(verdict)
    corners = f" or at any of the {len(verdict.corners)} corners" if verdict.corners else ""
    yield Bullets(verdict.failures) if verdict.failures else f"No limit is missed at nominal{corners}."
    samples = verdict.monte_carlo
    yield from text.headline(verdict)
    yield text.nominal_yield(verdict, samples) if samples else "Monte Carlo was not run."
    yield from wording.agreement_lines(verdict)
    yield from text.coverage(verdict)
    yield from wording.process_notice(verdict.process)


def _body(run: Run) -> Iterator[Block]:
    verdict, views = run.verdict, run.views
    assert isinstance(views, CircuitViews)
    yield from section("Limits and results", text.measure_table(verdict))
    yield from section("Circuit", verdict.about, Bullets(verdict.notes))
    if views.schematic:
        yield Drawing("Schematic", views.schematic, "schematic")
    if curves := plots.curves(run):
        yield from section("Responses and noise", Gallery(curves))
    if checked := {name: measure for name, measure in verdict.measures.items() if measure.cross_check}:
        yield Heading(f"Cross-check against {wording.cross_checker(verdict)}")
        yield (
            "Each small-signal curve is computed again from the netlist's nodal equations, and compared in magnitude "
            "and phase. The plots above show it as circles."
        )
        yield named_table("Measure", page_tables.CROSS_CHECK_COLUMNS, checked, "cross-check")
        if views.derivation:
            yield from _expressions(Derivation.model_validate(views.derivation))
    if verdict.monte_carlo:
        yield from _monte_carlo(run, verdict.monte_carlo)
        yield from _causes(verdict)
    if corners := text.corner_runs(verdict):
        yield Heading("Monte Carlo at corners")
        yield Markup(
            "Each measure has its mean ± sigma, and its own yield where that is below 100%. A process corner takes the "
            "place of the process's global variation. For a deck of sample N at the worst corner: <code>{} N</code>"
        ).format(corners[0][1].sample_command)
        yield text.corner_yield_table(verdict)
    if verdict.corners:
        yield from section("Corners", page_tables.corner_table(verdict))
    if verdict.transistors:
        table = named_table("Transistor", page_tables.TRANSISTOR_COLUMNS, verdict.transistors)
        yield from section("Operating points", table)
    yield Heading("This run")
    temperature = ("Temperature", format_quantity(verdict.temperature, "°C"))
    yield settings_table(("Design", verdict.design), ("Seed", verdict.seed), temperature, *verdict.parameters.items())


def _expressions(derivation: Derivation) -> Iterator[Block]:
    for name, derived in derivation.measures.items():
        where = ", at the nominal operating point" if derived.linearised else ""
        about = f"{derived.quantity}; {derived.approximation or 'exact'}{where}"
        yield Heading(Markup("{} <small>{}</small>").format(name, about), level=3)
        yield from map(_formula, derived.formulas)
        values = ", ".join(f"{symbol} = {value:.4g}" for symbol, value in derived.printed(derived.symbols).items())
        yield from (Line(line, "dim") for line in (*derived.held_lines(), values))
    by_reason: dict[str, list[str]] = {}
    for name, reason in derivation.not_derived.items():
        by_reason.setdefault(reason, []).append(name)
    yield Bullets([f"No expression for {', '.join(names)}: {reason}." for reason, names in sorted(by_reason.items())])


def _formula(formula: Formula) -> Block:
    if picture := typeset(formula.latex):
        return Drawing(formula.expression, picture)
    return Line(Markup("Too long for a page: see <code>cuffspice derive</code>."), "dim")


def _monte_carlo(run: Run, samples: MonteCarlo) -> Iterator[Block]:
    intervals = "valid wherever the run stopped," if run.verdict.early_stop else "exact"
    yield Heading("Monte Carlo")
    yield f"{wording.variables_line(samples.variables, samples.vary, {})} Intervals are {intervals} and at 95%."
    yield Gallery(list(plots.histograms(run)))
    yield named_table("Measure", page_tables.SAMPLE_COLUMNS, run.verdict.measures)
    yield from text.trim_table(samples)
    command = run.origin.sample_command
    yield Markup('For a deck that reproduces sample N: <code id="reproduce">{} N</code>').format(command)
    if samples.failures:
        yield Heading("Samples that failed to simulate", level=3)
        yield Bullets([f"{failed.sample}: {failed.reason}" for failed in samples.failures])


def _causes(verdict: Verdict) -> Iterator[Block]:
    rows = {name: each for name, each in text.distributions(verdict).items() if each.fit or each.no_contributions}
    yield Heading("Why it varies")
    yield (
        "Each device's and parameter's share of a measure's variance comes from a fit to the samples, and R² is judged "
        "on samples kept out of that fit. Where a magnitude folds about a null, the shares are of the complex response "
        "behind it. What causes do only together, or have in common through a correlation, is shared among them."
    )
    yield named_table("Measure", page_tables.CAUSE_COLUMNS, rows, "causes")
    yield Gallery(
        [cause_picture(name, x.contributions, x.fit.of, x.fit.unexplained) for name, x in rows.items() if x.fit]
    )
