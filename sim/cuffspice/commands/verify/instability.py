"""What a verdict says of operating points that the circuit would not keep, or is not sure to find."""

from collections.abc import Iterable, Iterator

from cuffspice.checks.audit import Audit
from cuffspice.checks.samples import SampleStability
from cuffspice.checks.stability import unstable_failure
from cuffspice.commands.verify.sampling import Sampled
from cuffspice.design.design import Design
from cuffspice.failures import FailureRecord
from cuffspice.findings import Finding
from cuffspice.run.corners import JudgedCorner
from cuffspice.variation.corners import corner_name


def failed_measures(design: Design, audit: Audit, corners: list[JudgedCorner]) -> list[str]:
    """Return the measures that fail for being taken at an unstable point, at nominal or at a corner."""
    stabilities = [audit.stability, *(corner.stability for corner in corners)]
    failed = {name for stability in stabilities for name in stability.failed_measures(design)}
    return [name for name in design.file.measures if name in failed]


def failures(measures: list[str], sampled: Iterable[Sampled]) -> Iterator[FailureRecord]:
    """Yield the failure of these `failed_measures`, and that of unstable samples that were not all counted."""
    if measures:
        yield unstable_failure(measures)
    if any(each.run and each.run.unstable and each.stability and not each.stability.is_all for each in sampled):
        text = "Some samples are unstable, and not all could be looked at, so the yield is too high. Run fewer samples."
        yield FailureRecord.of("unstable", None, text)


def warnings(audit: Audit, corners: list[JudgedCorner], samples: SampleStability | None) -> Iterator[Finding]:
    """Warn of instability and of a second operating point. A fault at nominal stands for the corners and the samples."""
    if audit.stability.unstable:
        yield audit.stability.warning()
    else:
        if found := [corner for corner in corners if corner.stability.unstable]:
            where = f"at {len(found)} of {len(corners)} corners"
            yield found[0].stability.warning(where, f"At {corner_name(found[0].result.values)}")
        if samples and samples.unstable:
            sample, first = next(iter(samples.unstable.items()))
            yield first.warning(f"in {len(samples.unstable):,} of {samples.looked_at:,} samples", f"In sample {sample}")
    stabilities = [audit.stability, *(corner.stability for corner in corners if not corner.result.error)]
    if reasons := [each.not_checked for each in stabilities if each.not_checked]:
        yield Finding("not-checked", f"Stability was not checked: {reasons[0]}. Confirm it by a transient with a step.")
    points = {"": audit.second_point} | {f" at {corner_name(x.result.values)}": x.second_point for x in corners}
    if places := [where for where, how in points.items() if how]:
        text = f"The circuit has a second stable operating point{places[0]}, where {points[places[0]]}."
        yield Finding("second-point", f"{text} It may start up there: add a start-up circuit.")
