"""The result of `sensitivity`."""

from typing import Literal

from cuffspice.commands.shared_fields import DesignRecord, MeasureRecord
from cuffspice.design.parameters import Value


class MeasureSensitivity(MeasureRecord):
    """One measure's spread, to first order in the draws."""

    nominal: float | None
    mean: float | None = None
    sigma: float | None = None
    """The standard deviation, or None if a run that it needs gave no value."""
    range: tuple[float, float] | None = None
    """The range that holds all but 0.135% of circuits on each side, as three sigma of a normal distribution does."""
    contributions: dict[str, float] = {}
    """Shares of variance by device or parameter, largest first."""
    of: Literal["value", "response"] = "value"
    """What is taken as linear: the measure, or the complex response whose magnitude it is."""
    response_sigma: float | None = None
    """The rms departure of that response from nominal. For a rejection it is of the unwanted gain over the wanted."""
    misfit: float | None = None
    """The worst miss in the test runs, as a share of the departure that was predicted, or of two sigma if that is more."""
    linear: bool = False
    """Whether the test runs found it linear. If not, the figures above are a guess, and it needs Monte Carlo."""

    @property
    def past_limit(self) -> bool:
        """Whether its `range` reaches past one of its limits."""
        return self.range is not None and not all(self.holds(end) for end in self.range)


class SensitivityResult(DesignRecord):
    """The contents of sensitivity.json."""

    measures: dict[str, MeasureSensitivity]
    """Each measure's sigma and its shares of variance, by name."""
    simulations: int
    """The number of runs of ngspice, the tests of linearity included."""
    tests: int
    variables: int
    """The number of random variables."""
    vary: str
    corner: dict[str, Value]
    failures: list[str]
