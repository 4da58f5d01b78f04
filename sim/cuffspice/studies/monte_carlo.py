"""Run the samples of a Monte Carlo analysis."""

from collections.abc import Iterator, Mapping
from functools import partial

from cuffspice.measures.plan import Plan
from cuffspice.measures.traces import Trace
from cuffspice.ngspice.analyses import Floats, Sweep
from cuffspice.ngspice.pool import Calls, Failure, Pool, available_cores
from cuffspice.studies.nominal import trace_circuit
from cuffspice.studies.progress import Progress
from cuffspice.variation.draws import BLOCK, Variation
from cuffspice.variation.sampling import check_couplings, checked_job
from cuffspice.variation.table import SampleTable

_LARGEST_BATCH = 32
_SAMPLES_TRACED = 20


def run_samples(
    variation: Variation, plan: Plan, seed: int, samples: int, pool: Pool, progress: Progress
) -> SampleTable:
    """Samples 0 to samples - 1."""

    def rows() -> Iterator[Floats]:
        for start in range(0, samples, BLOCK):
            yield from variation.normals(seed, start, min(samples, start + BLOCK))

    check_couplings(variation, plan, seed, 0, samples)
    table = SampleTable.empty({name: measure.kind for name, measure in plan.measures.items()}, samples)
    batch = max(1, min(_LARGEST_BATCH, samples // (8 * (pool.workers or available_cores()))))
    for done, (sample, result) in enumerate(pool.map(checked_job(variation, plan, pool), rows(), batch), 1):
        table.put(sample, result)
        progress("Monte Carlo", done, samples)
    return table


def drawn_values(variation: Variation, seed: int, start: int, stop: int) -> Mapping[str, Floats]:
    """Each variable's drawn value in samples start to stop - 1."""
    return variation.drawn_values(variation.normals(seed, start, stop))


def trace_samples(
    variation: Variation, plan: Plan, sweep: Sweep, seed: int, samples: int, pool: Pool
) -> dict[str, list[Trace]]:
    """The rejection curves of the first few samples."""
    rejections = plan.only([name for name, measure in plan.measures.items() if measure.kind == "rejection"])
    rows = variation.normals(seed, 0, min(samples, _SAMPLES_TRACED) if rejections.measures else 0)
    tasks = [partial(trace_circuit, variation.circuit, rejections, sweep, variation.given(row)) for row in rows]
    outcomes = dict(pool.map(Calls[dict[str, Trace]](), tasks, batch=_SAMPLES_TRACED // 4))
    traced = [outcome for _, outcome in sorted(outcomes.items()) if not isinstance(outcome, Failure)]
    return {name: [traces[name] for traces in traced] for name in rejections.measures}
