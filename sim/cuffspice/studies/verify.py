"""Verify a design: nominal, corners and Monte Carlo, judged against its limits."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal, TypeAlias, get_args

from cuffspice.design.design import Design
from cuffspice.errors import InputError, SimulatorError, unknown
from cuffspice.limits import MAX_SAMPLES
from cuffspice.measures.control import standalone_deck
from cuffspice.measures.plan import Plan, plan_measures
from cuffspice.netlist.build import build_circuit
from cuffspice.ngspice.pool import Pool
from cuffspice.results.agreement import EngineAgreement
from cuffspice.results.monte_carlo import Distribution, MonteCarlo
from cuffspice.results.record import versions
from cuffspice.results.stopping import EarlyStop
from cuffspice.results.values import unless_nan
from cuffspice.results.verification import CornerResult, MeasureResult, ProcessUsed, Run, Source, Transistor, Verdict
from cuffspice.store.folder import RunFolder
from cuffspice.studies import findings
from cuffspice.studies.corners import is_switch, run_corners
from cuffspice.studies.cross_check import cross_checked
from cuffspice.studies.early_stop import outcome, with_valid_intervals
from cuffspice.studies.monte_carlo import drawn_values, run_samples, trace_samples
from cuffspice.studies.nominal import Nominal, examine_nominal
from cuffspice.studies.origin import origin_of
from cuffspice.studies.progress import Progress, silent
from cuffspice.studies.summary import summarise_measures, summarise_run
from cuffspice.variation.build import Vary, build_variation
from cuffspice.variation.corners import corners_of
from cuffspice.variation.draws import Variation, check_seed
from cuffspice.variation.table import SampleTable

Engine: TypeAlias = Literal["ngspice", "symbolic"]


@dataclass(frozen=True)
class Options:
    """What to run. `samples` of None is the design's own number, and `measures` of None is all of them."""

    samples: int | None = None
    seed: int = 1
    vary: Vary = "all"
    corners: bool = True
    engine: Engine = "ngspice"
    stop_early: bool = False
    measures: tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        if self.samples is not None and not 0 <= self.samples <= MAX_SAMPLES:
            raise InputError(f"--samples: {self.samples:,} is outside the limits of 0 to {MAX_SAMPLES:,}.")
        check_seed(self.seed)
        if self.measures == ():
            raise InputError("--measure: name at least one measure, or leave the option out to run them all.")
        if self.engine not in get_args(Engine):
            raise unknown("--engine", "engine", str(self.engine), get_args(Engine))
        if self.stop_early and self.engine == "symbolic":
            raise InputError(
                "--stop-early saves ngspice runs, and --engine symbolic needs none saved. Drop one of them."
            )


@dataclass(frozen=True)
class _Sampled:
    """What Monte Carlo gave, if it was run."""

    table: SampleTable | None = None
    run: MonteCarlo | None = None
    spreads: dict[str, Distribution] = field(default_factory=dict)
    engine: EngineAgreement | None = None
    early_stop: EarlyStop | None = None


def verify_design(
    design: Design, options: Options, pool: Pool, progress: Progress = silent, folder: RunFolder | None = None
) -> Run:
    """Check all the input, then simulate. With a `folder`, samples are kept there, and taken from there."""
    if not design.file.measures:
        raise InputError(f"{design.path}: there is nothing to verify. Add a [measures.NAME] table.")
    target = design.file.yield_target
    if options.stop_early and target is None:
        raise InputError(
            f'{design.path}: --stop-early needs a target to decide on. Add one, as in yield_target = "99%".'
        )
    circuit = build_circuit(design)
    plan = plan_measures(design, circuit)
    caveats: list[str] = []
    if options.measures:
        plan = plan.only([plan.find(name, "--measure") for name in options.measures])
        design, caveats = _narrowed(design, plan)
    if options.engine == "symbolic":
        from cuffspice.studies.symbolic_engine import check_linear  # late: it brings in lcapy

        check_linear(circuit, plan)
    variation = build_variation(design, circuit, options.vary)
    corner_list = corners_of(design) if options.corners else []
    samples = design.file.samples if options.samples is None else options.samples
    warnings = [*caveats, *circuit.notes, *variation.notes]

    nominal = pool.call(
        partial(examine_nominal, circuit, plan), f"{design.netlist}: ngspice failed on the nominal circuit"
    )
    nominal = cross_checked(circuit, plan, nominal, pool)
    origin = origin_of(
        design,
        variation,
        plan,
        seed=options.seed,
        vary=options.vary,
        engine=options.engine,
        ngspice=nominal.ngspice_version,
    )
    if folder:
        folder.claim(origin.fingerprint, circuit.files)
    corners = run_corners(corner_list, plan, pool, progress)
    sampled, sample_traces = _Sampled(), {}
    if samples and variation.variables:
        sampled = _sample(variation, plan, samples, target, options, pool, progress, folder)
        assert sampled.table
        sample_traces = trace_samples(variation, plan, nominal.sweep, options.seed, sampled.table.size, pool)
    elif options.samples:
        warnings.append("Monte Carlo was skipped, since nothing varies. See [vary] and --vary.")

    run = sampled.run
    measures = {
        name: _measure_result(name, plan, nominal, corners, sampled.spreads.get(name)) for name in plan.measures
    }
    transistors = {
        bias.name: Transistor(**bias._asdict(), switch=is_switch(design, bias.name)) for bias in nominal.biases
    }
    unsaturated = [bias.name for bias in nominal.biases if not bias.amplifies and not transistors[bias.name].switch]
    warnings += [
        *(f"ngspice: {warning}" for warning in nominal.warnings),
        *findings.saturation_warnings(transistors, corners, unsaturated),
        *findings.measure_warnings(measures),
        *findings.yield_warnings(run, target),
    ]
    # An undecided yield that meets its target has its warning from the findings.
    if run and sampled.early_stop and sampled.early_stop.decision == "undecided" and run.yield_ < (target or 0):
        warnings.append(
            f"The yield misses its target, but {run.samples} samples do not show it at 95% confidence. Run more."
        )
    failures = list(findings.failures(measures, corners, run, sampled.engine))
    simulator_failed = any(corner.error for corner in corners) or (
        run is not None and run.failed_to_simulate == run.samples
    )
    verdict = Verdict(
        design=design.name,
        title=design.title,
        about=design.file.about,
        passed=not failures,
        exit_status=SimulatorError.exit_status if simulator_failed else int(bool(failures)),
        failures=failures,
        seed=options.seed,
        process=ProcessUsed.by(design),
        temperature=design.temperature,
        parameters=dict(design.parameters),
        monte_carlo=run,
        early_stop=sampled.early_stop,
        engine=sampled.engine,
        measures=measures,
        corners=corners,
        transistors=transistors,
        notes=list(design.file.notes),
        warnings=warnings,
        versions=versions(nominal.ngspice_version),
    )
    return Run(
        verdict=verdict,
        origin=origin,
        exhibits=Source(design, circuit),
        deck=standalone_deck(circuit, plan, {}),
        traces=nominal.traces,
        sample_traces=sample_traces,
        draws=partial(drawn_values, variation, options.seed),
        table=sampled.table,
    )


def _narrowed(design: Design, plan: Plan) -> tuple[Design, list[str]]:
    """The design with only a plan's measures, and a warning. Its title says so too, since that stands beside the PASS."""
    if not (left_out := [name for name in design.file.measures if name not in plan.measures]):
        return design, []
    title = f"{design.title} (only {', '.join(plan.measures)})"
    file = design.file.model_copy(update={"title": title, "measures": dict(plan.measures)})
    return replace(design, file=file), [
        f"The verdict and the yield leave out {', '.join(left_out)}, which were not run."
    ]


def _sample(
    variation: Variation,
    plan: Plan,
    samples: int,
    target: float | None,
    options: Options,
    pool: Pool,
    progress: Progress,
    folder: RunFolder | None,
) -> _Sampled:
    engine, stop_on = None, target if options.stop_early else None
    if options.engine == "symbolic":
        from cuffspice.studies.symbolic_engine import run_symbolic

        table, engine = run_symbolic(variation, plan, options.seed, samples, pool, progress)
    else:
        table = run_samples(variation, plan, options.seed, samples, pool, progress, folder=folder, stop_on=stop_on)
    run = summarise_run(table, plan, options.vary, len(variation.variables), target)
    spreads = summarise_measures(table, plan, variation, options.seed)
    if stop_on is None:
        return _Sampled(table, run, spreads, engine)
    valid = {name: with_valid_intervals(spread, table.size, stop_on) for name, spread in spreads.items()}
    return _Sampled(
        table, with_valid_intervals(run, table.size, stop_on), valid, engine, outcome(run, stop_on, samples)
    )


def _measure_result(
    name: str, plan: Plan, nominal: Nominal, corners: list[CornerResult], spread: Distribution | None
) -> MeasureResult:
    measure, criteria, reading = plan.measures[name], plan.criteria[name], nominal.readings[name]
    at_corners = [value for corner in corners if (value := corner.measures.get(name)) is not None]
    missed = any(name in corner.missed or (corner.error and criteria.limited) for corner in corners)
    shares = nominal.noise.get(name)
    return MeasureResult(
        kind=measure.kind,
        about=measure.about,
        unit=criteria.unit,
        min=criteria.min,
        max=criteria.max,
        published=criteria.published,
        nominal=unless_nan(reading.value),
        reason=reading.reason or None,
        corner_range=(min(at_corners), max(at_corners)) if at_corners else None,
        passed=bool(criteria.holds(reading.value)) and not missed,
        monte_carlo=spread,
        noise_sources=shares.by_device if shares else None,
        noise_mechanisms=shares.by_mechanism if shares else None,
        cross_check=nominal.agreements.get(name),
    )
