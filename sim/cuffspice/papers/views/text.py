"""A reproduction in words, in the terminal and as columns."""

from collections.abc import Sequence
from typing import Any

from rich.console import Group, RenderableType
from rich.padding import Padding

from cuffspice.design.quantity import format_quantity
from cuffspice.papers.verdicts import ClaimResult, ReproductionRecord
from cuffspice.report.console import plain, table_of


def summary(record: ReproductionRecord) -> str:
    """How many claims have each verdict."""
    counts = ", ".join(f"{verdict} {number}" for verdict, number in record.counts.items() if number)
    return f"{len(record.claims)} claim{'' if len(record.claims) == 1 else 's'}: {counts}"


def conclusion(record: ReproductionRecord) -> str:
    """What the exit status stands for, and the targets that our circuits miss."""
    regressed = [claim.id for claim in record.claims if claim.regressed]
    missed = f" Design targets missed: {', '.join(record.targets_missed)}." * bool(record.targets_missed)
    return (f"Stopped agreeing: {', '.join(regressed)}." if regressed else "No claim has stopped agreeing.") + missed


def claims_of(record: ReproductionRecord, source: str) -> list[ClaimResult]:
    """Those of one source."""
    return [claim for claim in record.claims if claim.source == source]


def cells(claim: ClaimResult) -> dict[str, str]:
    """The figures and the verdict, by heading."""
    bound = claim.tolerance and {"at least": "≥ ", "at most": "≤ "}.get(claim.tolerance.rule)
    return {
        "Published": (bound or "") + _shown(claim.published, claim.unit),
        "Computed": "" if claim.verdict == "not reproducible" else _shown(claim.computed, claim.unit),
        "Tolerance": "" if bound else _allowed(claim),
        "Verdict": _verdict(claim),
    }


def terminal_view(record: ReproductionRecord) -> Group:
    """A table for each source, with the reasons for its differences."""
    parts: list[RenderableType] = []
    for source, cited in record.sources.items():
        claims = claims_of(record, source)
        rows = [{"Claim": claim.id, "What": claim.what} | cells(claim) for claim in claims]
        parts += [
            plain(cited.label, "bold"),
            table_of({heading: [row[heading] for row in rows] for heading in rows[0]}),
        ]
        parts += [Padding(plain(note), (0, 2)) for note in _notes(claims)]
        parts.append(plain(""))
    if record.counts["design target"]:
        parts.append(plain("A design target was sized toward, assumed or read back: meeting it proves nothing.", "dim"))
    return Group(
        *parts, plain(f"{summary(record)}."), plain(conclusion(record), "bold red" if record.exit_status else "")
    )


def claim_columns(record: ReproductionRecord) -> dict[str, list[Any]]:
    """The keys of the JSON, with the tolerance in three columns."""
    columns: dict[str, list[Any]] = {}
    for key in ClaimResult.model_fields:
        if key == "tolerance":
            for part in ("rule", "low", "high"):
                columns[f"{key}_{part}"] = [getattr(claim.tolerance, part, None) for claim in record.claims]
        else:
            columns[key] = [getattr(claim, key) for claim in record.claims]
    return columns


def _notes(claims: Sequence[ClaimResult]) -> list[str]:
    """The reason for each claim that is not within its tolerance. Claims with the same one share a line."""
    by_reason: dict[str | None, list[str]] = {}
    for claim in claims:
        if not claim.within_tolerance:
            by_reason.setdefault(claim.reason, []).append(claim.id)
    return [f"{', '.join(ids)}: {reason}" for reason, ids in by_reason.items()]


def _verdict(claim: ClaimResult) -> str:
    if claim.verdict in ("design target", "restated") and not claim.within_tolerance and claim.computed is not None:
        return f"{claim.verdict}, {'above' if claim.computed > claim.published else 'below'}"
    return f"{claim.verdict}, newly" if claim.regressed else claim.verdict


def _allowed(claim: ClaimResult) -> str:
    tolerance = claim.tolerance
    if tolerance is None or tolerance.low is None or tolerance.high is None:
        return ""
    if tolerance.rule == "words":
        return f"{_shown(tolerance.low, claim.unit)} to {_shown(tolerance.high, claim.unit)}"
    return f"± {_shown(tolerance.high - claim.published, claim.unit)}"


def _shown(value: float | None, unit: str) -> str:
    return format_quantity(value * 1e6, "mm²") if value and unit == "m²" else format_quantity(value, unit)
