"""Describe a reproduction, in the terminal and on its page."""

from collections.abc import Iterator, Sequence

from cuffspice.design.phrases import counted
from cuffspice.design.quantity import format_quantity
from cuffspice.papers.verdicts import ClaimResult, ReproductionRecord
from cuffspice.report.blocks import Block, Line, section
from cuffspice.report.columns import Cell, Column, Table, fields

_BOUNDS = {"at least": "≥ ", "at most": "≤ "}
VERDICT_STYLES = {"agrees": "bold green", "differs": "bold yellow"}


def summary(record: ReproductionRecord) -> Iterator[Block]:
    for source, cited in record.sources.items():
        claims = [claim for claim in record.claims if claim.source == source]
        yield from section(cited.label, claim_table(claims), *(Line(note, indent=2) for note in _notes(claims)), "")
    if record.counts["design target"]:
        yield Line("A design target was sized toward, assumed or read back: meeting it proves nothing.", "dim")
    yield f"{tally(record)}."
    yield Line(conclusion(record), "bold red" if record.exit_status else "")


def tally(record: ReproductionRecord) -> str:
    counts = ", ".join(f"{verdict} {number}" for verdict, number in record.counts.items() if number)
    return f"{counted(len(record.claims), 'claim')}: {counts}"


def conclusion(record: ReproductionRecord) -> str:
    regressed = [claim.id for claim in record.claims if claim.regressed]
    missed = f" Design targets missed: {', '.join(record.targets_missed)}." if record.targets_missed else ""
    return (f"Stopped agreeing: {', '.join(regressed)}." if regressed else "No claim has stopped agreeing.") + missed


def claim_table(claims: Sequence[ClaimResult]) -> Table[ClaimResult]:
    """Return a row for each claim. Its values are the keys of the JSON, with the tolerance in three columns."""
    columns: list[Column[ClaimResult]] = [
        Column("Claim", lambda claim: claim.id, fields("id", "source")),
        Column("What", _what, fields("what")),
        Column("Published", lambda claim: _bound(claim) + _shown(claim.published, claim.unit), fields("published")),
        Column("Computed", _computed, fields("computed", "unit")),
        Column("Tolerance", lambda claim: Cell(_allowed(claim), note=claim.tolerance.rule if claim.tolerance else "")),
        Column("Verdict", _verdict, fields("verdict")),
        Column(values=fields("rule", "low", "high", of="tolerance", prefix="tolerance_")),
        Column(values=fields("within_tolerance", "regressed", "reason", "method")),
    ]
    return Table(columns, claims, row_ids=[claim.id for claim in claims])


def _notes(claims: Sequence[ClaimResult]) -> list[str]:
    """Give the reason for each claim that is not within its tolerance. Claims with the same one share a line."""
    by_reason: dict[str | None, list[str]] = {}
    for claim in claims:
        if not claim.within_tolerance:
            by_reason.setdefault(claim.reason, []).append(claim.id)
    return [f"{', '.join(ids)}: {reason}" for reason, ids in by_reason.items()]


def _what(claim: ClaimResult) -> Cell:
    method = f"{claim.method}.\n" if claim.method else ""
    return Cell(claim.what, note=method + (claim.reason or ""))


def _bound(claim: ClaimResult) -> str:
    return _BOUNDS.get(claim.tolerance.rule, "") if claim.tolerance else ""


def _computed(claim: ClaimResult) -> str:
    return "" if claim.verdict == "not reproducible" else _shown(claim.computed, claim.unit)


def _verdict(claim: ClaimResult) -> Cell:
    if claim.regressed:
        return Cell(f"{claim.verdict}, newly", "bold red")
    if claim.verdict in ("design target", "restated") and not claim.within_tolerance and claim.computed is not None:
        return Cell(f"{claim.verdict}, {'above' if claim.computed > claim.published else 'below'}")
    return Cell(claim.verdict, VERDICT_STYLES.get(claim.verdict, ""))


def _allowed(claim: ClaimResult) -> str:
    tolerance = claim.tolerance
    if tolerance is None or tolerance.low is None or tolerance.high is None or _bound(claim):
        return ""
    if tolerance.rule == "words":
        return f"{_shown(tolerance.low, claim.unit)} to {_shown(tolerance.high, claim.unit)}"
    return f"± {_shown(tolerance.high - claim.published, claim.unit)}"


def _shown(value: float | None, unit: str) -> str:
    return format_quantity(value * 1e6, "mm²") if value and unit == "m²" else format_quantity(value, unit)
