"""What experiments run on, and what they give back."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import cuffspice
from cuffspice.nerve.survey.record import SurveyAxis, SurveyCurve

# These warnings are about a design's own limits, which are no concern of the papers'.
_ABOUT_LIMITS = ("measures-left-out", "not-judged", "yield-unproven")


class Mark(NamedTuple):
    """A claim's place on a plot. The coordinate that is not given is its published figure."""

    claim: str
    x: float | None = None
    y: float | None = None


class PaperFigure(NamedTuple):
    """One of a paper's figures, computed again."""

    curve: SurveyCurve
    marks: Sequence[Mark] = ()


class Findings(NamedTuple):
    """An experiment's values, by the claim's name, and its plots. What could not be measured is NaN."""

    values: Mapping[str, float]
    plots: Sequence[PaperFigure] = ()


def number(value: object) -> float:
    """Return a value as a float, or NaN if there is none, which passes through arithmetic and fails any tolerance."""
    return float(value) if isinstance(value, int | float) else math.nan


def nominals(result: cuffspice.Verification) -> dict[str, float]:
    return {name: number(measure.nominal) for name, measure in result.measures.items()}


def quantile(result: cuffspice.Verification, measure: str, percent: int) -> float:
    """Return a percentile of the Monte Carlo samples: 0 for the least, 50 for the median."""
    spread = result.measures[measure].monte_carlo
    return number(spread.quantiles.get(str(percent))) if spread else math.nan


def swept_curve(
    result: cuffspice.Sweep, title: str, x_axis: SurveyAxis, y_axis: SurveyAxis, labels: Mapping[str, str]
) -> SurveyCurve:
    (only,) = result.sweeps.values()
    series = {label: [number(value) for value in result.series(name).nominal] for name, label in labels.items()}
    return SurveyCurve.of(title, x_axis, y_axis, [number(value) for value in only.over.values], series)


@dataclass
class Lab:
    """A lab runs the public commands with one run's options. It keeps their warnings, and the versions that they report."""

    seed: int
    workers: int | None
    timeout: float
    warnings: list[str] = field(default_factory=list)
    versions: dict[str, str] = field(default_factory=dict)

    def verify(self, design: str, *measures: str, samples: int = 0, **settings: object) -> cuffspice.Verification:
        result = cuffspice.verify(
            design, measures=measures, set=settings, samples=samples, corners=False, **self.options()
        )
        self._note(result, [each.text for each in result.findings if each.code not in _ABOUT_LIMITS])
        self.warnings += [
            f"{design}: ngspice and lcapy disagree on {name}, so do not rely on it."
            for name, measure in result.measures.items()
            if measure.cross_check and measure.cross_check.status == "disagrees"
        ]
        return result

    def sweep(self, design: str, over: str | Mapping[str, Sequence[object]], **arguments: Any) -> cuffspice.Sweep:
        result = cuffspice.sweep(design, over, **arguments, **self.options())
        self._note(result, result.warnings)
        return result

    def options(self) -> dict[str, Any]:
        return {"seed": self.seed, "workers": self.workers, "timeout": self.timeout}

    def _note(self, result: cuffspice.Verification | cuffspice.Sweep, warnings: Sequence[str]) -> None:
        if result.exit_status == cuffspice.SimulatorError.exit_status:
            raise cuffspice.SimulatorError(
                " ".join([f"reproduce: {result.design} could not be simulated.", *result.warnings])
            )
        self.warnings += [f"{result.design}: {each}" for each in warnings]
        self.versions |= result.versions
