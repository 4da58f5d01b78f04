"""Why a design fails, and what its designer should look at even if it passes, in words."""

import math
import re
from collections.abc import Iterator, Mapping

from cuffspice.design.phrases import first_few
from cuffspice.design.quantity import format_quantity
from cuffspice.engine.ngspice import is_coarse
from cuffspice.findings import Finding
from cuffspice.measures.agreement import EngineAgreement
from cuffspice.measures.criteria import Criteria
from cuffspice.netlist.circuit import Circuit
from cuffspice.netlist.macro_models import paths_to
from cuffspice.netlist.names import DeckNames
from cuffspice.store.verdict import CornerResult, MeasureResult, SpreadCheck, Transistor
from cuffspice.variation.corners import corner_name
from cuffspice.variation.records import MonteCarlo
from cuffspice.variation.stopping import EarlyStop

_MOST_NAMED = 8


def failures(
    measures: Mapping[str, MeasureResult],
    corners: list[CornerResult],
    run: MonteCarlo | None,
    engines: list[EngineAgreement],
) -> Iterator[str]:
    """Each reason to fail."""
    for name, measure in measures.items():
        if _shortfall(measure, measure.nominal) > 0:
            yield f"{name} {_miss(measure, measure.nominal)} at nominal" + (
                f": {measure.reason}." if measure.reason else "."
            )
        if missed := [corner for corner in corners if name in corner.missed]:
            worst = max(missed, key=lambda corner: _shortfall(measure, corner.measures[name]))
            yield (
                f"{name} misses at {len(missed)} of {len(corners)} corners. "
                f"At worst ({corner_name(worst.values)}) it {_miss(measure, worst.measures[name])}."
            )
        if (spread := measure.three_sigma) and spread.missed:
            yield _too_wide(name, spread, measure.unit)
        if (check := measure.cross_check) and check.status == "disagrees":
            cause = f": {check.reason}" if check.reason else ""
            yield (
                f"{name} fails its cross-check: ngspice and lcapy are {check.relative_error:.2g} apart at "
                f"{format_quantity(check.worst_at, 'Hz', 3)}, where {check.tolerance:g} is allowed{cause}."
            )
    for name in dict.fromkeys(name for engine in engines for name in engine.disagreeing):
        yield f"{name}: ngspice does not confirm the symbolic engine's samples. Use --engine ngspice."
    if broken := [corner for corner in corners if corner.error]:
        yield f"{len(broken)} of {len(corners)} corners could not be simulated. At {corner_name(broken[0].values)}: {broken[0].error}."
    if run and run.failed_to_simulate == run.samples:
        yield f"No sample could be simulated: {run.failures[0].reason}."
    if run and run.yield_target is not None and run.yield_ < run.yield_target:
        yields = {name: x.monte_carlo.yield_ for name, x in measures.items() if x.monte_carlo}
        lossy = sorted((share, name) for name, share in yields.items() if share is not None and share < 1)
        cause = f" The most samples fail {lossy[0][1]}." if lossy else ""
        yield f"The yield, {run.yield_ * 100:.6g}%, is below the target of {run.yield_target * 100:.9g}%.{cause}"


def corner_yield_failures(measures: Mapping[str, MeasureResult], corners: list[CornerResult]) -> Iterator[str]:
    """The same reasons, of the samples at corners."""
    sampled = {corner_name(each.values): each.monte_carlo for each in corners if each.monte_carlo}
    for name, run in [item for item in sampled.items() if item[1].failed_to_simulate == item[1].samples][:1]:
        yield f"At {name}, no sample could be simulated: {run.failures[0].reason}."
    if short := {name: run for name, run in sampled.items() if run.yield_ < (run.yield_target or 0)}:
        name, run = min(short.items(), key=lambda item: item[1].yield_)
        yield (
            f"The yield is below the target of {(run.yield_target or 0) * 100:.9g}% at {len(short)} of {len(sampled)} "
            f"sampled corners. At worst ({name}) it is {run.yield_ * 100:.6g}%."
        )
    for key, measure in measures.items():
        checks = {name: run.three_sigma[key] for name, run in sampled.items() if key in run.three_sigma}
        for name, check in sorted(checks.items(), key=lambda item: -(item[1].value or 0))[:1]:
            if check.missed:
                yield f"At {name}, {_too_wide(key, check, measure.unit)}"


def _too_wide(name: str, spread: SpreadCheck, unit: str) -> str:
    found, limit = (spread.text(amount, unit) for amount in (spread.value, spread.max))
    return f"{name} has a 3σ of {found}{' of its mean' * spread.relative}, above its maximum of {limit}."


def _shortfall(measure: MeasureResult, value: float | None) -> float:
    criteria = Criteria(measure.unit, measure.min, measure.max)
    if value is None:
        return math.inf if criteria.limited else 0.0
    return -float(criteria.margin(value))


def _miss(measure: MeasureResult, value: float | None) -> str:
    if value is None:
        return "has no value"
    side, limit = (
        ("below its minimum", measure.min)
        if measure.min is not None and value < measure.min
        else ("above its maximum", measure.max)
    )
    digits = next((n for n in range(4, 16) if format_quantity(value, "", n) != format_quantity(limit, "", n)), 16)
    return (
        f"is {format_quantity(value, measure.unit, digits)}, {side} of {format_quantity(limit, measure.unit, digits)}"
    )


def measure_warnings(measures: Mapping[str, MeasureResult]) -> Iterator[Finding]:
    """Missing values, and missing cross-checks."""
    unchecked: dict[str | None, list[str]] = {}
    for name, measure in measures.items():
        if (check := measure.cross_check) and check.status == "not checked":
            unchecked.setdefault(check.reason, []).append(name)
        if measure.reason and measure.passed:
            yield Finding("no-value", f"{name} has no value: {measure.reason}.")
        if measure.three_sigma and measure.three_sigma.value is None:
            yield Finding("not-judged", f"The limit on the 3σ of {name} was not judged, since that takes samples.")
        if measure.monte_carlo and (count := measure.monte_carlo.unmeasured):
            yield Finding("no-value", f"{name} has no value in {count} samples, which its mean and sigma leave out.")
    for reason, names in unchecked.items():
        yield Finding("not-cross-checked", f"Not checked against lcapy ({', '.join(names)}): {reason}.")


def _vendor_of(circuit: Circuit, name: str) -> str:
    """The file of the macro-model that an element lies in; or that instance, if the netlist itself defines it."""
    found = (circuit.macro_models[path] or name[: len(path)] for path in paths_to(name) if path in circuit.macro_models)
    return next(found, "")


def ngspice_warnings(circuit: Circuit, warnings: list[str], remarks: list[str]) -> Iterator[Finding]:
    """ngspice's own, and what the nominal circuit took to converge."""
    names = DeckNames(circuit)
    users = {name: x for x in circuit.elements for name in (names.elements[x.key], names.models.get(x.model or ""))}
    for warning in warnings:
        about = next((users[word] for word in re.findall(r"[\w.]+", warning.lower()) if word in users), None)
        yield Finding("ngspice", f"ngspice: {warning}", _vendor_of(circuit, about.name) if about else "")
    for remark in remarks:
        yield Finding("convergence" if is_coarse(remark) else "first-guess", f"ngspice: {remark}")


def saturation_warnings(
    circuit: Circuit, transistors: Mapping[str, Transistor], corners: list[CornerResult], unsaturated: list[str]
) -> Iterator[Finding]:
    """Transistors out of saturation at nominal (`unsaturated`), and those that are so only at some corners."""
    vendors = {name: _vendor_of(circuit, name) for name in transistors}
    own = [name for name in unsaturated if not vendors[name]]
    for name in (*own[:_MOST_NAMED], *filter(vendors.get, unsaturated)):
        device, kind = transistors[name], circuit.by_key[name.lower()].device.transistor
        wanted = "its active region" if kind and kind.family == "bipolar" else "saturation"
        state = "in triode" if device.region == "triode" else device.region
        headroom = f", with {format_quantity(device.headroom, 'V', 3)} of headroom" * (state != "off")
        text = f"{name} is out of {wanted}: it is {state}{headroom}." + " If that is meant, name it in switches." * (
            own[:1] == [name]
        )
        yield Finding("saturation", text, vendors[name])
    if (more := len(own) - _MOST_NAMED) > 0:
        yield Finding("saturation", f"{more} more transistors are out of saturation: see the operating points.")
    for vendor in dict.fromkeys(vendors.values()):
        leaving = {name for name in transistors if vendors[name] == vendor}.difference(unsaturated)
        if affected := [corner for corner in corners if leaving.intersection(corner.out_of_saturation)]:
            names = sorted(leaving.intersection(name for corner in affected for name in corner.out_of_saturation))
            where = f"At {len(affected)} of {len(corners)} corners, such as {corner_name(affected[0].values)}"
            kinds = (circuit.by_key[name.lower()].device.transistor for name in names)
            left = "their active region" if all(kind and kind.family == "bipolar" for kind in kinds) else "saturation"
            yield Finding("saturation", f"{where}, these leave {left}: {first_few(names, _MOST_NAMED)}.", vendor)


def convergence_warnings(corners: list[CornerResult], run: MonteCarlo | None) -> Iterator[Finding]:
    """Where, other than at nominal, the tolerances had to be loosened."""
    coarse = [corner for corner in corners if corner.coarse]
    places = [f"at {len(coarse)} of {len(corners)} corners, such as {corner_name(x.values)}," for x in coarse[:1]]
    places += [f"in {run.coarse} of {run.samples} samples"] if run and run.coarse else []
    if places:
        text = f"ngspice converged {' and '.join(places)} only at looser tolerances, up to reltol=1e-3."
        yield Finding("convergence", f"{text} Those figures may be that coarse.")


def yield_warnings(run: MonteCarlo | None, target: float | None, stop: EarlyStop | None) -> Iterator[Finding]:
    """What the samples do not show."""
    if run is None:
        if target is not None:
            yield Finding("not-judged", "The yield target was not judged, since no samples were run.")
        return
    if 0 < run.failed_to_simulate < run.samples:
        text = f"{run.failed_to_simulate} of {run.samples} samples failed to simulate, and count against the yield."
        yield Finding("failed-samples", f"{text} Sample {run.failures[0].sample}: {run.failures[0].reason}.")
    if target is None:
        return
    meets = run.yield_ >= target
    if run.yield_interval[0] < target if meets else stop and stop.decision == "undecided":
        text = f"The yield {'meets' if meets else 'misses'} its target, but {run.samples} samples do not show it"
        yield Finding("yield-unproven", f"{text} at 95% confidence. Run more.")


def corner_yield_warnings(corners: list[CornerResult]) -> Iterator[Finding]:
    """Each kind once, for the corner of the lowest yield that has it."""
    told: set[str] = set()
    for corner in sorted(corners, key=lambda each: each.monte_carlo.yield_ if each.monte_carlo else 1):
        if run := corner.monte_carlo:
            found = [*yield_warnings(run, run.yield_target, run.early_stop), *convergence_warnings([], run)]
            if run.unstable:
                found.append(
                    Finding("unstable", f"{run.unstable:,} samples are unstable, and count against the yield.")
                )
            for each in (each for each in found if each.code not in told):
                told.add(each.code)
                yield Finding(each.code, f"At {corner_name(corner.values)}: {each}")
