"""The function `sweep`."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

from pydantic import ValidationError

from cuffspice.commands.arguments import DesignLike, PathLike, Settings
from cuffspice.commands.documented import documented
from cuffspice.commands.load.command import load
from cuffspice.commands.result import run_and_save
from cuffspice.commands.sweep.request import check_sweep
from cuffspice.commands.sweep.result import Sweep
from cuffspice.commands.sweep.run import Sweeper
from cuffspice.design.design import Design
from cuffspice.design.sweeps import SweepTable
from cuffspice.engine.cluster import Scheduler, open_pool
from cuffspice.engine.progress import Progress, silent
from cuffspice.errors import InputError, unknown
from cuffspice.limits import DEFAULT_TIMEOUT
from cuffspice.variation.build import Vary
from cuffspice.variation.draws import check_seed

SpanLike: TypeAlias = str | Mapping[str, str | Iterable[object]]
"""As the command line takes it, "turns=1..30:log", or a name with its values: {"turns": [1, 2, 5]}."""


@documented
def sweep(
    design: DesignLike,
    over: SpanLike | None = None,
    family: SpanLike | None = None,
    *,
    measures: str | Sequence[str | Sequence[str]] | None = None,
    levels: Mapping[str, object] | None = None,
    follow: Mapping[str, str] | None = None,
    set: Settings | None = None,
    process: PathLike | None = None,
    samples: int | None = None,
    seed: int = 1,
    vary: Vary = "all",
    refine: bool = True,
    workers: int | None = None,
    scheduler: "Scheduler | None" = None,
    timeout: float = DEFAULT_TIMEOUT,
    out: PathLike | None = None,
    progress: Progress = silent,
) -> Sweep:
    """Measure a design along a parameter, a .param, an element's value, `temperature` (°C) or `frequency` (Hz).

    Args:
        over: What to sweep, as in "r1=1k..10k:log:5" or {"r1": [1e3, 2e3]}, or the name of one of the design's own sweeps.
            By default they all run.
        family: A second name and its values, for a curve each.
        measures: Those to show. Names in an inner list share a plot.
        levels: Values of measures, in their units, to find the crossings of, besides their limits.
        follow: Further names, each set by a formula of the swept ones.
        samples: How many Monte Carlo samples at each point, on the same draws. By default, the sweep's own number or none.
        refine: Whether to find extremes and crossings by simulating between the points.

    Example:
        >>> result = cuffspice.sweep("true-tripole", {"g1": [1, 2]}, measures="eng_gain")
        >>> [round(gain, 6) for gain in result.series("eng_gain").nominal]
        [2.0, 3.0]
    """
    check_seed(seed)
    loaded = load(design, set=set, process=process)
    given = {"family": family, "measures": measures, "levels": levels, "follow": follow, "samples": samples}
    tables = _tables(loaded, over, {key: value for key, value in given.items() if value is not None})
    requests = {name: check_sweep(loaded, table, where) for name, (table, where) in tables.items()}
    inputs = [path for request in requests.values() for path in request.swept_design.circuit.files]
    with open_pool(workers, timeout, scheduler) as pool:
        sweeper = Sweeper(pool, seed, vary, refine, progress)
        return run_and_save(lambda: Sweep(sweeper.run(loaded, requests), inputs), out)


def _tables(design: Design, over: SpanLike | None, given: dict[str, Any]) -> dict[str, tuple[SweepTable, str]]:
    """The sweeps to run, by name, each with its place for messages."""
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
        raise InputError(f"sweep: {problem['loc'][0]}: {problem['msg'].removeprefix('Value error, ')}.") from error
    if chosen:
        changes = {key: getattr(asked, key) for key in given}
        return {name: (own[name].model_copy(update=changes), f"{design.path}: sweeps.{name}") for name in chosen}
    if own and not asked.over.values and asked.over.name.lower() not in map(str.lower, design.declared):
        raise unknown(design.path, "sweep", asked.over.name, own)
    return {asked.over.name: (asked, "sweep")}
