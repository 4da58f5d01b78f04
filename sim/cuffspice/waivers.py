"""A result's warnings, with their codes, and those that its design waives."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Self, TypedDict

from pydantic import Field

from cuffspice.errors import for_caller
from cuffspice.failures import FailureRecord
from cuffspice.findings import Finding
from cuffspice.records import Record

_MOST_FOLDED = 3


class WarningRecord(Record):
    """One warning."""

    code: str
    text: str

    def prefixed(self, label: str) -> Self:
        """Return the warning with a label, such as its design's, before its text."""
        return self.model_validate({**dict(self), "text": f"{label}: {self.text}"})


class Waived(WarningRecord):
    """A warning that the design silences, and the reason that it gives."""

    reason: str


class Warned(Record):
    """A result that may have warnings."""

    warnings: list[str]
    """The text of each warning that is not waived."""
    findings: list[WarningRecord] = []
    """The warnings again, each with its code. Release 0.2.0 stored none."""
    waived: list[Waived] = []
    """The warnings that the design's [waive] table silences, each with its reason."""
    failure_details: list[FailureRecord] = Field(default=[], exclude_if=lambda details: not details)
    """Each failure with its code and its measure. JSON has this key only where something fails."""

    @property
    def coded_warnings(self) -> list[str]:
        """The warnings, as texts that know their codes."""
        return [Finding(each.code, each.text) for each in self.findings] or list(self.warnings)  # type: ignore[arg-type]


class Warnings(TypedDict):
    """The fields of `Warned`."""

    warnings: list[str]
    findings: list[WarningRecord]
    waived: list[Waived]


def reported(findings: Iterable[Finding], waivers: Mapping[str, str]) -> Warnings:
    """Return warnings as a result holds them: each once, with those from inside one vendor's model folded into one."""
    coded = [WarningRecord(code=each.code, text=for_caller(each)) for each in _folded(list(dict.fromkeys(findings)))]
    kept = [each for each in coded if each.code not in waivers]
    waived = [Waived(**dict(each), reason=waivers[each.code]) for each in coded if each.code in waivers]
    return {"warnings": [each.text for each in kept], "findings": kept, "waived": waived}


def unwaived(findings: Iterable[Finding], waivers: Mapping[str, str]) -> list[str]:
    """Return the warnings to show, for a command that has no result to hold them."""
    return Warned(**reported(findings, waivers)).coded_warnings


def _folded(findings: list[Finding]) -> Iterator[Finding]:
    yield from (each for each in findings if not each.inside)
    for model in dict.fromkeys(each.inside for each in findings if each.inside):
        own = [each for each in findings if each.inside == model]
        kinds = list({each.code: each for each in reversed(own)}.values())[::-1][:_MOST_FOLDED]
        such_as = ", such as" if len(kinds) < len(own) else ""
        remarks = " ".join(each.replace(f"{model}:", "Line ") for each in kinds)
        count = f"{len(own)} remarks" if len(own) > 1 else "one remark"
        yield Finding(
            "vendor-model",
            f"{model}: {count} on the insides of this model{such_as}: {remarks}",
        )
