"""Why each measure varies: in words, and as a ranking."""

from collections.abc import Iterator, Mapping

from cuffspice.report.html import Picture
from cuffspice.results.monte_carlo import Distribution, VarianceFit
from cuffspice.results.verification import MeasureResult
from cuffspice.variation.contributions import CONSTANT

_IN_A_LINE = 4
_IN_A_PLOT = 8
_SLIGHT = 0.005


def _subject(fit: VarianceFit) -> str:
    """What the shares are shares of."""
    return "its variance" if fit.of == "value" else "the variance of its complex response"


def main_causes(samples: Distribution) -> str:
    """The largest shares."""
    return ", ".join(f"{cause} {share:.0%}" for cause, share in _largest(samples, _IN_A_LINE))


def cause_lines(measures: Mapping[str, MeasureResult]) -> Iterator[str]:
    """A line for each measure that has shares, and one for each reason why others that vary have none."""
    without: dict[str, list[str]] = {}
    for name, samples in _distributions(measures):
        if fit := samples.fit:
            unexplained = f"; {fit.unexplained:.0%} unexplained" if fit.unexplained >= _SLIGHT else ""
            yield f"{name}, shares of {_subject(fit)}: {main_causes(samples)}{unexplained}"
        elif samples.no_contributions and samples.no_contributions != CONSTANT:
            without.setdefault(samples.no_contributions, []).append(name)
    for reason, names in without.items():
        yield f"No shares of variance for {', '.join(names)}: {reason}."


def cause_pictures(measures: Mapping[str, MeasureResult]) -> list[Picture]:
    """A ranking for each measure that has shares."""
    from cuffspice.report.ranking import ranked_bars  # late: the terminal needs no matplotlib

    pictures = []
    for name, samples in _distributions(measures):
        if fit := samples.fit:
            named = _largest(samples, _IN_A_PLOT)
            others = list(samples.contributions.values())[len(named) :]
            rest = [(f"{len(others)} more", sum(others))] if others else []
            rest.append(("unexplained", fit.unexplained))
            plot = ranked_bars(named + rest, f"Share of {_subject(fit)}", "{:.1%}", len(rest))
            pictures.append(Picture(f"{name}: causes", plot))
    return pictures


def _distributions(measures: Mapping[str, MeasureResult]) -> Iterator[tuple[str, Distribution]]:
    return ((name, measure.monte_carlo) for name, measure in measures.items() if measure.monte_carlo)


def _largest(samples: Distribution, most: int) -> list[tuple[str, float]]:
    ranked = list(samples.contributions.items())[:most]
    return [(cause, share) for cause, share in ranked if share >= _SLIGHT] or ranked
