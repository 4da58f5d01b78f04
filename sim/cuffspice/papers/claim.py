"""The claims of each source, as claims/SOURCE.toml declares them. Each names a rule of tolerance, and no number."""

import math
import tomllib
from collections.abc import Sequence
from decimal import Decimal
from fnmatch import fnmatchcase
from importlib.resources import files
from typing import Literal, Self, TypeAlias

from pydantic import BaseModel, model_validator

from cuffspice.errors import unknown
from cuffspice.records import Record

Rule: TypeAlias = Literal["exact", "calculated", "conventional", "approximate", "words", "at least", "at most"]

RULES: dict[Rule, str] = {
    "exact": "A law or a count: 0.1%, or 1e-6 where it is zero.",
    "calculated": "Worked out from stated inputs: one unit of the last printed digit, and at most 5%.",
    "conventional": "Worked out with one input left to convention, such as room temperature: 5%.",
    "approximate": "Measured, simulated or read from a plot: 10%, or 1 dB for a figure in dB.",
    "words": 'Given only in words, such as "a few": a factor of 3.',
    "at least": "A lower bound, with no margin.",
    "at most": "An upper bound, with no margin.",
}
SOURCES = ("gouyet", "soulier", "sahin", "lu", "thesis")


class Tolerance(Record):
    """The range that a rule allows, in the claim's unit. A bound leaves one end open."""

    rule: Rule
    low: float | None
    high: float | None

    def admits(self, value: float) -> bool:
        return (
            math.isfinite(value)
            and (self.low is None or self.low <= value)
            and (self.high is None or value <= self.high)
        )


def tolerance_of(rule: Rule, published: Decimal, unit: str) -> Tolerance:
    """Return the range about a published figure, which must keep the digits that were printed."""
    size = abs(published)
    match rule:
        case "at least":
            return Tolerance(rule=rule, low=float(published), high=None)
        case "at most":
            return Tolerance(rule=rule, low=None, high=float(published))
        case "words":
            return Tolerance(rule=rule, low=float(published / 3), high=float(published * 3))
        case "exact":
            margin = size / 1000 or Decimal("1e-6")
        case "calculated":
            margin = min(Decimal(10) ** int(published.as_tuple().exponent), size / 20)
        case "conventional":
            margin = size / 20
        case "approximate":
            margin = Decimal(1) if unit == "dB" else size / 10
    return Tolerance(rule=rule, low=float(published - margin), high=float(published + margin))


class Claim(BaseModel, frozen=True, extra="forbid"):
    """One published figure, in SI units and with the digits that were printed."""

    what: str
    published: Decimal
    unit: str = ""
    tolerance: Rule | None = None
    experiment: str | None = None
    """The function of experiments/SOURCE that gives a value under this claim's name; in a package, MODULE.FUNCTION."""
    method: str | None = None
    assumed: str | None = None
    """Why agreement would prove nothing."""
    differs: str | None = None
    """The likely reason for a known difference. A claim that has neither this nor `assumed` must agree."""
    built_in: str | None = None
    """Why the claim holds by construction."""
    restates: str | None = None
    """The claim of the same source that it follows from, and that is counted in its place."""
    missed: str | None = None
    """Why a design target is outside its tolerance."""
    unavailable: str | None = None
    """Why the claim cannot be computed."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if any(bool(part) == bool(self.unavailable) for part in (self.tolerance, self.experiment, self.method)):
            raise ValueError("give either tolerance, experiment and method, or unavailable")
        if sum(map(bool, (self.assumed, self.differs or self.restates, self.built_in, self.unavailable))) > 1:
            raise ValueError("give at most one of assumed, differs or restates, built_in and unavailable")
        if self.missed and not self.assumed:
            raise ValueError("missed goes with assumed")
        return self


class Paper(BaseModel, frozen=True, extra="forbid"):
    label: str
    citation: str
    claims: dict[str, Claim]


def read_paper(source: str) -> Paper:
    text = (files(__package__) / "claims" / f"{source}.toml").read_text(encoding="utf-8")
    return Paper.model_validate(tomllib.loads(text, parse_float=Decimal))


def choose(only: Sequence[str]) -> dict[str, Paper]:
    """Return the papers with the claims that some sources, ids or globs name; all of them if none is given."""
    papers = {source: read_paper(source) for source in SOURCES}
    ids = [f"{source}.{name}" for source, paper in papers.items() for name in paper.claims]
    wanted = set() if only else set(ids)
    for pattern in only:
        glob = f"{pattern.lower()}.*" if pattern.lower() in papers else pattern.lower()
        if not (matches := [each for each in ids if fnmatchcase(each, glob)]):
            if "." in pattern or any(pattern.lower() in paper.claims for paper in papers.values()):
                raise unknown("reproduce", "claim", pattern, ids)
            raise unknown("reproduce", "source", pattern, papers)
        wanted.update(matches)
    chosen = {}
    for source, paper in papers.items():
        if claims := {name: claim for name, claim in paper.claims.items() if f"{source}.{name}" in wanted}:
            chosen[source] = paper.model_copy(update={"claims": claims})
    return chosen
