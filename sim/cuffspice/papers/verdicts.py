"""What `reproduce` finds, and how a claim is judged."""

import math
from typing import Literal, TypeAlias

from cuffspice.papers.claim import Claim, Tolerance, tolerance_of
from cuffspice.records import Record

Verdict: TypeAlias = Literal["agrees", "differs", "restated", "by construction", "design target", "not reproducible"]

MEANINGS: dict[Verdict, str] = {
    "agrees": "Computed from the source's own inputs, within the tolerance, and independent of the other claims.",
    "differs": "Computed in the same way, and outside the tolerance. The likely reason is given.",
    "restated": "It follows from another claim, which is counted in its place.",
    "by construction": "It could not have come out otherwise, given how the model is built.",
    "design target": "We sized toward it, it rests on values that we assumed, or it is an input read back. "
    "Meeting it proves nothing; above or below marks one that is outside its tolerance.",
    "not reproducible": "The data behind it are not available.",
}


class ClaimResult(Record):
    """A claim beside what was computed, in SI units."""

    id: str
    source: str
    what: str
    published: float
    computed: float | None
    unit: str
    verdict: Verdict
    tolerance: Tolerance | None
    within_tolerance: bool | None
    regressed: bool
    """Whether the claim differs although it is on record as agreeing."""
    reason: str | None
    """The reason for any verdict but `agrees`."""
    method: str | None


class Citation(Record):
    label: str
    citation: str


class ReproductionRecord(Record):
    """What `cuffspice reproduce --json` prints."""

    format: int = 1
    exit_status: int
    seed: int
    counts: dict[Verdict, int]
    targets_missed: list[str]
    """The design targets that are outside their tolerance."""
    claims: list[ClaimResult]
    sources: dict[str, Citation]
    warnings: list[str]
    versions: dict[str, str]


def judge(source: str, name: str, claim: Claim, computed: float | None) -> ClaimResult:
    """Return a claim's verdict, by its tolerance. A recorded reason explains a difference, and never decides one."""
    computed = computed if computed is not None and math.isfinite(computed) else None
    tolerance, within = None, None
    if claim.tolerance:
        tolerance = tolerance_of(claim.tolerance, claim.published, claim.unit)
        within = computed is not None and tolerance.admits(computed)
    verdict: Verdict
    if claim.unavailable:
        verdict, reason = "not reproducible", claim.unavailable
    elif claim.missed and not within:
        verdict, reason = "design target", f"{claim.assumed} {claim.missed}"
    elif claim.assumed:
        verdict, reason = "design target", claim.assumed
    elif claim.restates and (within or claim.differs):
        verdict, reason = "restated", f"It follows from {source}.{claim.restates}. {claim.differs or ''}".strip()
    elif claim.built_in and within:
        verdict, reason = "by construction", claim.built_in
    elif within:
        verdict, reason = "agrees", None
    else:
        verdict, reason = "differs", claim.differs or "It is on record as agreeing, so something here has changed."
    return ClaimResult(
        id=f"{source}.{name}",
        source=source,
        what=claim.what,
        published=float(claim.published),
        computed=computed,
        unit=claim.unit,
        verdict=verdict,
        tolerance=tolerance,
        within_tolerance=within,
        regressed=verdict == "differs" and not claim.differs,
        reason=reason,
        method=claim.method,
    )
