"""Work out what a verification's page shows beyond the verdict itself."""

from dataclasses import replace

from cuffspice.measures.traces import PlotContext
from cuffspice.measures.units import converted
from cuffspice.store.verdict import CircuitViews, Run, Transistor


def with_circuit_views(run: Run) -> Run:
    """Return the run with its schematic and expressions made, after which it needs neither its design nor its circuit."""
    source = run.views
    if isinstance(source, CircuitViews):
        return run
    from cuffspice.commands.derive.run import expressions_for_report  # late: a reopened run needs no engine
    from cuffspice.report.schematic import schematic_svg

    derivation = expressions_for_report(source.design, source.circuit)
    fields = derivation.model_dump() if derivation else None
    return replace(run, views=CircuitViews(schematic=schematic_svg(source.circuit), derivation=fields))


def plot_context(run: Run, name: str) -> PlotContext:
    """Return a measure's limits and nominal value in the unit of its curve, by undoing any conversion to or from dB."""
    measure, setup = run.verdict.measures[name], run.origin.setups[name]
    unit, conversion = setup.get("unconverted", (measure.unit, None))
    levels = [measure.min, measure.max, measure.nominal]
    if conversion:
        levels = [
            x if x is None else float(converted(x, "from dB" if conversion == "to dB" else "to dB")) for x in levels
        ]
    low, high, nominal = levels
    return PlotContext(setup, unit, low, high, nominal, run.sample_traces.get(name, []))


def is_well_biased(transistor: Transistor) -> bool:
    """Return whether a transistor is in saturation (active, if bipolar), or is a switch and need not be."""
    return transistor.switch or transistor.region in ("saturation", "active")
