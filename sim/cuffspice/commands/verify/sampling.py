"""The Monte Carlo step of `verify`, by either engine."""

from dataclasses import dataclass, field

from cuffspice.arrays import Floats
from cuffspice.checks.samples import SampleStability, examine_samples
from cuffspice.commands.verify.options import JudgingOptions
from cuffspice.design.design import Design
from cuffspice.engine.analyses import AcSweep
from cuffspice.engine.pool import Pool
from cuffspice.engine.progress import Progress
from cuffspice.measures.agreement import EngineAgreement
from cuffspice.measures.plan import Plan
from cuffspice.measures.traces import Trace
from cuffspice.run.early_stop import outcome, with_valid_intervals
from cuffspice.run.monte_carlo import run_samples, trace_samples
from cuffspice.run.summary import summarise_measure, summarise_measures, summarise_run
from cuffspice.run.trim import trim_samples
from cuffspice.store.folder import JournalOpener
from cuffspice.variation.draws import Variation
from cuffspice.variation.records import Distribution, EarlyStop, MonteCarlo
from cuffspice.variation.table import SampleTable


@dataclass(frozen=True)
class Sampled:
    """What Monte Carlo gave. It is empty if none was run."""

    table: SampleTable | None = None
    run: MonteCarlo | None = None
    spreads: dict[str, Distribution] = field(default_factory=dict)
    traces: dict[str, list[Trace]] = field(default_factory=dict)
    engine: EngineAgreement | None = None
    early_stop: EarlyStop | None = None
    stability: SampleStability | None = None
    trims: dict[str, Floats] = field(default_factory=dict)
    """Each trimmed parameter's value in each sample."""


def sample(
    design: Design,
    variation: Variation,
    plan: Plan,
    sweep: AcSweep | None,
    options: JudgingOptions,
    pool: Pool,
    progress: Progress,
    journal: JournalOpener | None,
) -> Sampled:
    """Run the samples and sum them up. Given a `sweep`, the first few are traced over it, and variances explained."""
    samples = options.sample_count(design)
    if not (samples and variation.variables):
        return Sampled()
    target = design.file.yield_target
    stop_on = target if options.stop_early else None
    engine = early_stop = None
    if options.engine == "symbolic":
        from cuffspice.run.symbolic_engine import run_symbolic  # late: it brings in lcapy

        table, engine = run_symbolic(variation, plan, options.seed, samples, pool, progress)
    else:
        table = run_samples(variation, plan, options.seed, samples, pool, progress, journal=journal, stop_on=stop_on)
    stability = examine_samples(variation, plan, options.seed, table, pool, progress, design)
    trims, trim_values = trim_samples(variation, plan, options.seed, table.size, pool, progress)
    run = summarise_run(table, plan, options.vary, len(variation.variables), target).model_copy(update={"trim": trims})
    if sweep:
        spreads = summarise_measures(table, plan, variation, options.seed)
    else:
        spreads = {name: summarise_measure(table, name, plan.criteria[name]) for name in plan.measures}
    if stop_on is not None:
        early_stop = outcome(run, stop_on, samples)
        run = with_valid_intervals(run, table.size, stop_on)
        spreads = {name: with_valid_intervals(spread, table.size, stop_on) for name, spread in spreads.items()}
    traces = trace_samples(variation, plan, sweep, options.seed, table.size, pool) if sweep else {}
    return Sampled(table, run, spreads, traces, engine, early_stop, stability, trim_values)
