"""The function `reproduce`, and its result."""

from collections.abc import Iterable, Mapping, Sequence
from importlib import import_module
from typing import Any

from cuffspice.commands.option import takes
from cuffspice.commands.result import Result, run_and_save
from cuffspice.engine.pool import Pool
from cuffspice.engine.progress import Progress
from cuffspice.papers.claim import Paper, choose
from cuffspice.papers.lab import Findings, Lab, PaperFigure
from cuffspice.papers.options import ReproduceOptions
from cuffspice.papers.verdicts import MEANINGS, Citation, ClaimResult, ReproductionRecord, Verdict, judge
from cuffspice.papers.views.text import claim_table, summary, tally
from cuffspice.records import versions
from cuffspice.report.blocks import Block


class Reproduction(Result[ReproductionRecord]):
    """The result of `reproduce`: the source papers' figures, each beside what was computed.

    Attributes:
        counts: The number of claims that have each verdict.
        targets_missed: The ids of the design targets that are outside their tolerance.
        claims: Each claim's published value, computed value, tolerance and verdict.
        sources: Each source's label and citation, by name.
    """

    _name = "reproduce"
    counts: dict[Verdict, int]
    targets_missed: list[str]
    claims: list[ClaimResult]
    sources: dict[str, Citation]

    def __init__(self, record: ReproductionRecord, plots: Mapping[str, Sequence[PaperFigure]]) -> None:
        super().__init__(record)
        self._plots = plots

    def to_table(self) -> dict[str, list[Any]]:
        """Return a row for each claim: the columns of reproduce.csv."""
        return claim_table(self.claims).values()

    def to_html(self) -> str:
        from cuffspice.papers.views.page import html_page  # late: it imports matplotlib

        return html_page(self._record, self._plots)

    def __repr__(self) -> str:
        return f"<Reproduction of {tally(self._record)}>"

    def _summary(self) -> Iterable[Block]:
        return summary(self._record)


@takes(ReproduceOptions)
def reproduce(options: ReproduceOptions) -> Reproduction:
    """Compute the source papers' figures again, and judge each against the published one.

    `exit_status` is 1 if a claim that is on record as agreeing no longer does.

    Returns:
        Each claim with its verdict, and the number of claims that have each verdict.

    Example:
        >>> cuffspice.reproduce("soulier.flat_rejection_x").claims[0].verdict
        'agrees'
    """
    papers = choose([options.only] if isinstance(options.only, str) else options.only)
    Pool(options.workers, options.timeout)  # refuses bad values now, and not at the first claim that needs ngspice
    lab = Lab(options.seed, options.workers, options.timeout)
    return run_and_save(lambda: _reproduce(papers, lab, options.progress), options.out)


def _reproduce(papers: Mapping[str, Paper], lab: Lab, progress: Progress) -> Reproduction:
    found = _run_experiments(papers, lab, progress)
    plots = {source: [plot for findings in found[source].values() for plot in findings.plots] for source in papers}
    return Reproduction(_record(papers, found, lab), plots)


def _run_experiments(papers: Mapping[str, Paper], lab: Lab, progress: Progress) -> dict[str, dict[str, Findings]]:
    """Run each experiment that a claim names, once, and return the findings by source and name."""
    needed = dict.fromkeys(
        (source, claim.experiment)
        for source, paper in papers.items()
        for claim in paper.claims.values()
        if claim.experiment
    )
    found: dict[str, dict[str, Findings]] = {source: {} for source in papers}
    for done, (source, name) in enumerate(needed):
        progress("Experiments", done, len(needed))
        module, _, function = f"cuffspice.papers.experiments.{source}.{name}".rpartition(".")
        found[source][name] = getattr(import_module(module), function)(lab)
    progress("Experiments", len(needed), len(needed))
    return found


def _record(papers: Mapping[str, Paper], found: Mapping[str, Mapping[str, Findings]], lab: Lab) -> ReproductionRecord:
    claims, warnings = [], list(dict.fromkeys(lab.warnings))
    for source, paper in papers.items():
        for name, claim in paper.claims.items():
            computed = found[source][claim.experiment].values[name] if claim.experiment else None
            judged = judge(source, name, claim, computed)
            claims.append(judged)
            if claim.differs and judged.within_tolerance:
                warnings.append(f"{judged.id} is on record as differing, but now agrees.")
    return ReproductionRecord(
        exit_status=int(any(claim.regressed for claim in claims)),
        seed=lab.seed,
        counts={verdict: sum(claim.verdict == verdict for claim in claims) for verdict in MEANINGS},
        targets_missed=[each.id for each in claims if each.verdict == "design target" and not each.within_tolerance],
        claims=claims,
        sources={source: Citation(label=paper.label, citation=paper.citation) for source, paper in papers.items()},
        warnings=warnings,
        versions=lab.versions or versions("not used"),
    )
