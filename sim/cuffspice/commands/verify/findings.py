"""The warnings of `verify`: what a designer should look at, even if the design passes."""

import re
from collections.abc import Iterator, Mapping

from cuffspice.design.phrases import first_few
from cuffspice.design.quantity import format_quantity
from cuffspice.engine.ngspice import is_coarse
from cuffspice.findings import Finding
from cuffspice.netlist.circuit import Circuit
from cuffspice.netlist.macro_models import paths_to
from cuffspice.netlist.names import DeckNames
from cuffspice.run.start_up import second_point_warning
from cuffspice.run.trim import trim_warnings
from cuffspice.store.verdict import CornerEstimate, CornerResult, MeasureResult, Transistor
from cuffspice.variation.corners import corner_name
from cuffspice.variation.records import EarlyStop, MonteCarlo

_MOST_NAMED = 8


def measure_warnings(measures: Mapping[str, MeasureResult]) -> Iterator[Finding]:
    """Warn of missing values, and of missing cross-checks."""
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
    """Return the file of the macro-model that an element lies in; or that instance, if the netlist itself defines it."""
    found = (circuit.macro_models[path] or name[: len(path)] for path in paths_to(name) if path in circuit.macro_models)
    return next(found, "")


def ngspice_warnings(circuit: Circuit, warnings: list[str], remarks: list[str]) -> Iterator[Finding]:
    """Pass on ngspice's own warnings, and what the nominal circuit took to converge."""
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
    """Warn of transistors out of saturation at nominal (`unsaturated`), and of those that are so only at some corners."""
    vendors = {name: _vendor_of(circuit, name) for name in transistors}
    own = [name for name in unsaturated if not vendors[name]]
    for name in (*own[:_MOST_NAMED], *filter(vendors.get, unsaturated)):
        device, kind = transistors[name], circuit.by_key[name.lower()].device.transistor
        wanted = "its active region" if kind and kind.family == "bipolar" else "saturation"
        state = "in triode" if device.region == "triode" else device.region
        headroom = "" if state == "off" else f", with {format_quantity(device.headroom, 'V', 3)} of headroom"
        cure = " If that is meant, name it in switches." if own and name == own[0] else ""
        yield Finding("saturation", f"{name} is out of {wanted}: it is {state}{headroom}.{cure}", vendors[name])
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
    """Warn of corners and samples at which the tolerances had to be loosened."""
    places = []
    if coarse := [corner for corner in corners if corner.coarse]:
        places.append(f"at {len(coarse)} of {len(corners)} corners, such as {corner_name(coarse[0].values)},")
    if run and run.coarse:
        places.append(f"in {run.coarse} of {run.samples} samples")
    if places:
        text = f"ngspice converged {' and '.join(places)} only at looser tolerances, up to reltol=1e-3."
        yield Finding("convergence", f"{text} Those figures may be that coarse.")


def yield_warnings(run: MonteCarlo | None, target: float | None, stop: EarlyStop | None) -> Iterator[Finding]:
    """Warn of samples that failed to simulate, and of a yield target that the samples do not decide."""
    if run is None:
        if target is not None:
            yield Finding("not-judged", "The yield target was not judged, since no samples were run.")
        return
    if 0 < run.failed_to_simulate < run.samples:
        text = f"{run.failed_to_simulate} of {run.samples} samples failed to simulate, and count against the yield."
        yield Finding("failed-samples", f"{text} Sample {run.failures[0].sample}: {run.failures[0].reason}.")
    yield from trim_warnings(run.trim, run.samples)
    if run.second_point:
        yield second_point_warning(run.second_point, run.samples)
    if target is None:
        return
    meets = run.yield_ >= target
    is_undecided = stop is not None and stop.decision == "undecided"
    if (meets and run.yield_interval[0] < target) or (not meets and is_undecided):
        text = f"The yield {'meets' if meets else 'misses'} its target, but {run.samples} samples do not show it"
        yield Finding("yield-unproven", f"{text} at 95% confidence. Run more.")


def corner_yield_warnings(corners: list[CornerResult]) -> Iterator[Finding]:
    """Give each kind of warning about samples once, for the corner of the lowest yield that has it."""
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


def estimate_warnings(
    estimate: CornerEstimate | None, corners: list[CornerResult], run: MonteCarlo | None
) -> Iterator[Finding]:
    """Warn if a corner that had no samples is likely to miss the yield target."""
    if estimate and run and estimate.yield_ < min(run.yield_target or 0, run.yield_):
        where = corner_name(corners[estimate.corner].values)
        text = f"At the corner {where}, the yield is likely to be about {100 * estimate.yield_:.3g}%, below its target"
        yield Finding("corner-yield", f'{text}. To sample that corner and judge it, set at_corners = "worst".')
