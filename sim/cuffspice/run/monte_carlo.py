"""Run the samples of a Monte Carlo analysis."""

from collections.abc import Generator, Mapping
from contextlib import closing, nullcontext
from functools import partial

import numpy as np
from numpy.typing import NDArray

from cuffspice.arrays import Floats
from cuffspice.engine.analyses import AcSweep
from cuffspice.engine.contract import Failure
from cuffspice.engine.ngspice import Session
from cuffspice.engine.pool import Calls, Pool
from cuffspice.engine.progress import Progress
from cuffspice.measures.measure import Reading
from cuffspice.measures.nominal import trace_circuit
from cuffspice.measures.plan import Plan
from cuffspice.measures.traces import Trace
from cuffspice.run.early_stop import Watch
from cuffspice.run.start_up import sample_job
from cuffspice.store.folder import JournalOpener
from cuffspice.variation.draws import Variation
from cuffspice.variation.sampling import check_couplings
from cuffspice.variation.table import SampleTable
from cuffspice.variation.trim import trimmed_variation

_SAMPLES_TRACED = 20


def run_samples(
    variation: Variation,
    plan: Plan,
    seed: int,
    samples: int,
    pool: Pool,
    progress: Progress,
    *,
    journal: JournalOpener | None = None,
    stop_on: float | None = None,
) -> SampleTable:
    """Simulate samples 0 to samples - 1; or, given a yield target to `stop_on`, only as many as decide it.

    Samples that the `journal` holds are not simulated again, and the rest go to it as they finish.
    """
    check_couplings(variation, plan, seed, 0, samples)
    table = SampleTable.empty(plan.traits, samples)
    with journal(table) if journal else nullcontext() as kept:
        stored = kept.restore() if kept else np.zeros(samples, dtype=bool)
        done = stored.copy()
        watch = None if stop_on is None else Watch(table, done, plan, stop_on)
        enough = watch.stops_at() if watch else None
        wanted = np.flatnonzero(~stored) if enough is None else np.empty(0, np.intp)
        with closing(_simulate(variation, plan, seed, wanted, pool)) as results:
            for count, (sample, result) in enumerate(results, int(stored.sum()) + 1):
                if kept:
                    kept.add(sample, result)
                table.put(sample, result)
                done[sample] = True
                progress("Monte Carlo", count, samples)
                if watch and (enough := watch.stops_at()):
                    break
        if enough:
            table = table.part(0, enough)
        if kept:
            kept.reused = int(stored[: table.size].sum())
    return table


def _simulate(
    variation: Variation, plan: Plan, seed: int, wanted: NDArray[np.intp], pool: Pool
) -> Generator[tuple[int, Mapping[str, Reading] | Failure], None, None]:
    """Yield the number and the result of each sample as it finishes. `wanted` is in rising order."""
    if not wanted.size:
        return

    rows, batch = variation.rows(seed, map(int, wanted)), pool.batch_for(wanted.size)
    with closing(pool.map(sample_job(variation, plan, pool, wanted[-1] + 1), rows, batch)) as results:
        for position, result in results:
            yield int(wanted[position]), result


def drawn_values(
    variation: Variation, seed: int, start: int, stop: int, trims: Mapping[str, Floats] = {}
) -> Mapping[str, Floats]:
    """Return each variable's drawn value, and each trimmed parameter's, in samples start to stop - 1."""
    drawn = variation.drawn_values(variation.normals(seed, start, stop))
    return {**drawn, **{f"{name} (trim)": values[start:stop] for name, values in trims.items()}}


def trace_samples(
    variation: Variation, plan: Plan, sweep: AcSweep, seed: int, samples: int, pool: Pool
) -> dict[str, list[Trace]]:
    """Return the rejection curves of the first few samples."""
    rejections = plan.only([name for name, traits in plan.traits.items() if traits.response == "rejection"])
    rows = variation.normals(seed, 0, min(samples, _SAMPLES_TRACED) if rejections.measures else 0)
    tasks = [partial(_trace_sample, variation, rejections, sweep, row) for row in rows]
    outcomes = dict(pool.map(Calls[dict[str, Trace]](), tasks, pool.batch_for(len(tasks))))
    traced = [outcome for _, outcome in sorted(outcomes.items()) if not isinstance(outcome, Failure)]
    return {name: [traces[name] for traces in traced] for name in rejections.measures}


def _trace_sample(variation: Variation, plan: Plan, sweep: AcSweep, row: Floats, session: Session) -> dict[str, Trace]:
    return trace_circuit(
        variation.circuit, plan, sweep, trimmed_variation(variation, plan, session).given(row), session
    )
