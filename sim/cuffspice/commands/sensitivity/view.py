"""A sensitivity analysis, in the terminal and as a page."""

from collections.abc import Iterator

from rich.console import RenderableType, group

from cuffspice.commands.sensitivity.record import MeasureSensitivity, SensitivityResult
from cuffspice.design.quantity import format_quantity
from cuffspice.report.causes import main_causes, ranking
from cuffspice.report.console import plain, table_of
from cuffspice.report.html import Picture, render
from cuffspice.report.wording import process_line, value, variables_line


@group()
def sensitivity_view(result: SensitivityResult) -> Iterator[RenderableType]:
    """The table of measures, with the method."""
    yield plain(f"{result.title}: sensitivity", "bold")
    yield from (plain(f"  {failure}", "red") for failure in result.failures)
    if result.process:
        yield plain(process_line(result.process), "dim")
    yield table_of(_columns(result))
    yield from map(plain, _method(result))


def sensitivity_page(result: SensitivityResult) -> str:
    """The whole report."""
    pictures = [
        Picture(f"{name}: causes", ranking(each.contributions, each.of))
        for name, each in result.measures.items()
        if each.linear and each.contributions
    ]
    return render(__file__, result=result, columns=_columns(result), method=_method(result), pictures=pictures)


def _method(result: SensitivityResult) -> Iterator[str]:
    yield variables_line(result.variables, result.vary, result.corner)
    yield f"{result.simulations:,} runs of ngspice, of which {result.tests} test linearity out to 3 sigma."
    if folded := [name for name, each in result.measures.items() if each.of == "response" and each.linear]:
        yield (
            f"{', '.join(folded)}: a magnitude that folds about a null, so the complex response is taken as linear, "
            "and the shares are of its variance. The range holds as many circuits as ±3 sigma of a normal spread."
        )


def _columns(result: SensitivityResult) -> dict[str, list[str]]:
    measures = list(result.measures.values())
    return {
        "Measure": list(result.measures),
        "Nominal": [value(each.nominal, each) for each in measures],
        "Mean ± sigma": [_spread(each) for each in measures],
        "3 sigma range": [_range(each) for each in measures],
        "Misfit": ["" if each.misfit is None or not each.sigma else f"{each.misfit:.0%}" for each in measures],
        "Main causes": [main_causes(each.contributions) if each.linear else "" for each in measures],
    }


def _spread(measure: MeasureSensitivity) -> str:
    if measure.sigma is None or not measure.linear:
        return "no value" if measure.sigma is None else "needs Monte Carlo"
    return f"{value(measure.mean, measure)} ± {format_quantity(measure.sigma, measure.unit, 3)}"


def _range(measure: MeasureSensitivity) -> str:
    if not (measure.linear and measure.range and measure.sigma):
        return ""
    low, high = measure.range
    misses = (measure.min is not None and low < measure.min) or (measure.max is not None and high > measure.max)
    return f"{value(low, measure)} to {value(high, measure)}" + ", past its limit" * misses
