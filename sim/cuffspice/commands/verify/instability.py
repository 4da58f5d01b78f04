"""What a verdict says of operating points that the circuit would not keep, or is not sure to find."""

from collections.abc import Iterable, Iterator

from cuffspice.checks.audit import Audit
from cuffspice.checks.samples import SampleStability
from cuffspice.checks.stability import CURE
from cuffspice.commands.verify.sampling import Sampled
from cuffspice.design.phrases import first_few
from cuffspice.findings import Finding
from cuffspice.measures.plan import Plan
from cuffspice.run.corners import JudgedCorner
from cuffspice.variation.corners import corner_name


def void_measures(plan: Plan, audit: Audit, corners: list[JudgedCorner]) -> list[str]:
    """Those that were taken at an unstable point, at nominal or at a corner."""
    void = {
        *audit.stability.invalid_measures,
        *(name for corner in corners for name in corner.stability.invalid_measures),
    }
    return [name for name in plan.measures if name in void]


def failures(void: list[str], sampled: Iterable[Sampled]) -> Iterator[str]:
    """Each reason to fail."""
    if void:
        yield f"{first_few(void)}: taken at an unstable operating point, which the real circuit would leave."
    if any(each.run and each.run.unstable and each.stability and not each.stability.is_all for each in sampled):
        yield "Some samples are unstable, and not all could be looked at, so the yield is too high. Run fewer samples."


def warnings(audit: Audit, corners: list[JudgedCorner], samples: SampleStability | None) -> Iterator[Finding]:
    """The nominal circuit's fault stands for that of its corners and its samples."""
    if audit.stability.unstable:
        yield Finding("unstable", f"The circuit is unstable: {audit.stability.how}. {CURE}")
    else:
        if found := [corner for corner in corners if corner.stability.unstable]:
            where = f"at {len(found)} of {len(corners)} corners. At {corner_name(found[0].result.values)}"
            yield Finding("unstable", f"The circuit is unstable {where}, {found[0].stability.how}. {CURE}")
        for sample, first in list(samples.unstable.items())[:1] if samples else ():
            assert samples
            where = f"in {len(samples.unstable):,} of {samples.looked_at:,} samples. In sample {sample}"
            yield Finding("unstable", f"The circuit is unstable {where}, {first.how}. {CURE}")
    unseen = [audit.stability, *(corner.stability for corner in corners if not corner.result.error)]
    for reason in [each.not_checked for each in unseen if each.not_checked][:1]:
        yield Finding("not-checked", f"Stability was not checked: {reason}. Confirm it by a transient with a step.")
    others = {"": audit.second_point} | {f" at {corner_name(x.result.values)}": x.second_point for x in corners}
    for where, how in [item for item in others.items() if item[1]][:1]:
        yield Finding(
            "second-point",
            f"The circuit has a second stable operating point{where}, where {how}. It may start up there: add a start-up circuit.",
        )
