"""A sizing in words, the same in the terminal and on the page."""

import math
import shlex
from collections.abc import Iterator

from rich.console import RenderableType, group

from cuffspice.commands.optimize.record import Constraint, OptimizeResult, TradeOff
from cuffspice.design.parameters import Value, format_value, with_prefix
from cuffspice.design.quantity import format_quantity
from cuffspice.report import wording
from cuffspice.report.console import plain, table_of

_RELAXED = 0.01


@group()
def optimize_view(result: OptimizeResult) -> Iterator[RenderableType]:
    """The verdict, before and after, and what binds or conflicts."""
    yield plain(f"{verdict(result)}  {result.title}", "bold green" if result.feasible else "bold red")
    yield from (plain(f"  {failure}", "red") for failure in result.failures)
    yield from map(plain, method(result))
    if result.process:
        yield plain(wording.process_line(result.process), "dim")
    for heading, columns in tables(result):
        yield plain(heading, "bold")
        yield table_of(columns)
    options = shlex.join(word for name, value in result.parameters.items() for word in ("--set", f"{name}={value}"))
    yield plain(f"The answer as options: {options}", "dim")


def verdict(result: OptimizeResult) -> str:
    """In a word or two."""
    return "FEASIBLE" if result.feasible else "NOT FEASIBLE"


def method(result: OptimizeResult) -> Iterator[str]:
    """What was sought, and how it was confirmed."""
    aims = {"margin": "make the least margin large", "first feasible": "meet the limits"}
    aim = aims.get(result.aim, f"{result.aim} {result.objective} at nominal")
    yield f"Aim: {aim}. The search took {result.simulations:,} of its {result.budget:,} runs, from seed {result.seed}."
    tries = f" It was answer {result.confirmations}: the others fell short there." * (result.confirmations > 1)
    yield f"A full verify with seed {result.confirmation_seed} judged the answer.{tries}"
    if result.monte_carlo:
        yield wording.run_summary(result.monte_carlo)


def tables(result: OptimizeResult) -> Iterator[tuple[str, dict[str, list[str]]]]:
    """Each after its heading, with the columns that hold anything."""
    for heading, columns in _tables(result):
        yield heading, {name: cells for name, cells in columns.items() if any(cells)}


def _tables(result: OptimizeResult) -> Iterator[tuple[str, dict[str, list[str]]]]:
    if result.conflicts:
        yield "No point was found that meets these together. The best compromise misses each by", _conflicts(result)
    yield "Parameters", _parameters(result)
    yield "Measures", _measures(result)
    if result.binding:
        yield "What binds", _binding(result)
    if traced := result.trade_off:
        yield (
            f"{result.objective} against the {traced.side}imum of {traced.measure}, unconfirmed",
            _traced(result, traced),
        )


def _size(value: Value | None, unit: str) -> str:
    """A netlist's own parameter has no unit, and gets SPICE's prefix."""
    return format_value(value if unit or value is None else with_prefix(value, 4), unit)


def _parameters(result: OptimizeResult) -> dict[str, list[str]]:
    ranges = result.ranges.values()
    spans = [
        ", ".join(_size(each, x.unit) for each in x.choices)
        or " to ".join(_size(end, x.unit) for end in (x.min, x.max))
        for x in ranges
    ]
    after = zip(result.parameters.values(), ranges, strict=True)
    return {
        "Parameter": list(result.ranges),
        "Range": [
            span + (f", by {_size(x.step, x.unit)}" if x.step else "") for span, x in zip(spans, ranges, strict=True)
        ],
        "Before": [_size(each.before, each.unit) for each in ranges],
        "After": [_size(value, each.unit) for value, each in after],
    }


def _measures(result: OptimizeResult) -> dict[str, list[str]]:
    pairs = [(result.measures[name], before) for name, before in result.before.items()]
    earlier = [after.model_copy(update=dict(before)) for after, before in pairs]
    return {
        "Measure": list(result.before),
        "Limits": [wording.limits(after) for after, _ in pairs],
        "Before": [wording.nominal(each) + " FAIL" * (not each.passed) for each in earlier],
        "at corners": [wording.corner_range(each) for each in earlier],
        "After": [wording.nominal(after) for after, _ in pairs],
        "at corners ": [wording.corner_range(after) for after, _ in pairs],
        "Result": [wording.status(after) for after, _ in pairs],
        "Mean ± sigma": [wording.spread(after) for after, _ in pairs],
        "Yield": [wording.percent(after.monte_carlo.yield_) if after.monte_carlo else "" for after, _ in pairs],
    }


def _demand(each: Constraint) -> str:
    if each.side is None:
        return {"saturation": f"{each.name} in saturation (active, if bipolar)", "stability": "stability"}.get(
            each.kind, f"a result ({each.name})"
        )
    subject = {"3 sigma": f"3σ of {each.name}", "range": f"parameter {each.name}"}.get(each.kind, each.name)
    return f"{subject} {'≥' if each.side == 'min' else '≤'} {format_quantity(each.limit, each.unit)}"


def _constraints(found: list[Constraint]) -> dict[str, list[str]]:
    return {
        "Demand": [_demand(each) for each in found],
        "Where": [each.where for each in found],
        "Value": ["" if each.value is None else format_quantity(each.value, each.unit) for each in found],
    }


def _conflicts(result: OptimizeResult) -> dict[str, list[str]]:
    def miss(each: Constraint) -> str:
        if each.value is None or each.limit is None:
            return ""
        share = f" ({abs(each.value / each.limit - 1):.1%})" if each.limit and each.unit != "dB" else ""
        return format_quantity(abs(each.value - each.limit), each.unit, 3) + share

    return _constraints(result.conflicts) | {"Misses by": [miss(each) for each in result.conflicts]}


def _binding(result: OptimizeResult) -> dict[str, list[str]]:
    def buys(each: Constraint) -> str:
        if not each.price or not result.objective:
            return ""
        gain = each.price * _RELAXED
        return f"{gain * 20 / math.log(10):.2g} dB" if result.measures[result.objective].unit == "dB" else f"{gain:.2%}"

    heading = f"1% (0.09 dB) looser improves {result.objective} by about"
    return _constraints(result.binding) | (
        {heading: [buys(each) for each in result.binding]} if result.objective else {}
    )


def _traced(result: OptimizeResult, traced: TradeOff) -> dict[str, list[str]]:
    objective, points = result.measures[str(result.objective)], traced.points
    return {
        "Limit": [format_quantity(each.limit, traced.unit) for each in points],
        f"{result.objective} ": [wording.value(x.objective, objective) if x.feasible else "none found" for x in points],
    } | {
        name: [format_value(each.parameters[name], own.unit) if each.feasible else "" for each in points]
        for name, own in result.ranges.items()
    }
