"""A verification as one HTML page that needs no network."""

from collections.abc import Iterator
from dataclasses import replace

from cuffspice.charts import svg
from cuffspice.commands.derive.record import Derivation
from cuffspice.commands.verify import plots
from cuffspice.measures.kinds import KINDS
from cuffspice.measures.traces import PlotContext
from cuffspice.measures.units import converted
from cuffspice.report import causes, wording
from cuffspice.report.html import Picture, render
from cuffspice.report.schematic import schematic_svg
from cuffspice.report.typeset import typeset
from cuffspice.store.verdict import CircuitViews, Run

_LEAST_SPREAD = 1e-9


def with_circuit_views(run: Run) -> Run:
    """The run with its circuit views made, after which it needs neither its design nor its circuit."""
    source = run.views
    if isinstance(source, CircuitViews):
        return run
    from cuffspice.commands.derive.run import expressions_for_report  # late: a reopened run needs no engine

    derivation = expressions_for_report(source.design, source.circuit)
    return replace(
        run,
        views=CircuitViews(schematic=schematic_svg(source.circuit), derivation=derivation and derivation.model_dump()),
    )


def html_page(run: Run) -> str:
    """The whole report."""
    views = with_circuit_views(run).views
    assert isinstance(views, CircuitViews)
    return render(
        __file__,
        run=run,
        verdict=run.verdict,
        wording=wording,
        causes=causes,
        typeset=typeset,
        schematic=views.schematic,
        derivation=views.derivation and Derivation.model_validate(views.derivation),
        curves=list(_curves(run)),
        histograms=list(_histograms(run)),
    )


def _curves(run: Run) -> Iterator[Picture]:
    pictures: dict[object, tuple[list[str], str, str]] = {}
    for name, trace in run.traces.items():
        result = run.verdict.measures[name]
        unit, conversion = run.origin.setups[name].get("unconverted", (result.unit, None))
        low, high, nominal = (
            float(converted(x, "from dB" if conversion == "to dB" else "to dB")) if conversion and x is not None else x
            for x in (result.min, result.max, result.nominal)
        )
        shown = PlotContext(run.origin.setups[name], unit, low, high, nominal, run.sample_traces.get(name, []))
        if plot := KINDS[result.kind].plot(trace, shown):
            key = (plot.title, *(series.tobytes() for series in trace.series.values()), plot.shared or name)
            if key not in pictures:
                pictures[key] = [], plot.title, svg(plot.draw, plot.rows)
            pictures[key][0].append(name)
        if result.noise_sources:
            pictures[name] = [name], "contributors", plots.contributors(wording.noise_sources(result))
    return (Picture(f"{', '.join(names)}: {what}", picture) for names, what, picture in pictures.values())


def _histograms(run: Run) -> Iterator[Picture]:
    for name, result in run.verdict.measures.items():
        samples = result.monte_carlo
        if run.table and samples and samples.sigma and samples.sigma > _LEAST_SPREAD * abs(samples.mean or 0):
            yield Picture(f"{name}: {wording.spread(result)}", plots.histogram(run.table.values[name], result))
