"""Define the function `sweep`."""

from typing import Any

from pydantic import ValidationError

from cuffspice.commands.option import takes
from cuffspice.commands.result import run_and_save
from cuffspice.commands.sweep.options import Span, SweepOptions
from cuffspice.commands.sweep.request import check_sweep
from cuffspice.commands.sweep.result import Sweep
from cuffspice.commands.sweep.run import Sweeper
from cuffspice.design.design import Design
from cuffspice.design.sweeps import SweepTable
from cuffspice.errors import InputError, unknown

_TABLE_KEYS = ("family", "measures", "levels", "follow", "samples")
"""The options that take the place of a key of a [sweeps] table."""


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
