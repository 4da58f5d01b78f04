"""Define the options of `sweep`."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, TypeAlias

from cuffspice.commands.option import Option, assignments, split_names
from cuffspice.commands.options import DesignArgument, WithCluster, WithDraws, WithProcess

Span: TypeAlias = str | Mapping[str, str | Iterable[object]]


def _levels(words: list[str]) -> dict[str, list[str]]:
    by_measure: dict[str, list[str]] = {}
    for name, values in assignments("--level", words):
        by_measure.setdefault(name, []).extend(values.split(","))
    return by_measure


@dataclass(frozen=True)
class SweepOptions(WithProcess, WithDraws, WithCluster):
    design: DesignArgument
    over: Annotated[
        Span | None,
        Option(
            "NAME=1k,2k,5k or NAME=1k..5k[:log][:POINTS], for a parameter, a .param, an element, temperature (°C) or "
            "frequency (Hz). Or the name of one of the design's own sweeps; by default they all run.",
            "[OVER]",
            'It may be a mapping, as {"r1": [1e3, 2e3]}.',
        ),
    ] = None
    family: Annotated[Span | None, Option("A second name and its values, for a curve each.", "[FAMILY]")] = None
    _: KW_ONLY
    measures: Annotated[
        str | Sequence[str | Sequence[str]] | None,
        Option(
            "Show only these measures.",
            "NAMES",
            "Names in an inner list share a plot.",
            flag="--measure",
            repeated=split_names,
        ),
    ] = None
    levels: Annotated[
        Mapping[str, object] | None,
        Option(
            "Find where a measure crosses this value, besides its limits.",
            "MEASURE=VALUE",
            flag="--level",
            repeated=_levels,
        ),
    ] = None
    follow: Annotated[
        Mapping[str, str] | None,
        Option(
            "Set a name by a formula of the swept ones.",
            "NAME=FORMULA",
            repeated=lambda words: dict(assignments("--follow", words)),
        ),
    ] = None
    samples: Annotated[
        int | None, Option("Monte Carlo samples at each point, on the same draws. By default the sweep's own, or none.")
    ] = None
    refine: Annotated[bool, Option("Simulate between the points for extremes and crossings.")] = True
