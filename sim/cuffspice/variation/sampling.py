"""Simulate samples in ngspice."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cuffspice.arrays import Floats
from cuffspice.engine.analyses import Output
from cuffspice.engine.contract import Failure
from cuffspice.engine.ngspice import SampleEngine, Session, is_coarse
from cuffspice.engine.pool import Pool
from cuffspice.errors import InputError
from cuffspice.measures.evaluator import Evaluator
from cuffspice.measures.kinds.dc_sweep import DcSweepMeasure
from cuffspice.measures.measure import CoarseReadings, Measure, Reading, Readings, Traits
from cuffspice.measures.plan import Plan
from cuffspice.netlist.physical import impossible_coupling
from cuffspice.variation.draws import BLOCK, Variation

TRIAL_RUNS = 3
"""The number of runs that `checked_job` makes."""
_ALTER_TOLERANCE = 1e-4
_RANGE_TOLERANCE = 1e-3
"""The accuracy of a range's edges, which the two jobs may find from different points."""
_ROUNDING = 1e-11
_PILOT_PAIRS, _PILOT_REACH = 8, 1.5


@dataclass(frozen=True)
class SampleJob:
    """A job that takes rows of standard normal numbers to readings. Each worker loads the circuit once and alters it."""

    variation: Variation
    plan: Plan
    reload: bool = False

    def started_engine(self, session: Session, about: Iterable[Output]) -> SampleEngine:
        """Return an engine that starts each sample at the nominal operating point, and stores only what it is `about`."""
        circuit, changing = self.variation.circuit, [variable.symbol for variable in self.variation.variables]
        moved = {*changing, *self.plan.parameters_moved(circuit)}
        engine = SampleEngine(session, self.plan.instrumented(circuit), moved, reload=self.reload, about=about)
        engine.start_from_nominal()
        pilots = _PILOT_REACH * self.variation.normals(seed=0, start=0, stop=_PILOT_PAIRS)
        engine.start_near(self.plan.settings_simulated, self.variation.deviations(np.vstack([pilots, -pilots])))
        return engine

    def start(self, session: Session) -> Callable[[Sequence[Floats]], Iterator[Readings | Failure]]:
        circuit = self.variation.circuit
        about = [output for measure in self.plan.measures.values() for output in measure.outputs_read(circuit)]
        evaluator = Evaluator(self.started_engine(session, about), self.plan)
        if not self.reload:
            evaluator.share_analyses()

        def run(rows: Sequence[Floats]) -> Iterator[Readings | Failure]:
            session.remarks.clear()
            for result in evaluator.read_each(self.variation.deviations(np.array(rows)), len(rows)):
                is_loose = any(map(is_coarse, session.remarks))
                session.remarks.clear()
                yield CoarseReadings(result) if is_loose and not isinstance(result, Failure) else result

        return run


def checked_job(variation: Variation, plan: Plan, pool: Pool) -> SampleJob:
    """Return a job that alters the circuit and shares analyses if a trial matches a fresh deck, or else one that reloads.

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
    agree = all(_agree(altered[name], fresh[name], plan.measures[name], plan.traits[name]) for name in plan.simulated)
    return altering if agree else reloading


def _agree(altered: Reading, fresh: Reading, measure: Measure, traits: Traits) -> bool:
    """Return whether two readings are the same, apart from the rounding error at a balanced circuit's null."""
    one, other = (each.response if traits.response == "rejection" else each.value for each in (altered, fresh))
    floor = _ROUNDING if traits.cancels and traits.unit != "A" else 0.0
    is_range = isinstance(measure, DcSweepMeasure) and measure.is_range
    return bool(np.isclose(one, other, _RANGE_TOLERANCE if is_range else _ALTER_TOLERANCE, floor, equal_nan=True))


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
