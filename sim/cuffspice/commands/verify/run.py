"""Verify a design: nominal, corners and Monte Carlo."""

from functools import partial
from importlib import import_module

from cuffspice.checks.audit import audit_nominal
from cuffspice.checks.cross_check import cross_checked
from cuffspice.checks.effect import Effects
from cuffspice.commands.verify.at_corners import CornerSampler, check_at_corners
from cuffspice.commands.verify.request import Options, narrowed, sample_count
from cuffspice.commands.verify.sampling import Sampled, sample
from cuffspice.commands.verify.verdict import Evidence, judge
from cuffspice.design.design import Design
from cuffspice.engine.pool import Pool
from cuffspice.engine.progress import Progress, silent
from cuffspice.errors import InputError
from cuffspice.findings import Finding
from cuffspice.measures.export import standalone_deck
from cuffspice.measures.nominal import examine_nominal
from cuffspice.measures.plan import plan_measures
from cuffspice.netlist.build import build_circuit
from cuffspice.run.corners import run_corners
from cuffspice.run.monte_carlo import drawn_values
from cuffspice.run.origin import origin_of
from cuffspice.store.folder import RunFolder
from cuffspice.store.verdict import Run, ViewInputs
from cuffspice.variation.build import build_variation
from cuffspice.variation.corners import corners_of


def verify_design(
    design: Design, options: Options, pool: Pool, progress: Progress = silent, folder: RunFolder | None = None
) -> Run:
    """Check all the input, then simulate. With a `folder`, samples are kept there, and taken from there."""
    if not design.file.measures:
        raise InputError(f"{design.path}: there is nothing to verify. Add a [measures.NAME] table.")
    if options.stop_early and design.file.yield_target is None:
        raise InputError(
            f'{design.path}: --stop-early needs a target to decide on. Add one, as in yield_target = "99%".'
        )
    circuit = build_circuit(design)
    plan = whole = plan_measures(design, circuit)
    caveats: list[Finding] = []
    if options.measures:
        plan = plan.only([plan.find(name, "--measure") for name in options.measures])
        design, caveats = narrowed(design, plan)
    if options.engine == "symbolic":
        from cuffspice.run.symbolic_engine import check_linear  # late: it brings in lcapy

        check_linear(circuit, plan)
    variation = build_variation(design, circuit, options.vary)
    corner_list = corners_of(design, options.corner) if options.corners else []
    if options.at_corners:
        check_at_corners(design, corner_list, variation, options)
    warnings = [*caveats, *circuit.notes, *variation.notes]
    warnings += Effects(design, circuit, whole).of_design(whole, options.corners)
    warnings += Effects(design, variation.circuit, whole).of_draws(variation)

    if sample_count(design, options) and variation.variables:
        import_module("scipy.special")  # the yield needs it; workers that are forked from now on need not load it again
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
    corners = run_corners(corner_list, plan, pool, progress)
    sampled = sample(
        design, variation, plan, nominal.sweep, options, pool, progress, folder.journal if folder else None
    )
    at_corners: list[Sampled] = []
    if options.at_corners:
        sampler = CornerSampler(plan, options, nominal.ngspice_version, pool, progress, folder)
        corners, at_corners = sampler.sampled(corner_list, corners)
    if options.samples and not variation.variables:
        warnings.append(Finding("not-judged", "Monte Carlo was skipped, since nothing varies. See [vary] and --vary."))
    scopes = {each.scope for each in variation.variables} if options.vary == "all" else {"process", "mismatch"}
    evidence = Evidence(nominal, audit, corners, sampled, scopes, at_corners)
    return Run(
        verdict=judge(design, circuit, plan, evidence, options, warnings),
        origin=origin,
        views=ViewInputs(design, circuit),
        deck=standalone_deck(circuit, plan, {}),
        traces=nominal.traces,
        sample_traces=sampled.traces,
        draws=partial(drawn_values, variation, options.seed),
        table=sampled.table,
    )
