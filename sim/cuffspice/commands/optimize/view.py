"""Show a sizing, in the terminal and on a page."""

import shlex
from collections.abc import Iterator
from functools import partial
from operator import itemgetter
from typing import Any

import numpy as np

from cuffspice.charts import INK, LIMIT, SAMPLE, Axes, si_prefixes, svg
from cuffspice.commands.optimize.record import Constraint, OptimizeResult, ParameterRange, TradeOff, TradeOffPoint
from cuffspice.design.parameters import Value, format_value, with_prefix
from cuffspice.design.quantity import format_quantity
from cuffspice.report import wording
from cuffspice.report.blocks import Block, Bullets, Gallery, Heading, Line, Picture, Title, section
from cuffspice.report.columns import Column, Table, fields, named_table
from cuffspice.report.html import page_of
from cuffspice.report.measure_table import measure_columns
from cuffspice.store.verdict import MeasureResult

_RELAXED = 0.01
_LOWEST_MARGIN = -1.0


def summary(result: OptimizeResult) -> Iterator[Block]:
    yield Title(result.title, "FEASIBLE", "green") if result.feasible else Title(result.title, "NOT FEASIBLE", "red")
    yield Bullets(result.failures, "red")
    yield from _method(result)
    yield from wording.process_notice(result.process)
    if result.conflicts:
        yield Heading("No point was found that meets these together. The best compromise misses each by")
        yield Table([*_CONSTRAINT_COLUMNS, Column("Misses by", _miss)], result.conflicts)
    yield from section("Parameters", parameter_table(result))
    yield from section("Measures", _measure_table(result))
    if result.binding:
        price = Column(f"1% (0.09 dB) looser improves {result.objective} by about", partial(_improvement, result))
        yield from section("What binds", Table([*_CONSTRAINT_COLUMNS, price], result.binding))
    if trade_off := result.trade_off:
        yield Heading(f"{result.objective} against the {trade_off.side}imum of {trade_off.measure}, unconfirmed")
        yield _trade_off_table(result, trade_off)
    options = shlex.join(word for name, value in result.parameters.items() for word in ("--set", f"{name}={value}"))
    yield Line(f"The answer as options: {options}", "dim")


def _method(result: OptimizeResult) -> Iterator[str]:
    aims = {"margin": "make the least margin large", "first feasible": "meet the limits"}
    aim = aims.get(result.aim, f"{result.aim} {result.objective} at nominal")
    yield f"Aim: {aim}. The search took {result.simulations:,} of its {result.budget:,} runs, from seed {result.seed}."
    tries = f" It was answer {result.confirmations}: the others fell short there." if result.confirmations > 1 else ""
    yield f"A full verify with seed {result.confirmation_seed} judged the answer.{tries}"
    if result.monte_carlo:
        yield wording.run_summary(result.monte_carlo)


def _size(value: Value | None, unit: str) -> str:
    """Return a parameter's value. A netlist's own parameter has no unit, and gets SPICE's prefix."""
    return format_value(value if unit or value is None else with_prefix(value, 4), unit)


def _range(allowed: ParameterRange) -> str:
    choices = ", ".join(_size(choice, allowed.unit) for choice in allowed.choices)
    span = choices or f"{_size(allowed.min, allowed.unit)} to {_size(allowed.max, allowed.unit)}"
    return f"{span}, by {_size(allowed.step, allowed.unit)}" if allowed.step else span


def parameter_table(result: OptimizeResult) -> Table[Any]:
    """Return a row for each parameter, which holds its range and its new value."""
    columns: list[Column[Any]] = [
        Column("Range", _range, fields("unit", "min", "max")).of(itemgetter(0)),
        Column[Any]("Before", lambda each: _size(each.before, each.unit), fields("before")).of(itemgetter(0)),
        Column("After", lambda row: _size(row[1], row[0].unit), {"after": itemgetter(1)}),
    ]
    rows = {name: (result.ranges[name], after) for name, after in result.parameters.items()}
    return named_table("Parameter", columns, rows)


def _before(measure: MeasureResult) -> str:
    return wording.nominal(measure) + ("" if measure.passed else " FAIL")


def _measure_table(result: OptimizeResult) -> Table[Any]:
    """Return the table of measures, with two more columns for the design's own values."""
    limits, *after = (each.of(itemgetter(1)) for each in measure_columns(Nominal="After", Corners="at corners"))
    before = (
        each.of(itemgetter(0)) for each in (Column("Before", _before), Column("at corners", wording.corner_range))
    )
    rows = {
        name: (result.measures[name].model_copy(update=dict(earlier)), result.measures[name])
        for name, earlier in result.before.items()
    }
    return named_table("Measure", [limits, *before, *after], rows)


def _demand(constraint: Constraint) -> str:
    name = constraint.name
    if constraint.side is None:
        demands = {"saturation": f"{name} in saturation (active, if bipolar)", "stability": "stability"}
        return demands.get(constraint.kind, f"a result ({name})")
    subject = {"3 sigma": f"3σ of {name}", "range": f"parameter {name}"}.get(constraint.kind, name)
    return f"{subject} {'≥' if constraint.side == 'min' else '≤'} {format_quantity(constraint.limit, constraint.unit)}"


_CONSTRAINT_COLUMNS: list[Column[Constraint]] = [
    Column("Demand", _demand),
    Column("Where", lambda each: each.where),
    Column("Value", lambda each: "" if each.value is None else format_quantity(each.value, each.unit)),
]


def _miss(constraint: Constraint) -> str:
    share = "" if constraint.relative_miss is None else f" ({constraint.relative_miss:.1%})"
    return "" if constraint.miss is None else format_quantity(constraint.miss, constraint.unit, 3) + share


def _improvement(result: OptimizeResult, constraint: Constraint) -> str:
    if not (constraint.price and result.objective):
        return ""
    in_decibels = result.measures[result.objective].unit == "dB"
    improvement = constraint.improvement(_RELAXED, in_decibels)
    return f"{improvement:.2g} dB" if in_decibels else f"{improvement:.2%}"


def _trade_off_table(result: OptimizeResult, trade_off: TradeOff) -> Table[TradeOffPoint]:
    def objective(point: TradeOffPoint) -> str:
        measure = result.measures[str(result.objective)]
        return wording.value(point.objective, measure) if point.feasible else "none found"

    def parameter(name: str, point: TradeOffPoint) -> str:
        return format_value(point.parameters[name], result.ranges[name].unit) if point.feasible else ""

    columns: list[Column[TradeOffPoint]] = [
        Column("Limit", lambda point: format_quantity(point.limit, trade_off.unit)),
        Column(str(result.objective), objective),
        *(Column(name, partial(parameter, name)) for name in result.ranges),
    ]
    return Table(columns, trade_off.points)


def html_page(result: OptimizeResult) -> str:
    plots = {"The least margin, as the search went": partial(_draw_margins, result)}
    if result.objective:
        plots[f"{result.objective}, as the search went"] = partial(_draw_objective, result)
    if (trade_off := result.trade_off) and any(point.feasible for point in trade_off.points):
        plots[f"{result.objective} against {trade_off.measure}"] = partial(_draw_trade_off, result, trade_off)
    explanation = (
        "Each point is judged under the few corners and worst cases that the search was then working on. "
        "A jump is where it added one, or started afresh elsewhere."
    )
    pictures = Gallery([Picture(caption, svg(draw)) for caption, draw in plots.items()])
    return page_of(result, [*summary(result), Heading("The search"), explanation, pictures])


def _scatter(axes: Axes, result: OptimizeResult, heights: object) -> None:
    runs, _, margins = np.array(result.course, float).T
    for meets, colour, label in ((margins < 0, SAMPLE, "misses"), (margins >= 0, INK, "meets those worked on")):
        axes.plot(runs[meets], np.asarray(heights)[meets], ".", color=colour, label=label)
    axes.set(xlabel="Runs", xlim=(0, None))


def _draw_margins(result: OptimizeResult, axes: Axes) -> None:
    _scatter(axes, result, [100 * max(margin, _LOWEST_MARGIN) for _, _, margin in result.course])
    axes.axhline(0, color=LIMIT, ls="--", lw=0.8)
    axes.set_ylabel("Least margin (%, cut off at -100)")
    axes.legend()


def _draw_objective(result: OptimizeResult, axes: Axes) -> None:
    name = str(result.objective)
    values = np.array(result.course, float)[:, 1]
    _scatter(axes, result, values)
    axes.axhline(result.measures[name].nominal or 0, color=LIMIT, ls="--", lw=0.8, label="the answer")
    axes.set_ylabel(wording.with_unit(name, result.measures[name].unit))
    if np.nanmin(values) > 0 and np.nanmax(values) > 20 * np.nanmin(values):
        axes.set_yscale("log")
    si_prefixes(axes.yaxis)
    axes.legend()


def _draw_trade_off(result: OptimizeResult, trade_off: TradeOff, axes: Axes) -> None:
    points = sorted((point.limit, point.objective) for point in trade_off.points if point.feasible)
    axes.plot(*np.array(points, float).T, "o-", color=INK)
    axes.set_xlabel(wording.with_unit(f"{trade_off.side.capitalize()}imum of {trade_off.measure}", trade_off.unit))
    axes.set_ylabel(wording.with_unit(str(result.objective), result.measures[str(result.objective)].unit))
    si_prefixes(axes.xaxis, axes.yaxis)
