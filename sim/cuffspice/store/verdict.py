"""The verdict of `verify`, as a run folder stores it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Self, TypeAlias

from pydantic import Field

from cuffspice.arrays import Floats
from cuffspice.design.design import Design
from cuffspice.design.parameters import Value
from cuffspice.design.quantity import Quantity, format_quantity
from cuffspice.measures.agreement import Agreement, EngineAgreement
from cuffspice.measures.traces import Trace
from cuffspice.netlist.circuit import Circuit
from cuffspice.records import Record
from cuffspice.variation.corners import corner_name
from cuffspice.variation.records import Distribution, EarlyStop, MonteCarlo
from cuffspice.variation.table import SampleTable
from cuffspice.waivers import Warned

Draws: TypeAlias = Callable[[int, int], Mapping[str, Floats]]
"""A function that gives each variable's drawn value, by name, in samples start to stop - 1."""


class Origin(Record):
    """Where a run came from."""

    fingerprint: str | None
    """A hash of all that decides a sample. The first release recorded none."""
    sample_command: str
    """The command that writes a sample's deck, once its number is appended."""
    setups: dict[str, dict[str, Any]]
    """The keys of each measure, for its plot."""


class SpreadCheck(Record):
    """Three sigma of the samples against its limit. Both are shares of the mean if `relative`."""

    max: float
    relative: bool
    value: float | None
    """Three sigma of the samples, or null if there are none."""

    @classmethod
    def of(cls, limit: Quantity, spread: Distribution | None) -> Self:
        """Return the check of a limit against some samples, or against none."""
        value, relative = None, limit.unit == "%"
        if spread and spread.sigma is not None:
            value = 3 * spread.sigma / max(abs(spread.mean or 0), 1e-300) if relative else 3 * spread.sigma
        return cls(max=limit.value, relative=relative, value=value)

    @property
    def missed(self) -> bool:
        """Whether the samples spread too far."""
        return self.value is not None and self.value > self.max

    def text(self, amount: float | None, unit: str) -> str:
        """Return the value or the limit, for people to read."""
        return f"{100 * amount:.4g}%" if self.relative and amount is not None else format_quantity(amount, unit)


class MeasureResult(Record):
    """One measure. `passed` covers nominal, the corners and any limit on three sigma."""

    kind: str
    about: str
    unit: str
    min: float | None
    max: float | None
    published: float | None
    nominal: float | None
    reason: str | None
    """Why there is no nominal value."""
    corner_range: tuple[float, float] | None
    passed: bool
    monte_carlo: Distribution | None
    noise_sources: dict[str, float] | None
    noise_mechanisms: dict[str, float] | None
    cross_check: Agreement | None = None
    three_sigma: SpreadCheck | None = None
    unstable: bool = False
    """Whether it was taken at an unstable operating point, at nominal or at a corner."""
    frozen: bool = False
    """Whether it is a small-signal figure of a clocked circuit, and so of one state of the clock."""


class CornerMonteCarlo(MonteCarlo):
    """The samples at one corner."""

    measures: dict[str, Distribution]
    """Each measure's distribution, without its shares of variance."""
    fewer_samples: dict[str, int] = {}
    """The measures that have no limit and so were taken in only the first few samples, with how many."""
    three_sigma: dict[str, SpreadCheck]
    """The check of each measure that has a limit on three sigma."""
    early_stop: EarlyStop | None
    sample_command: str
    """The command that writes a sample's deck, once its number is appended."""

    @property
    def passed(self) -> bool:
        """Whether it meets the yield target and the limits on three sigma."""
        return self.yield_ >= (self.yield_target or 0) and not any(each.missed for each in self.three_sigma.values())


class CornerResult(Record):
    """One corner. If it could not be simulated, `error` says why and it has no measures."""

    values: dict[str, Value]
    measures: dict[str, float | None]
    missed: list[str]
    out_of_saturation: list[str]
    error: str | None
    passed: bool
    coarse: bool = False
    """Whether it converged only at looser tolerances."""
    stable: bool | None = None
    """Whether the circuit is stable there, or null if that could not be looked at."""
    monte_carlo: CornerMonteCarlo | None = None


class CornerEstimate(Record):
    """The worst corner's yield, as estimated from the nominal corner's samples and each corner's values."""

    corner: int
    """The place of that corner in `corners`."""
    yield_: float = Field(alias="yield")


class Transistor(Record):
    """An operating point: see `measures.bias.Bias`. A `switch` is not expected to be in saturation."""

    region: str
    current: float
    gm: float
    gm_over_id: float | None
    vgs: float
    vds: float
    headroom: float
    switch: bool


class ProcessUsed(Record):
    """The process, and what a reader must know about its models."""

    name: str
    title: str
    notice: str

    @classmethod
    def by(cls, design: Design) -> Self | None:
        """Return the process of a design, if it has one."""
        if (process := design.process) is None:
            return None
        return cls(name=process.name, title=process.file.title, notice=process.file.notice)


class Verdict(Warned):
    """What result.json holds."""

    format: int = 1
    design: str
    """The design's name."""
    title: str
    about: str
    passed: bool
    """Whether every limit, the yield target and every check hold."""
    exit_status: int
    """The command's exit status: 0 if it passed, 1 if it failed, and 3 if the simulator failed."""
    failures: list[str]
    """Each reason why it did not pass."""
    checked: list[str] = []
    """What the verdict rests on, each in a few words."""
    not_checked: list[str] = []
    """What the verdict does not cover, each in a few words."""
    seed: int
    """The seed of the draws."""
    process: ProcessUsed | None
    temperature: float
    """The nominal temperature, in °C."""
    parameters: dict[str, Value]
    monte_carlo: MonteCarlo | None
    """The yield at the nominal corner, or null if no samples were run."""
    early_stop: EarlyStop | None = None
    """What --stop-early decided, if it was asked for."""
    engine: EngineAgreement | None = None
    """ngspice's second opinion of the symbolic engine's samples, or null if ngspice ran them all."""
    measures: dict[str, MeasureResult]
    """Each measure's limits and values, by name."""
    corners: list[CornerResult]
    """The measures at each corner."""
    worst_corner: int | None = None
    """The place in `corners` of the lowest yield, if any has samples."""
    corner_estimate: CornerEstimate | None = None
    """An estimate of the lowest yield at any corner, if there are samples but no corner has any."""
    transistors: dict[str, Transistor]
    """Each transistor's nominal operating point, by name."""
    notes: list[str]
    """The design's own statement of its assumptions."""
    versions: dict[str, str]
    """The versions of cuffspice, ngspice and the libraries."""

    @property
    def lowest_yield(self) -> tuple[str, MonteCarlo] | None:
        """The samples with the lowest yield, of the nominal corner's and the worst corner's, and that corner in words."""
        corner = None if self.worst_corner is None else self.corners[self.worst_corner]
        if self.monte_carlo and corner and corner.monte_carlo and corner.monte_carlo.yield_ <= self.monte_carlo.yield_:
            return f"the worst corner ({corner_name(corner.values)})", corner.monte_carlo
        return ("the nominal corner", self.monte_carlo) if self.monte_carlo else None


class CircuitViews(Record):
    """What a page shows of the circuit itself. They are slow to make, so they wait until a page is needed."""

    schematic: str | None = None
    """The schematic, as SVG."""
    derivation: dict[str, Any] | None = None
    """The fields of what `derive` gives."""


@dataclass(frozen=True)
class ViewInputs:
    """What the circuit views are made from."""

    design: Design
    circuit: Circuit


@dataclass(frozen=True)
class Run:
    """A verdict, with the data behind it that is too large for JSON. A run folder keeps all of it but a `ViewInputs`."""

    verdict: Verdict
    origin: Origin = field(repr=False)
    views: CircuitViews | ViewInputs = field(repr=False)
    deck: str = field(repr=False)
    traces: Mapping[str, Trace] = field(repr=False)
    """The nominal curve of each measure that has one."""
    sample_traces: Mapping[str, list[Trace]] = field(repr=False)
    """For rejections, which mean little without mismatch, the curves of the first few samples."""
    draws: Draws = field(repr=False)
    table: SampleTable | None = field(repr=False)
