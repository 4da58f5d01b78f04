"""Sweeps in words, the same in the terminal and on the page, and as one table with a row to a point."""

import math
from collections.abc import Iterator
from typing import Any

from rich.console import Group, RenderableType

from cuffspice.commands.sweep.record import Axis, Crossing, Curve, Extreme, Series, SweepResult, Sweeps, SweptMeasure
from cuffspice.design.parameters import format_value
from cuffspice.design.quantity import format_quantity
from cuffspice.measures.criteria import Criteria
from cuffspice.report import wording
from cuffspice.report.console import plain, table_of

_CROSSED = {"min": "its minimum, {},", "max": "its maximum, {},", "level": "{}"}


def sweep_view(record: Sweeps) -> Group:
    """Each sweep's points, and what was found along them."""
    parts: list[RenderableType] = [plain(record.title, "bold")]
    if record.process:
        parts.append(plain(wording.process_line(record.process), "dim"))
    for name, sweep in record.sweeps.items():
        parts += ["", plain(f"{name}: {sweep.about}" if sweep.about else name, "bold")]
        parts += map(plain, conditions(sweep))
        parts.append(table_of(point_columns(sweep)))
        parts += [plain(marks, "dim")] if (marks := legend(sweep)) else []
        parts += map(plain, findings(sweep))
    return Group(*parts)


def curve_name(sweep: SweepResult, curve: Curve) -> str:
    """The family's value on this curve; nothing if there is no family."""
    return f"{sweep.family.name} = {format_value(curve.family, sweep.family.unit)}" if sweep.family else ""


def conditions(sweep: SweepResult) -> list[str]:
    """What holds throughout a sweep, beyond the design's own values."""
    held = [f"{name} = {format_value(value)}" for name, value in sweep.set.items()]
    held += [f"{name} = {formula}" for name, formula in sweep.follow.items()]
    lines = [f"With {', '.join(held)}."] if held else []
    if runs := sweep.curves[0].monte_carlo:
        judged = f" Yield is against the limits of {', '.join(sweep.limited)}, with its 95% interval."
        lines.append(f"Each point has the same {runs[0].samples:,} draws.{judged if sweep.limited else ''}")
    return lines


def point_columns(sweep: SweepResult) -> dict[str, list[str]]:
    """A row for each point. A value outside its limits is starred."""
    rows = [(curve, index) for curve in sweep.curves for index in range(len(sweep.over.values))]
    columns = {}  # a space ends each heading that a measure might have too
    if family := sweep.family:
        columns[f"{family.name} "] = [format_value(curve.family, family.unit) for curve, _ in rows]
    columns[f"{sweep.over.name} "] = [format_value(sweep.over.values[index], sweep.over.unit) for _, index in rows]
    for name, measure in sweep.measures.items():
        columns[name] = [_cell(curve.measures[name], index, measure) for curve, index in rows]
    if sweep.curves[0].monte_carlo and sweep.limited:
        columns["Yield "] = [wording.yield_text(curve.monte_carlo[n]) for curve, n in rows if curve.monte_carlo]
    return columns


def legend(sweep: SweepResult) -> str:
    """What the marks in the table of points mean."""
    marks = {"* outside its limits": sweep.limited, "in brackets, the mean ± sigma": sweep.curves[0].monte_carlo}
    return "; ".join(meaning for meaning, is_used in marks.items() if is_used)


def _cell(series: Series, index: int, measure: SweptMeasure) -> str:
    value = series.nominal[index]
    holds = Criteria(measure.unit, measure.min, measure.max).holds(math.nan if value is None else value)
    text = wording.value(value, measure) + ("" if holds else " *")
    if series.monte_carlo and (spread := series.monte_carlo[index]).mean is not None:
        text += f" ({wording.value(spread.mean, measure)} ± {format_quantity(spread.sigma, measure.unit, 3)})"
    return text


def findings(sweep: SweepResult) -> Iterator[str]:
    """For each measure on each curve, its best or its extremes, and its crossings."""
    for name, measure in sweep.measures.items():
        for curve in sweep.curves:
            series, axis = curve.measures[name], sweep.over
            extremes = {"best": series.best} if series.best else {"least": series.least, "greatest": series.greatest}
            parts = [_extreme(what, each, measure, axis) for what, each in extremes.items() if each]
            if not parts:
                known = [value for value in series.nominal if value is not None]
                parts = [f"stays at {wording.value(known[0], measure)}" if known else "has no value"]
            parts += [_crossing(crossing, measure, axis) for crossing in series.crossings]
            crossed = {crossing.level for crossing in series.crossings}
            parts += [
                f"no crossing of {wording.value(one, measure)} found" for one in measure.levels if one not in crossed
            ]
            yield f"{name}{f' ({curve_name(sweep, curve)})' if sweep.family else ''}: {'; '.join(parts)}."


def _extreme(what: str, extreme: Extreme, measure: SweptMeasure, axis: Axis) -> str:
    where = f"at {axis.name} = {format_value(extreme.at, axis.unit)}"
    if extreme.place == "null":
        return f"the unwanted response is nulled {where}" if measure.unit == "dB" else f"nulled {where}"
    caveat = {"end": " (an end)", "point": " (not refined)" if axis.continuous else ""}.get(extreme.place, "")
    return f"{what} {wording.value(extreme.value, measure)} {where}{caveat}"


def _crossing(crossing: Crossing, measure: SweptMeasure, axis: Axis) -> str:
    where = f"at {format_value(crossing.at, axis.unit)}"
    if crossing.at is None:
        where = "between " + " and ".join(format_value(end, axis.unit) for end in crossing.between)
    level = _CROSSED[crossing.of].format(wording.value(crossing.level, measure))
    return f"{'rises above' if crossing.rising else 'falls below'} {level} {where}"


def sweep_columns(record: Sweeps) -> dict[str, list[Any]]:
    """The sweep's name, what was swept, each measure, and their spreads and yields. What a row lacks is None."""
    measures = {name for sweep in record.sweeps.values() for name in sweep.measures}
    rows = [row for name, sweep in record.sweeps.items() for row in _rows(name, sweep, measures)]
    return {key: [row.get(key) for row in rows] for key in dict.fromkeys(key for row in rows for key in row)}


def _rows(name: str, sweep: SweepResult, measures: set[str]) -> Iterator[dict[str, Any]]:
    def heading(text: str) -> str:
        return f"{text} (sweep)" if text in measures else text

    for curve in sweep.curves:
        for index, at in enumerate(sweep.over.values):
            row: dict[str, Any] = {heading("sweep"): name, heading(sweep.over.name): at}
            if sweep.family:
                row[heading(sweep.family.name)] = curve.family
            for measure, series in curve.measures.items():
                row[measure] = series.nominal[index]
                if series.monte_carlo:
                    spread = series.monte_carlo[index]
                    row |= {f"{measure}.mean": spread.mean, f"{measure}.sigma": spread.sigma}
                    row |= {} if spread.yield_ is None else {f"{measure}.yield": spread.yield_}
            if curve.monte_carlo and sweep.limited:
                run = curve.monte_carlo[index]
                row[heading("yield")] = run.yield_
                row["yield.low"], row["yield.high"] = run.yield_interval
            if error := curve.errors[index]:
                row[heading("error")] = error
            yield row
