"""The reasons why a result fails, each with a code and the measure that it is about. docs/reports.md lists the codes."""

from collections.abc import Iterable
from typing import Literal, Self, TypeAlias, TypedDict

from cuffspice.errors import for_caller
from cuffspice.records import Record

FailureCode: TypeAlias = Literal[
    "limit",
    "corner-limit",
    "three-sigma",
    "yield",
    "cross-check",
    "engine",
    "not-simulated",
    "unstable",
    "saturation",
    "strict",
    "other",
]


class FailureRecord(Record):
    """One reason why a result fails."""

    code: FailureCode
    measure: str | None
    """The measure that fails, or null if the failure is not of one measure."""
    text: str

    @classmethod
    def of(cls, code: FailureCode, measure: str | None, text: str) -> Self:
        """Return the failure, with any flag in its text spelled for the caller."""
        return cls(code=code, measure=measure, text=for_caller(text))


class FailureFields(TypedDict):
    """The fields in which a result holds its failures."""

    failures: list[str]
    failure_details: list[FailureRecord]


def failure_fields(failures: Iterable[FailureRecord]) -> FailureFields:
    """Return failures as a result holds them."""
    details = list(failures)
    return {"failures": [failure.text for failure in details], "failure_details": details}
