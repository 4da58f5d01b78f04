"""The function `sweep`, and the result that it returns."""

from collections.abc import Iterable
from typing import Any

from pydantic import ValidationError

from cuffspice.commands.option import takes
from cuffspice.commands.result import Result, run_and_save
from cuffspice.commands.sweep import text
from cuffspice.commands.sweep.options import Span, SweepOptions
from cuffspice.commands.sweep.record import Series, SweepResult, Sweeps
from cuffspice.commands.sweep.request import check_sweep
from cuffspice.commands.sweep.run import Sweeper
from cuffspice.design.design import Design
from cuffspice.design.parameters import Value
from cuffspice.design.sweeps import SweepTable
from cuffspice.errors import InputError, unknown
from cuffspice.report.blocks import Block, Gallery
from cuffspice.report.notebook import notebook_view

_TABLE_KEYS = ("family", "measures", "levels", "follow", "samples")
"""The options that take the place of a key of a [sweeps] table."""


class Trend(Series):
    """A series, with the values `x` that it was swept over."""

    x: list[Value]


class Sweep(Result[Sweeps]):
    """The result of `sweep`: each measure against what was swept."""

    _name = "sweep"
    design: str
    sweeps: dict[str, SweepResult]
    versions: dict[str, str]

    def series(self, measure: str, family: object = None) -> Trend:
        """Return one measure along one curve.

        Args:
            measure: The measure's name.
            family: The family's value on that curve, where the sweep has a family.

        Returns:
            Its `nominal` values over `x`, and its `best`, `least`, `greatest` and `crossings`.
        """
        names = [name for sweep in self.sweeps.values() for name in sweep.measures]
        if measure.lower() not in map(str.lower, names):
            raise unknown("series", "measure", measure, names)
        found = [
            Trend(x=sweep.over.values, **dict(series))
            for sweep in self.sweeps.values()
            for curve in sweep.curves
            for name, series in curve.measures.items()
            if name.lower() == measure.lower() and (family is None or curve.family == family)
        ]
        if len(found) != 1:
            raise InputError(
                f"series: {len(found)} curves of {measure} match. Run one sweep, and give family= one of its values."
            )
        return found[0]

    def to_table(self) -> dict[str, list[Any]]:
        """Return a row for each point: the columns of sweep.csv."""
        return text.point_values(self._record)

    def to_html(self) -> str:
        from cuffspice.commands.sweep.page import html_page  # late: it imports matplotlib

        return html_page(self._record)

    def __repr__(self) -> str:
        return f"<Sweep of {self.design}: {', '.join(self.sweeps)}>"

    def _summary(self) -> Iterable[Block]:
        return text.summary(self._record)

    def _repr_html_(self) -> str:
        from cuffspice.commands.sweep.page import sweep_pictures

        pictures = [picture for sweep in self.sweeps.values() for picture in sweep_pictures(sweep)]
        return notebook_view([*self._summary(), Gallery(pictures)], self.warnings)


@takes(SweepOptions)
def sweep(options: SweepOptions) -> Sweep:
    """Measure a design along a parameter, a .param, an element's value, `temperature` (°C) or `frequency` (Hz).

    Returns:
        The curves of each sweep, with their extremes and crossings.

    Example:
        >>> result = cuffspice.sweep("true-tripole", {"g1": [1, 2]}, measures="eng_gain")
        >>> [round(gain, 6) for gain in result.series("eng_gain").nominal]
        [2.0, 3.0]
    """
    design = options.load(options.design)
    given = {key: getattr(options, key) for key in _TABLE_KEYS if getattr(options, key) is not None}
    requests = {
        name: check_sweep(design, table, where, is_written_out=options.out is not None)
        for name, (table, where) in _tables(design, options.over, given).items()
    }
    inputs = [path for request in requests.values() for path in request.swept_design.circuit.files]
    with options.open_pool() as pool:
        return run_and_save(lambda: Sweep(Sweeper(pool, options).run(design, requests), inputs), options.out)


def _tables(design: Design, over: Span | None, given: dict[str, Any]) -> dict[str, tuple[SweepTable, str]]:
    """Return the sweeps to run, by name, each with its place for messages."""
    own = design.file.sweeps
    chosen = [name for name in own if over is None or (isinstance(over, str) and name.lower() == over.lower())]
    if over is None and not chosen:
        raise InputError(
            f"{design.path}: it names no sweep. Say what to sweep, as in temperature=0..85, or add a [sweeps.NAME] table."
        )
    try:
        asked = SweepTable.model_validate({"over": "any" if chosen else over, **given})
    except ValidationError as error:
        problem = error.errors()[0]
        reason = problem["ctx"]["error"] if problem["type"] == "value_error" else problem["msg"]
        raise InputError(f"sweep: {problem['loc'][0]}: {reason}.") from error
    if chosen:
        changes = {key: getattr(asked, key) for key in given}
        return {name: (own[name].model_copy(update=changes), f"{design.path}: sweeps.{name}") for name in chosen}
    if own and not asked.over.values and asked.over.name.lower() not in map(str.lower, design.declared):
        raise unknown(design.path, "sweep", asked.over.name, own)
    return {asked.over.name: (asked, "sweep")}
