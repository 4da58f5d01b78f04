"""Check a sweep's table against its design, before anything is simulated."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from cuffspice.checks.effect import Effects
from cuffspice.commands.shared_fields import measure_fields
from cuffspice.commands.sweep.knobs import Knob, SweptDesign, axis_of, find_knob
from cuffspice.commands.sweep.record import Axis, SweptMeasure
from cuffspice.design.design import Design, not_yet_set
from cuffspice.design.formula import symbols
from cuffspice.design.parameters import Value
from cuffspice.design.sweeps import SweepTable
from cuffspice.design.table import quantity_or_formula
from cuffspice.errors import InputError, located
from cuffspice.findings import Finding
from cuffspice.limits import MAX_SWEEP_POINTS
from cuffspice.measures.criteria import Criteria, criteria_of
from cuffspice.measures.plan import Plan
from cuffspice.run.prepare import prepare


@dataclass(frozen=True)
class SweepRequest:
    table: SweepTable
    swept_design: SweptDesign
    axes: dict[Knob, Axis]
    """What is swept, and then the family if there is one."""
    settings: dict[str, Value]
    """The table's own settings that the user has not overridden."""
    measures: dict[str, SweptMeasure]
    plots: list[list[str]]
    warnings: list[Finding]
    whole_plan: Plan
    """The plan of all the design's measures, shown or not."""


def check_sweep(design: Design, table: SweepTable, where: str, *, is_written_out: bool = False) -> SweepRequest:
    """Resolve every name. What the user has set prevails over the table's `set`. Raises InputError."""
    given = {name.lower() for name in design.settings}
    settings = not_yet_set(design, table.set)
    design = design.with_parameters(settings, f"{where}.set")
    prepared = prepare(design, is_written_out=is_written_out)
    design, circuit, plan = prepared.design, prepared.circuit, prepared.plan

    free = frozenset(name for text in table.follow.values() for name in symbols(quantity_or_formula(text)))
    spans = [span for span in (table.over, table.family) if span]
    knobs = [find_knob(design, circuit, span.name, where, free) for span in spans]
    followers = [find_knob(design, circuit, name, f"{where}: follow") for name in table.follow]
    turned = [*knobs, *followers]
    if repeated := [knob.name for knob in turned if turned.count(knob) > 1]:
        raise InputError(f"{where}: {repeated[0]} is swept twice. Name it once.")
    axes = {knob: axis_of(span, knob, design, circuit, where) for span, knob in zip(spans, knobs, strict=True)}
    count = math.prod(len(axis.values) for axis in axes.values())
    if table.family and count > MAX_SWEEP_POINTS:
        raise InputError(f"{where}: {count:,} points pass the limit of {MAX_SWEEP_POINTS:,}. Use fewer values.")

    plots = _plots(table, plan, knobs[0], where)
    names = list(dict.fromkeys(name for plot in plots for name in plot))
    measures = {name: _swept_measure(name, table, plan, where) for name in names}
    shown = plan.only(names)
    swept_design = SweptDesign(design, circuit, shown, dict(zip(followers, table.follow.values(), strict=True)), where)
    warnings = [*circuit.notes, *_overridden(turned, given, shown)]
    effects = Effects(design, circuit, shown)
    for knob in turned:
        if knob.name.lower() not in free:
            warnings += effects.of_knob(knob.kind, knob.name, where, axes[knob].values if knob in axes else ())
    warnings += Effects(design, circuit, plan).of_settings()
    return SweepRequest(table, swept_design, axes, settings, measures, plots, warnings, plan)


def _plots(table: SweepTable, plan: Plan, swept: Knob, where: str) -> list[list[str]]:
    plots = [[plan.find(name, where) for name in plot] for plot in table.measures]
    if not plots:
        plots = [[name] for name in plan.measures if swept.kind != "frequency" or _is_at_a_frequency(name, plan)]
    for name in (plan.find(name, f"{where}: levels") for name in table.levels):
        if not any(name in plot for plot in plots):
            plots.append([name])
    if not plots:
        what = "a gain or a rejection" if swept.kind == "frequency" else "a [measures.NAME] table"
        raise InputError(f"{where}: there is nothing to plot against {swept.name}. Add {what} to the design.")
    for plot in plots:
        if len({plan.criteria[name].unit for name in plot}) > 1:
            raise InputError(f"{where}: {' and '.join(plot)} are in different units, so they cannot share a plot.")
    return plots


def _is_at_a_frequency(name: str, plan: Plan) -> bool:
    return any(traits.spot for traits in plan.only([name]).traits.values())


def _swept_measure(name: str, table: SweepTable, plan: Plan, where: str) -> SweptMeasure:
    measure, criteria = plan.measures[name], plan.criteria[name]
    written = [level for key, levels in table.levels.items() if key.lower() == name.lower() for level in levels]
    with located(f"{where}: levels.{name}", ValueError):
        # A level is read as a limit would be: in the measure's unit, or in dB for a ratio.
        as_limits = (measure.with_limits({"min": level, "max": None}) for level in written)
        levels = [criteria_of(each, plan.labels[name], "the level").min for each in as_limits]
    return SweptMeasure(
        **measure_fields(plan, name),
        about=measure.about,
        levels=[level for level in levels if level is not None],
        better=_better(criteria) if criteria.limited else plan.traits[name].better,
    )


def _better(criteria: Criteria) -> Literal["lower", "higher"] | None:
    if criteria.min is None:
        return "lower"
    return "higher" if criteria.max is None else None


def _overridden(turned: list[Knob], given: set[str], plan: Plan) -> Iterator[Finding]:
    for knob in (knob for knob in turned if knob.kind == "parameter"):
        if knob.name.lower() in given:
            yield Finding("overridden", f"{knob.name} is swept, so the value that was set for it is not used there.")
        for name, setting in plan.settings.items():
            if knob.name.lower() in dict(setting):
                yield Finding("overridden", f"{name} sets {knob.name} for itself, so it does not follow the sweep.")
