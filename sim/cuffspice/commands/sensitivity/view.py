"""Describe a sensitivity analysis, in the terminal and on its page."""

from collections.abc import Iterator

from cuffspice.commands.sensitivity.record import MeasureSensitivity, SensitivityResult
from cuffspice.report import wording
from cuffspice.report.blocks import Block, Bullets, Gallery, Heading, Title
from cuffspice.report.causes import cause_picture, main_causes
from cuffspice.report.columns import Column, named_table
from cuffspice.report.html import page_of


def _spread(measure: MeasureSensitivity) -> str:
    if measure.sigma is None:
        return "no value"
    return wording.mean_and_sigma(measure.mean, measure.sigma, measure) if measure.linear else "needs Monte Carlo"


def _range(measure: MeasureSensitivity) -> str:
    if not (measure.linear and measure.range and measure.sigma):
        return ""
    text = " to ".join(wording.value(end, measure) for end in measure.range)
    return f"{text}, past its limit" if measure.past_limit else text


_COLUMNS: list[Column[MeasureSensitivity]] = [
    Column("Nominal", lambda measure: wording.value(measure.nominal, measure)),
    Column("Mean ± sigma", _spread),
    Column("3 sigma range", _range),
    Column("Misfit", lambda measure: f"{measure.misfit:.0%}" if measure.sigma and measure.misfit is not None else ""),
    Column("Main causes", lambda measure: main_causes(measure.contributions) if measure.linear else ""),
]


def summary(result: SensitivityResult) -> Iterator[Block]:
    yield Title(f"{result.title}: sensitivity", colour="red" if result.failures else "")
    yield Bullets(result.failures, "red")
    yield from wording.process_notice(result.process)
    yield named_table("Measure", _COLUMNS, result.measures, "measures")
    yield wording.variables_line(result.variables, result.vary, result.corner)
    yield f"{result.simulations:,} runs of ngspice, of which {result.tests} test linearity out to 3 sigma."
    if folded := [name for name, each in result.measures.items() if each.of == "response" and each.linear]:
        yield (
            f"{', '.join(folded)}: a magnitude that folds about a null, so the complex response is taken as linear, "
            "and the shares are of its variance. The range holds as many circuits as ±3 sigma of a normal spread."
        )


def html_page(result: SensitivityResult) -> str:
    ranked = {name: each for name, each in result.measures.items() if each.linear and each.contributions}
    pictures = [cause_picture(name, each.contributions, each.of) for name, each in ranked.items()]
    return page_of(result, [*summary(result), Heading("Why each varies"), Gallery(pictures)])
