"""Why each measure varies: in words, and as a ranking."""

from collections.abc import Iterator, Mapping

from cuffspice.report.html import Picture
from cuffspice.store.verdict import MeasureResult
from cuffspice.variation.contributions import CONSTANT
from cuffspice.variation.records import Distribution

_IN_A_LINE = 4
_IN_A_PLOT = 8
_SLIGHT = 0.005


def _subject(of: str) -> str:
    """What the shares are shares of."""
    return "its variance" if of == "value" else "the variance of its complex response"


def main_causes(shares: Mapping[str, float]) -> str:
    """The largest shares."""
    return ", ".join(f"{cause} {share:.0%}" for cause, share in _largest(shares, _IN_A_LINE))


def cause_lines(measures: Mapping[str, MeasureResult]) -> Iterator[str]:
    """A line for each measure that has shares, and one for each reason why others that vary have none."""
    without: dict[str, list[str]] = {}
    for name, samples in _distributions(measures):
        if fit := samples.fit:
            unexplained = f"; {fit.unexplained:.0%} unexplained" if fit.unexplained >= _SLIGHT else ""
            yield f"{name}, shares of {_subject(fit.of)}: {main_causes(samples.contributions)}{unexplained}"
        elif samples.no_contributions and samples.no_contributions != CONSTANT:
            without.setdefault(samples.no_contributions, []).append(name)
    for reason, names in without.items():
        yield f"No shares of variance for {', '.join(names)}: {reason}."


def cause_pictures(measures: Mapping[str, MeasureResult]) -> list[Picture]:
    """A ranking for each measure that has shares."""
    return [
        Picture(f"{name}: causes", ranking(samples.contributions, samples.fit.of, samples.fit.unexplained))
        for name, samples in _distributions(measures)
        if samples.fit
    ]


def ranking(shares: Mapping[str, float], of: str, unexplained: float | None = None) -> str:
    """As SVG. `of` is that of `VarianceFit`."""
    from cuffspice.report.ranking import ranked_bars  # late: the terminal needs no matplotlib

    named = _largest(shares, _IN_A_PLOT)
    others = list(shares.values())[len(named) :]
    rest = [(f"{len(others)} more", sum(others))] if others else []
    rest += [] if unexplained is None else [("unexplained", unexplained)]
    return ranked_bars(named + rest, f"Share of {_subject(of)}", "{:.1%}", len(rest))


def _distributions(measures: Mapping[str, MeasureResult]) -> Iterator[tuple[str, Distribution]]:
    return ((name, measure.monte_carlo) for name, measure in measures.items() if measure.monte_carlo)


def _largest(shares: Mapping[str, float], most: int) -> list[tuple[str, float]]:
    ranked = list(shares.items())[:most]
    return [(cause, share) for cause, share in ranked if share >= _SLIGHT] or ranked
