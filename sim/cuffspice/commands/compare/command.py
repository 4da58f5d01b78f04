"""The function `compare`, and the result that it returns."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from cuffspice.commands.arguments import DesignLike, PathLike
from cuffspice.commands.compare import view as text
from cuffspice.commands.compare.options import CompareOptions
from cuffspice.commands.compare.record import ComparisonRecord
from cuffspice.commands.compare.run import choose_measures, compare_designs, share_settings
from cuffspice.commands.compare.view import html_page
from cuffspice.commands.load.command import load_design
from cuffspice.commands.option import takes
from cuffspice.commands.result import Result, run_and_save
from cuffspice.commands.verify.junit import write_junit
from cuffspice.design.design import Design
from cuffspice.errors import InputError
from cuffspice.report.blocks import Block
from cuffspice.store.verdict import Verdict

_WITH_SETTINGS = re.compile(r"(.+?):(\s*\w+\s*=.*)", re.DOTALL)


class Comparison(Result[ComparisonRecord]):
    """The result of `compare`: several designs, verified side by side."""

    _name = "compare"
    passed: bool
    measures: list[str]
    designs: dict[str, Verdict]

    def to_table(self) -> dict[str, list[Any]]:
        """Return a row for each measure of each design. `design_yield` is against all of that design's limits."""
        return text.value_table(self._record).values()

    def to_html(self) -> str:
        return html_page(self._record)

    def __repr__(self) -> str:
        return f"<Comparison of {', '.join(self.designs)}>"

    def _summary(self) -> Iterable[Block]:
        return [text.side_by_side(self._record), *text.remarks(self._record)]


@takes(CompareOptions)
def compare(options: CompareOptions) -> Comparison:
    """Verify two designs or more with one seed, and set them side by side.

    A value in `set` goes to each design that has the parameter and has not set it.

    Returns:
        Each design's verdict by its label, and the measures that are set side by side.

    Example:
        >>> result = cuffspice.compare(["quasi-tripole", "true-tripole"], measures="sir", samples=0)
        >>> result.exit_status
        0
    """
    labelled = {label: _load(each, options.process) for label, each in _labelled(options.designs).items()}
    designs, warnings = share_settings(labelled, options.set or {})
    shown = choose_measures(designs, [options.measures] if isinstance(options.measures, str) else options.measures)
    inputs = [design.netlist.resolve() for design in designs.values()]
    with options.open_pool() as pool:
        result = run_and_save(
            lambda: Comparison(compare_designs(designs, shown, warnings, options, pool), inputs), options.out
        )
    write_junit(options.junit, result.designs)
    return result


def _labelled(designs: Sequence[DesignLike] | Mapping[str, DesignLike]) -> dict[str, DesignLike]:
    if isinstance(designs, str | os.PathLike | Design) or len(designs) < 2:
        raise InputError("compare: give a list of two designs or more. For one, use verify.")
    if isinstance(designs, Mapping):
        return dict(designs)
    labelled: dict[str, DesignLike] = {}
    for design in designs:
        if isinstance(design, Design):
            settings = ",".join(f"{name}={value}" for name, value in design.settings.items())
            label = f"{design.source}:{settings}" if settings else design.source
        elif isinstance(design, Mapping):
            label = str(design.get("title") or f"design {len(labelled) + 1}")
        else:
            label = os.fspath(design)
        if label in labelled:
            raise InputError(f"compare: '{label}' is given twice. Give one of them settings, as in {label}:NAME=VALUE.")
        labelled[label] = design
    return labelled


def _load(design: DesignLike, process: PathLike | None) -> Design:
    if not isinstance(design, str) or not (match := _WITH_SETTINGS.fullmatch(design)):
        return load_design(design, process=process)
    pairs = [assignment.partition("=") for assignment in match[2].split(",")]
    settings = {name.strip(): value.strip() for name, _, value in pairs}
    if not all(settings) or not all(settings.values()):
        raise InputError(f"{design}: write a design's own settings as DESIGN:NAME=VALUE,NAME=VALUE.")
    own_process = next((settings.pop(name) for name in list(settings) if name.lower() == "process"), process)
    return load_design(match[1], process=own_process).with_parameters(settings, design)
