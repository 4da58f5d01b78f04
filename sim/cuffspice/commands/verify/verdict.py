"""Judge what was simulated."""

from collections.abc import Set
from typing import NamedTuple

from cuffspice.checks.audit import Audit
from cuffspice.checks.bench import bench_findings
from cuffspice.checks.figures import figure_findings
from cuffspice.checks.second_point import operating_point_plan
from cuffspice.commands.verify import coverage, findings, instability
from cuffspice.commands.verify.failures import result_failures, strict_failures
from cuffspice.commands.verify.options import JudgingOptions
from cuffspice.commands.verify.sampling import Sampled
from cuffspice.commands.verify.worst_corners import lowest_yield
from cuffspice.design.design import Design
from cuffspice.errors import SimulatorError, for_caller
from cuffspice.failures import failure_fields
from cuffspice.findings import Finding
from cuffspice.measures.bias import is_resistor
from cuffspice.measures.measure import unless_nan
from cuffspice.measures.nominal import Nominal
from cuffspice.measures.plan import Plan
from cuffspice.measures.small_signal import SmallSignal
from cuffspice.netlist.circuit import Circuit
from cuffspice.records import versions
from cuffspice.run.corners import JudgedCorner, is_switch
from cuffspice.store.verdict import CornerEstimate, MeasureResult, ProcessUsed, SpreadCheck, Transistor, Verdict
from cuffspice.waivers import reported


class Evidence(NamedTuple):
    """All that was simulated. `scopes` are those of the design's random variables, sampled in this run or not."""

    nominal: Nominal
    audit: Audit
    corners: list[JudgedCorner]
    sampled: Sampled
    scopes: Set[str]
    at_corners: list[Sampled]
    estimate: CornerEstimate | None


def judge(
    design: Design, circuit: Circuit, plan: Plan, evidence: Evidence, options: JudgingOptions, earlier: list[Finding]
) -> Verdict:
    """Return the verdict. `earlier` are the warnings from before the simulation."""
    nominal, audit, judged, sampled, scopes, at_corners, estimate = evidence
    run, corners, waivers = sampled.run, [corner.result for corner in judged], design.file.waive
    unstable = instability.failed_measures(design, audit, judged)
    measures = {name: _measure_result(name, plan, evidence, name in unstable) for name in plan.measures}
    transistors = {
        bias.name: Transistor(**bias._asdict(), switch=is_switch(design, bias.name) or is_resistor(circuit, bias))
        for bias in nominal.biases
    }
    unsaturated = [bias.name for bias in nominal.biases if not bias.amplifies and not transistors[bias.name].switch]
    saturation = findings.saturation_warnings(circuit, transistors, corners, unsaturated)
    warnings = reported(
        [
            *instability.warnings(audit, judged, sampled.stability),
            *earlier,
            *audit.findings,
            *findings.ngspice_warnings(circuit, nominal.warnings, nominal.remarks),
            *findings.convergence_warnings(corners, run),
            *(saturation if operating_point_plan(plan).measures else ()),
            *findings.measure_warnings(measures),
            *figure_findings(plan, measures, nominal.traces, scopes),
            *bench_findings(design, circuit, plan, measures, nominal.traces, corners),
            *findings.yield_warnings(run, design.file.yield_target, sampled.early_stop),
            *findings.corner_yield_warnings(corners),
            *findings.estimate_warnings(estimate, corners, run),
        ],
        waivers,
    )
    failures = [
        *instability.failures(unstable, [sampled, *at_corners]),
        *result_failures(measures, corners, run, [each.engine for each in (sampled, *at_corners) if each.engine]),
    ]
    if options.strict:
        failures += strict_failures(warnings["findings"])
    simulator_failed = any(corner.error for corner in corners) or (
        run is not None and run.failed_to_simulate == run.samples
    )
    return Verdict(
        design=design.name,
        title=design.title,
        about=design.file.about,
        passed=not failures,
        exit_status=SimulatorError.exit_status if simulator_failed else int(bool(failures)),
        **failure_fields(failures),
        checked=list(coverage.checked(plan, audit, corners, sampled)),
        not_checked=[for_caller(each) for each in coverage.not_checked(design, plan, audit, corners, sampled)],
        seed=options.seed,
        process=ProcessUsed.by(design),
        temperature=design.temperature,
        parameters=dict(design.parameters),
        monte_carlo=run,
        early_stop=sampled.early_stop,
        engine=sampled.engine,
        measures=measures,
        corners=corners,
        worst_corner=lowest_yield(corners, plan),
        corner_estimate=estimate,
        transistors=transistors,
        notes=list(design.file.notes),
        **warnings,
        versions=versions(nominal.ngspice_version),
    )


def _measure_result(name: str, plan: Plan, evidence: Evidence, is_unstable: bool) -> MeasureResult:
    nominal, corners = evidence.nominal, [corner.result for corner in evidence.corners]
    spread = evidence.sampled.spreads.get(name)
    agreement, found = nominal.agreements.get(name), evidence.audit.stability.unstable.get(plan.settings[name])
    if agreement and found and found.pole:
        agreement = agreement.model_copy(update={"unstable_pole": (found.pole.real, found.pole.imag)})
    measure, criteria, reading = plan.measures[name], plan.criteria[name], nominal.readings[name]
    at_corners = [value for corner in corners if (value := corner.measures.get(name)) is not None]
    missed = any(name in corner.missed or (corner.error and criteria.limited) for corner in corners)
    checks = (each.monte_carlo.three_sigma.get(name) for each in corners if each.monte_carlo)
    missed |= any(check and check.missed for check in checks)
    shares = nominal.noise.get(name)
    three_sigma = SpreadCheck.of(criteria.max_3sigma, spread) if criteria.max_3sigma else None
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
        passed=bool(criteria.holds(reading.value))
        and not (missed or is_unstable or (three_sigma and three_sigma.missed)),
        monte_carlo=spread,
        noise_sources=shares.by_device if shares else None,
        noise_mechanisms=shares.by_mechanism if shares else None,
        cross_check=agreement,
        three_sigma=three_sigma,
        unstable=is_unstable,
        frozen=bool(evidence.audit.clocks)
        and any(isinstance(x, SmallSignal) for x in plan.only([name]).measures.values()),
    )
