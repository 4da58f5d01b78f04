"""The claims of each source, as claims/SOURCE.toml declares them."""

import tomllib
from collections.abc import Sequence
from decimal import Decimal
from fnmatch import fnmatchcase
from importlib.resources import files
from typing import Self

from pydantic import BaseModel, model_validator

from cuffspice.errors import unknown
from cuffspice.papers.tolerance import Rule

SOURCES = ("gouyet", "soulier", "sahin", "lu", "thesis")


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
