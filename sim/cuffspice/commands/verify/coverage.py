"""What a verdict rests on, and what it does not."""

import math
from collections.abc import Iterator

from cuffspice.checks.audit import Audit
from cuffspice.commands.verify.sampling import Sampled
from cuffspice.design.design import Design
from cuffspice.design.phrases import counted, joined
from cuffspice.measures.plan import Plan
from cuffspice.store.verdict import CornerResult
from cuffspice.variation.corners import axes_of


def checked(plan: Plan, audit: Audit, corners: list[CornerResult], sampled: Sampled) -> Iterator[str]:
    """Yield each thing that was checked, in a few words."""
    at_corners = [f"at {counted(len(corners), 'corner')}"] if corners else []
    if any(criteria.limited for criteria in plan.criteria.values()):
        in_samples = [f"in {sampled.run.samples:,} samples"] if sampled.run else []
        if count := sum(bool(each.monte_carlo) for each in corners):
            in_samples.append(f"in samples at {'all' if count == len(corners) else count} of those corners")
        yield f"limits {joined(['at nominal', *at_corners, *in_samples])}"
    if not audit.stability.not_checked and plan.simulated:
        places = ["at nominal", *(at_corners if all(x.stable is not None for x in corners) else [])]
        if (seen := sampled.stability) and seen.looked_at:
            places += ["in all samples" if seen.is_all else f"in {seen.looked_at} samples (the worst and a random few)"]
        yield f"stability {joined(places)}"
    yield from (f"at nominal, {words}" if not index else words for index, words in enumerate(audit.checked))


def not_checked(
    design: Design, plan: Plan, audit: Audit, corners: list[CornerResult], sampled: Sampled
) -> Iterator[str]:
    """Yield each thing that was not checked, in a few words."""
    if not any(criteria.limited or criteria.max_3sigma for criteria in plan.criteria.values()):
        yield "any limit, since no measure has one"
    if not corners:
        yield "corners, which were left out" if design.file.corners else "corners, since the design has none"
    elif left_out := math.prod(map(len, axes_of(design).values())) - len(corners):
        yield f"the other {left_out} corners, which --corner leaves out"
    if not sampled.run:
        yield "mismatch and yield, since no samples were run"
    elif not any(each.monte_carlo for each in corners):
        cure = " (see --at-corners)" if corners else ""
        yield f"yield at other corners: the samples are of the nominal corner{cure}"
    elif unsampled := sum(not each.monte_carlo for each in corners):
        yield f"yield at the other {unsampled} corners"
    if audit.stability.not_checked:
        yield "stability"
    elif unseen := sum(corner.stable is None for corner in corners):
        yield f"stability at {counted(unseen, 'corner')}"
    if sampled.run and not audit.stability.not_checked and not (sampled.stability and sampled.stability.is_all):
        yield "stability in the other samples" if sampled.stability else "stability in the samples"
    yield from audit.not_checked
