"""Say why each measure varies, in words and as a ranking."""

from collections.abc import Iterator, Mapping

from cuffspice.report.blocks import Picture
from cuffspice.report.ranking import share_bars
from cuffspice.variation.contributions import CONSTANT
from cuffspice.variation.records import Distribution

_MOST_IN_A_LINE = 4
_MOST_IN_A_PLOT = 8
_LEAST_SHARE = 0.005
_SUBJECTS = {"value": "its variance", "response": "the variance of its complex response"}


def main_causes(shares: Mapping[str, float]) -> str:
    """Return the largest shares, as in "R1 60%, R2 40%"."""
    return ", ".join(f"{cause} {share:.0%}" for cause, share in _largest(shares, _MOST_IN_A_LINE))


def cause_lines(distributions: Mapping[str, Distribution]) -> Iterator[str]:
    """Yield a line for each measure that has shares, and one for each reason why others that vary have none."""
    without: dict[str, list[str]] = {}
    for name, samples in distributions.items():
        if fit := samples.fit:
            unexplained = f"; {fit.unexplained:.0%} unexplained" if fit.unexplained >= _LEAST_SHARE else ""
            yield f"{name}, shares of {_SUBJECTS[fit.of]}: {main_causes(samples.contributions)}{unexplained}"
        elif samples.no_contributions and samples.no_contributions != CONSTANT:
            without.setdefault(samples.no_contributions, []).append(name)
    for reason, names in without.items():
        yield f"No shares of variance for {', '.join(names)}: {reason}."


def cause_picture(measure: str, shares: Mapping[str, float], of: str, unexplained: float | None = None) -> Picture:
    """Plot a measure's shares of variance. They are `of` its "value" or of its complex "response"."""
    count = len(_largest(shares, _MOST_IN_A_PLOT))
    return Picture(f"{measure}: causes", share_bars(shares, count, f"Share of {_SUBJECTS[of]}", unexplained))


def _largest(shares: Mapping[str, float], most: int) -> list[tuple[str, float]]:
    ranked = list(shares.items())[:most]
    return [(cause, share) for cause, share in ranked if share >= _LEAST_SHARE] or ranked
