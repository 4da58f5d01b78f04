"""The records of how well ngspice and the linear model agree."""

from typing import Literal

from cuffspice.records import Record


class Agreement(Record):
    """One measure's cross-check, at nominal. If it was not checked it has a `reason` and no error."""

    status: Literal["agrees", "disagrees", "not checked"]
    reason: str | None = None
    """Why it was not checked, or the cause of a disagreement where that is known."""
    method: Literal["lcapy", "stamps"] | None = None
    """What lcapy was given: the whole circuit, or for a large one each kind of element. Null with no linear model."""
    relative_error: float | None = None
    """The largest distance between the two complex responses, or noise densities, over ngspice's magnitude."""
    tolerance: float | None = None
    worst_at: float | None = None
    band: tuple[float, float] | None = None
    """The frequencies compared, in Hz."""
    linearised: bool = False
    at_floor: bool = False
    """Whether a response cancels to rounding error throughout, and so was judged against an absolute floor."""
    value: float | None = None
    """The measure as the lcapy model gives it."""
    unstable_pole: tuple[float, float] | None = None
    """A pole in the right half-plane, in rad/s. A real circuit would latch or oscillate instead of giving this response."""


class EngineAgreement(Record):
    """ngspice's second opinion on samples that the symbolic engine evaluated."""

    name: str = "symbolic"
    disagreeing: list[str]
    """The measures whose error is beyond their tolerance."""
    rerun: list[int]
    """The samples that ngspice ran again: a random subset, and each measure's extremes."""
    left_to_ngspice: int
    """Samples that the quick method could not vouch for, such as those with a sharp resonance."""
    relative_errors: dict[str, float | None]
    """Each measure's largest error over them; null if only one engine gave it a value."""
    tolerances: dict[str, float]
