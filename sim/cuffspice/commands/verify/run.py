"""Verify a design: nominal, corners and Monte Carlo."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from importlib import import_module

from cuffspice.checks.audit import audit_nominal
from cuffspice.checks.cross_check import cross_checked
from cuffspice.checks.effect import Effects
from cuffspice.commands.verify.at_corners import CornerSampler
from cuffspice.commands.verify.options import JudgingOptions
from cuffspice.commands.verify.sampling import Sampled, sample
from cuffspice.commands.verify.verdict import Evidence, judge
from cuffspice.commands.verify.worst_corners import estimate_worst_corner
from cuffspice.design.design import Design
from cuffspice.engine.pool import Pool
from cuffspice.errors import InputError
from cuffspice.findings import Finding
from cuffspice.measures.export import standalone_deck
from cuffspice.measures.nominal import examine_nominal
from cuffspice.measures.plan import Plan
from cuffspice.run.corners import run_corners
from cuffspice.run.monte_carlo import drawn_values
from cuffspice.run.origin import origin_of
from cuffspice.run.prepare import prepare
from cuffspice.store.folder import RunFolder
from cuffspice.store.verdict import Run, ViewInputs
from cuffspice.variation.corners import corners_of


def verify_design(
    design: Design,
    measures: str | Sequence[str] | None,
    options: JudgingOptions,
    pool: Pool,
    folder: RunFolder | None = None,
) -> Run:
    """Check all the input, then simulate. With a `folder`, samples are kept there, and taken from there."""
    if not design.file.measures:
        raise InputError(f"{design.path}: there is nothing to verify. Add a [measures.NAME] table.")
    if options.stop_early and design.file.yield_target is None:
        raise InputError(
            f'{design.path}: --stop-early needs a target to decide on. Add one, as in yield_target = "99%".'
        )
    is_written_out = options.out is not None or options.junit is not None
    prepared = prepare(design, measures=measures, vary=options.vary, is_written_out=is_written_out)
    circuit, plan, whole = prepared.circuit, prepared.plan, prepared.whole_plan
    design, caveats = _narrowed(prepared.design, plan)
    if options.engine == "symbolic":
        from cuffspice.run.symbolic_engine import check_linear  # late: it brings in lcapy

        check_linear(circuit, plan)
    variation = prepared.variation
    corner_list = corners_of(design, options.corner) if options.corners else []
    sampler = CornerSampler(design, corner_list, plan, options, pool)
    samples_corners = sampler.is_wanted(variation)
    warnings = [*caveats, *circuit.notes, *variation.notes]
    warnings += Effects(design, circuit, whole).of_design(whole, options.corners)
    warnings += Effects(design, variation.circuit, whole).of_draws(variation)

    if options.sample_count(design) and variation.variables:
        import_module("scipy.special")  # the yield needs it; workers that are forked from now on need not load it again
    trimmed = prepared.trimmed(pool)
    circuit = trimmed.circuit
    nominal = pool.call(
        partial(examine_nominal, circuit, plan), f"{design.netlist}: ngspice failed on the nominal circuit"
    )
    nominal, models = cross_checked(circuit, plan, nominal, pool)
    audit = audit_nominal(design, circuit, plan, nominal, models, pool)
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
    corners = run_corners(corner_list, plan, pool, options.progress)
    sampled = sample(
        design, variation, plan, nominal.sweep, options, pool, options.progress, folder.journal if folder else None
    )
    at_corners: list[Sampled] = []
    estimate = None
    if sampled.table and samples_corners:
        corners, at_corners = sampler.sampled(corners, sampled, nominal.ngspice_version, folder)
    elif sampled.table:
        results, values = [each.result for each in corners], {name: x.value for name, x in nominal.readings.items()}
        estimate = estimate_worst_corner(results, values, sampled.table, sampled.spreads, plan, variation)
    if options.samples and not variation.variables:
        warnings.append(Finding("not-judged", "Monte Carlo was skipped, since nothing varies. See [vary] and --vary."))
    scopes = {each.scope for each in variation.variables} if options.vary == "all" else {"process", "mismatch"}
    evidence = Evidence(nominal, audit, corners, sampled, scopes, at_corners, estimate)
    trimmed_design = replace(design, parameters=trimmed.design.parameters)
    return Run(
        verdict=judge(trimmed_design, circuit, plan, evidence, options, warnings),
        origin=origin,
        views=ViewInputs(trimmed_design, circuit),
        deck=standalone_deck(circuit, plan, {}),
        traces=nominal.traces,
        sample_traces=sampled.traces,
        draws=partial(drawn_values, variation, options.seed, trims=sampled.trims),
        table=sampled.table,
    )


def _narrowed(design: Design, plan: Plan) -> tuple[Design, list[Finding]]:
    """Return the design with only a plan's measures, and a warning. Its title says so too, as that stands beside the PASS."""
    left_out = [name for name in design.file.measures if name not in plan.measures]
    if not left_out:
        return design, []
    title = f"{design.title} (only {', '.join(plan.measures)})"
    kept = {**plan.measures, **{name: each for trim in plan.trims for name, each in trim.plan.measures.items()}}
    file = design.file.model_copy(update={"title": title, "measures": kept})
    text = f"The verdict and the yield leave out {', '.join(left_out)}, which were not run."
    return replace(design, file=file), [Finding("measures-left-out", text)]
