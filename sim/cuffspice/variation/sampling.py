"""Simulate samples in ngspice."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cuffspice.arrays import Floats
from cuffspice.engine.ngspice.bench import Bench, State
from cuffspice.engine.ngspice.session import Session
from cuffspice.engine.pool import Failure, Pool
from cuffspice.errors import InputError, SimulatorError
from cuffspice.measures.plan import Plan, Setting
from cuffspice.measures.responses import Reading
from cuffspice.measures.sharing import SharedSweeps
from cuffspice.netlist.physical import impossible_coupling
from cuffspice.variation.draws import BLOCK, Variation

_ALTER_TOLERANCE = 1e-4
_ROUNDING = 1e-11


@dataclass(frozen=True)
class SampleJob:
    """Takes rows of standard normal numbers to readings. Each worker loads the circuit once and alters it."""

    variation: Variation
    plan: Plan
    reload: bool = False

    def start(self, session: Session) -> Callable[[Sequence[Floats]], Iterator[dict[str, Reading] | Failure]]:
        changing = {variable.symbol for variable in self.variation.variables} | self.plan.set_parameters
        bench = Bench(session, self.variation.circuit, changing, reload=self.reload, about=self.plan.probed)
        shared = {setting: SharedSweeps(bench) for setting in set(self.plan.settings.values())}
        if not self.reload:
            # A nominal pass shows which AC analyses can be shared.
            small_signal = self.plan.only([name for name, measure in self.plan.measures.items() if measure.drives])
            _read(small_signal, bench, shared, {setting: bench.points(dict(setting), 1)[0] for setting in shared})
        for responses in shared.values():
            responses.merge()

        def run(rows: Sequence[Floats]) -> Iterator[dict[str, Reading] | Failure]:
            deviations = self.variation.deviations(np.array(rows))
            points = {setting: bench.points(deviations | dict(setting), len(rows)) for setting in shared}
            for index in range(len(rows)):
                yield _read(self.plan, bench, shared, {setting: batch[index] for setting, batch in points.items()})

        return run


def _read(
    plan: Plan, bench: Bench, shared: Mapping[Setting, SharedSweeps], points: Mapping[Setting, State]
) -> dict[str, Reading] | Failure:
    def responses_at(setting: Setting) -> Any:
        bench.move_to(points[setting])
        return shared[setting]

    try:
        return plan.read(responses_at)
    except SimulatorError as error:
        return Failure(str(error))


def checked_job(variation: Variation, plan: Plan, pool: Pool) -> SampleJob:
    """A job that alters the circuit, if a trial shows that altering gives what a fresh deck does; else one that reloads.

    Some models take an `alter` without complaint and stay at nominal, which would show as a perfect yield.
    """
    altering = SampleJob(variation, plan)
    reloading = replace(altering, reload=True)
    # Two samples in a row, since the second alter of a value can go wrong where the first does not.
    trials = list(variation.normals(seed=0, start=0, stop=2) / 2)
    altered = dict(pool.map(altering, trials, batch=2))[1]
    ((_, fresh),) = pool.map(reloading, trials[1:])
    if isinstance(altered, Failure) or isinstance(fresh, Failure):
        return altering if isinstance(fresh, Failure) else reloading
    simulated = [name for name, measure in plan.measures.items() if measure.kind != "expression"]
    agree = all(
        _agree(altered[name], fresh[name], plan.criteria[name].unit, plan.measures[name].kind) for name in simulated
    )
    return altering if agree else reloading


def _agree(altered: Reading, fresh: Reading, unit: str, kind: str) -> bool:
    """Whether two readings are the same, short of the rounding error that is all a balanced circuit's null holds."""
    if kind == "rejection":
        return bool(np.isclose(altered.response, fresh.response, _ALTER_TOLERANCE, _ROUNDING, equal_nan=True))
    floor = _ROUNDING if (kind, unit) == ("dc", "V") else 0.0
    return bool(np.isclose(altered.value, fresh.value, _ALTER_TOLERANCE, floor, equal_nan=True))


def check_couplings(variation: Variation, plan: Plan, seed: int, start: int, stop: int) -> None:
    """Raise InputError if any of these samples has couplings that are not physically possible."""
    if not variation.circuit.has_couplings:
        return
    for first in range(start, stop, 64 * BLOCK):
        deviations = variation.deviations(variation.normals(seed, first, min(stop, first + 64 * BLOCK)))
        for setting in set(plan.settings.values()):
            if found := impossible_coupling(variation.circuit, variation.circuit.values(deviations | dict(setting))):
                raise InputError(
                    f"{found[1]} This is sample {first + found[0]}: narrow the spread, or vary the leakage 1 - k."
                )
