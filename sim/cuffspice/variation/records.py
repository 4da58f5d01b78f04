"""Monte Carlo results."""

from typing import Literal

from pydantic import Field

from cuffspice.records import Record


class Yield(Record):
    """A share of all samples, those that failed to simulate included, with its exact 95% interval."""

    yield_: float = Field(alias="yield")
    yield_interval: tuple[float, float]


class SampleValue(Record):
    """One sample, by the number that `netlist --sample` takes."""

    sample: int
    value: float | None


class VarianceFit(Record):
    """The fit that a measure's contributions come from."""

    of: Literal["value", "response"]
    """Whose variance is shared out: the measure's own, or that of the complex response whose magnitude it is."""
    model: Literal["linear", "polynomial"]
    r_squared: float
    """The share of variance that the fit explains, in samples that were kept out of it. The contributions sum to it."""
    unexplained: float
    interactions: float
    """The share that causes have only together. It is split equally among them."""
    samples: int


class Distribution(Record):
    """One measure over the samples. Its statistics are of those that have a value; its yields are of all."""

    mean: float | None
    sigma: float | None
    quantiles: dict[str, float]
    """The quantiles by percentage, from "0" (the least value) through "50" to "100"."""
    cpk: float | None
    yield_: float | None = Field(alias="yield")
    yield_interval: tuple[float, float] | None
    limits: dict[str, Yield]
    """The yield against `min` alone and against `max` alone."""
    unmeasured: int
    """How many samples simulated, but gave this measure no value."""
    worst: list[SampleValue]
    """The samples furthest outside or nearest a limit; with no limit, those furthest from the median."""
    contributions: dict[str, float] = {}
    """Shares of variance by device or parameter, largest first."""
    fit: VarianceFit | None = None
    no_contributions: str | None = None
    """The reason why there are no contributions, if so."""


class FailedSample(Record):
    """A sample that could not be simulated."""

    sample: int
    reason: str


class TrimResult(Record):
    """What one trim did to the samples."""

    measure: str
    unit: str
    before: tuple[float | None, float | None]
    """The mean and the sigma of the measure on the tester, with the design's own value of the parameter."""
    after: tuple[float | None, float | None]
    """Its mean and its sigma once each sample is trimmed."""
    codes: list[tuple[float, int]]
    """Each value of the parameter that was used, with how many samples got it."""
    available: int
    """How many codes the range has."""
    out_of_range: int
    """How many samples would be better off with a code beyond the range."""


class MonteCarlo(Yield):
    """The run as a whole. Its yield is the share of samples that meet every limit."""

    samples: int
    failed_to_simulate: int
    failures: list[FailedSample]
    """The first hundred samples that failed to simulate."""
    vary: str
    variables: int
    yield_target: float | None
    unstable: int = 0
    """How many samples were found unstable. They count against the yield."""
    coarse: int = 0
    """How many samples converged only at looser tolerances."""
    second_point: int = 0
    """How many samples have several stable operating points, and miss a limit at one. They count against the yield."""
    trim: dict[str, TrimResult] = {}
    """What each entry of [trim] did, by its parameter's name."""


class EarlyStop(Record):
    """What --stop-early decided. The run's yield intervals are then a confidence sequence's, valid wherever it stopped."""

    decision: Literal["above", "below", "undecided"]
    most_samples: int
    """The number of samples at which it would have stopped undecided."""
