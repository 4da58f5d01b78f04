"""Judge what was simulated."""

from cuffspice.design.design import Design
from cuffspice.design.quantity import Quantity
from cuffspice.errors import SimulatorError
from cuffspice.measures.plan import Plan
from cuffspice.netlist.circuit import Circuit
from cuffspice.results.monte_carlo import Distribution
from cuffspice.results.record import versions
from cuffspice.results.values import unless_nan
from cuffspice.results.verification import CornerResult, MeasureResult, ProcessUsed, SpreadCheck, Transistor, Verdict
from cuffspice.studies.corners import is_switch
from cuffspice.studies.nominal import Nominal
from cuffspice.studies.verify import findings
from cuffspice.studies.verify.sampling import Sampled


def judge(
    design: Design,
    circuit: Circuit,
    plan: Plan,
    nominal: Nominal,
    corners: list[CornerResult],
    sampled: Sampled,
    seed: int,
    warnings: list[str],
) -> Verdict:
    """The verdict. `warnings` are those met so far."""
    run = sampled.run
    measures = {
        name: _measure_result(name, plan, nominal, corners, sampled.spreads.get(name)) for name in plan.measures
    }
    transistors = {
        bias.name: Transistor(**bias._asdict(), switch=is_switch(design, bias.name)) for bias in nominal.biases
    }
    unsaturated = [bias.name for bias in nominal.biases if not bias.amplifies and not transistors[bias.name].switch]
    warnings = [
        *warnings,
        *(f"ngspice: {warning}" for warning in nominal.warnings),
        *findings.convergence_warnings(corners, run),
        *findings.saturation_warnings(circuit, transistors, corners, unsaturated),
        *findings.measure_warnings(measures),
        *findings.yield_warnings(run, design.file.yield_target, sampled.early_stop),
    ]
    failures = list(findings.failures(measures, corners, run, sampled.engine))
    simulator_failed = any(corner.error for corner in corners) or (
        run is not None and run.failed_to_simulate == run.samples
    )
    return Verdict(
        design=design.name,
        title=design.title,
        about=design.file.about,
        passed=not failures,
        exit_status=SimulatorError.exit_status if simulator_failed else int(bool(failures)),
        failures=failures,
        seed=seed,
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


def _measure_result(
    name: str, plan: Plan, nominal: Nominal, corners: list[CornerResult], spread: Distribution | None
) -> MeasureResult:
    measure, criteria, reading = plan.measures[name], plan.criteria[name], nominal.readings[name]
    at_corners = [value for corner in corners if (value := corner.measures.get(name)) is not None]
    missed = any(name in corner.missed or (corner.error and criteria.limited) for corner in corners)
    shares, three_sigma = nominal.noise.get(name), criteria.max_3sigma and _three_sigma(criteria.max_3sigma, spread)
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
        passed=bool(criteria.holds(reading.value)) and not missed and not (three_sigma and three_sigma.missed),
        monte_carlo=spread,
        noise_sources=shares.by_device if shares else None,
        noise_mechanisms=shares.by_mechanism if shares else None,
        cross_check=nominal.agreements.get(name),
        three_sigma=three_sigma,
    )


def _three_sigma(limit: Quantity, spread: Distribution | None) -> SpreadCheck:
    value, relative = None, limit.unit == "%"
    if spread and spread.sigma is not None:
        value = 3 * spread.sigma / max(abs(spread.mean or 0), 1e-300) if relative else 3 * spread.sigma
    return SpreadCheck(max=limit.value, relative=relative, value=value)
