"""Describe sweeps, in the terminal and on their page, and as one table with a row for each point."""

from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

from cuffspice.commands.sweep.record import Axis, Crossing, Curve, Extreme, SweepResult, Sweeps, SweptMeasure
from cuffspice.design.parameters import Value, format_value
from cuffspice.report import wording
from cuffspice.report.blocks import Block, Heading, Line, Title
from cuffspice.report.columns import Column, Table, fields
from cuffspice.variation.records import Distribution, MonteCarlo

_CROSSED = {"min": "its minimum, {},", "max": "its maximum, {},", "level": "{}"}


class _Point(NamedTuple):
    curve: Curve
    place: int
    at: Value

    @property
    def error(self) -> str | None:
        return self.curve.errors[self.place] or None

    @property
    def run(self) -> MonteCarlo:
        assert self.curve.monte_carlo
        return self.curve.monte_carlo[self.place]


def summary(record: Sweeps) -> Iterator[Block]:
    yield Title(record.title)
    yield from wording.process_notice(record.process)
    for name, sweep in record.sweeps.items():
        yield from ["", *introduction(name, sweep), *points(sweep), *findings(sweep)]


def curve_name(sweep: SweepResult, curve: Curve) -> str:
    return f"{sweep.family.name} = {format_value(curve.family, sweep.family.unit)}" if sweep.family else ""


def introduction(name: str, sweep: SweepResult) -> Iterator[Block]:
    """Yield a sweep's heading, and what holds throughout it beyond the design's own values."""
    yield Heading(f"{name}: {sweep.about}" if sweep.about else name)
    held = [f"{parameter} = {format_value(value)}" for parameter, value in sweep.set.items()]
    held += [f"{parameter} = {formula}" for parameter, formula in sweep.follow.items()]
    if held:
        yield f"With {', '.join(held)}."
    if runs := sweep.curves[0].monte_carlo:
        judged = f" Yield is against the limits of {', '.join(sweep.limited)}, with its 95% interval."
        yield f"Each point has the same {runs[0].samples:,} draws.{judged if sweep.limited else ''}"


def points(sweep: SweepResult) -> Iterator[Block]:
    yield _point_table(sweep)
    marks = {"* outside its limits": sweep.limited, "in brackets, the mean ± sigma": sweep.curves[0].monte_carlo}
    if legend := "; ".join(meaning for meaning, is_used in marks.items() if is_used):
        yield Line(legend, "dim")


def point_values(record: Sweeps) -> dict[str, list[Any]]:
    """Return the values of all sweeps' tables, one under another. What a sweep lacks is None."""
    measures = {name for sweep in record.sweeps.values() for name in sweep.measures}
    rows = []
    for name, sweep in record.sweeps.items():
        values = _point_table(sweep, name, measures).values()
        rows += [dict(zip(values, row, strict=True)) for row in zip(*values.values(), strict=True)]
    return {key: [row.get(key) for row in rows] for key in dict.fromkeys(key for row in rows for key in row)}


def _point_table(sweep: SweepResult, name: str = "", taken: Collection[str] = ()) -> Table[_Point]:
    """Return a row for each point. A key is marked "(sweep)" where a measure has `taken` it."""

    def key(text: str) -> str:
        return f"{text} (sweep)" if text in taken else text

    over, family = sweep.over, sweep.family
    rows = [_Point(curve, place, at) for curve in sweep.curves for place, at in enumerate(over.values)]
    columns: list[Column[_Point]] = [Column(values={key("sweep"): lambda _: name, key(over.name): lambda row: row.at})]
    if family:
        values = {key(family.name): lambda row: row.curve.family}
        columns.append(Column(family.name, lambda row: format_value(row.curve.family, family.unit), values))
    columns.append(Column(over.name, lambda row: format_value(row.at, over.unit)))
    columns += [_measure_column(sweep, measure) for measure in sweep.measures]
    if sweep.has_yield:
        values = {
            key("yield"): lambda row: row.run.yield_,
            "yield.low": lambda row: row.run.yield_interval[0],
            "yield.high": lambda row: row.run.yield_interval[1],
        }
        columns.append(Column("Yield", lambda row: wording.yield_text(row.run), values))
    if any(row.error for row in rows):
        columns.append(Column(values={key("error"): lambda row: row.error}))
    return Table(columns, rows)


def _measure_column(sweep: SweepResult, name: str) -> Column[_Point]:
    """Return one measure's column, in which a value outside its limits is starred."""
    measure = sweep.measures[name]

    def nominal(row: _Point) -> float | None:
        return row.curve.measures[name].nominal[row.place]

    def samples(row: _Point) -> Distribution | None:
        distributions = row.curve.measures[name].monte_carlo
        return distributions[row.place] if distributions else None

    def text(row: _Point) -> str:
        cell = wording.value(nominal(row), measure) + ("" if measure.holds(nominal(row)) else " *")
        if (spread := samples(row)) and spread.mean is not None:
            cell += f" ({wording.mean_and_sigma(spread.mean, spread.sigma, measure)})"
        return cell

    if not sweep.curves[0].monte_carlo:
        return Column(name, text, {name: nominal})
    figures = ["mean", "sigma", "yield_"] if name in sweep.limited else ["mean", "sigma"]
    sampled: Column[Any] = Column(values=fields(*figures, prefix=f"{name}."))
    return Column(name, text, {name: nominal, **sampled.of(samples).values})


def findings(sweep: SweepResult) -> Iterator[str]:
    """Yield a line for each measure on each curve: its best or its extremes, and its crossings."""
    for name, measure in sweep.measures.items():
        for curve in sweep.curves:
            series, axis = curve.measures[name], sweep.over
            parts = [_extreme(what, each, measure, axis) for what, each in series.extremes.items()]
            if not parts:
                known = [value for value in series.nominal if value is not None]
                parts = [f"stays at {wording.value(known[0], measure)}" if known else "has no value"]
            parts += [_crossing(crossing, measure, axis) for crossing in series.crossings]
            crossed = {crossing.level for crossing in series.crossings}
            missed = [level for level in measure.levels if level not in crossed]
            parts += [f"no crossing of {wording.value(level, measure)} found" for level in missed]
            subject = f"{name} ({curve_name(sweep, curve)})" if sweep.family else name
            yield f"{subject}: {'; '.join(parts)}."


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
