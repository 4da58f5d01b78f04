"""The [record] table says where signals go in, and where they come out. docs/record.md describes each key."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from cuffspice.design.measure import Nodes, Weights
from cuffspice.design.parameters import ValueField
from cuffspice.design.quantity import parse_quantity
from cuffspice.design.table import (
    ByName,
    Distinct,
    Duration,
    FormulaField,
    Frequency,
    Name,
    Names,
    Positive,
    Table,
    at_most,
    in_unit,
)
from cuffspice.limits import MAX_BURSTS, MAX_FASCICLES, MAX_FIBRES, MAX_FILTER_ORDER

ROLES = ("signal", "muscle", "mains")
"""The inputs. Each has a key for its sources, and one for its rms."""

_FEWEST_STEPS_PER_PERIOD = 10


class FascicleTable(Table):
    """A fascicle is a bundle of fibres. By default it is a quarter as wide as the nerve, and lies at its edge."""

    angle: Annotated[float, in_unit("°")] = 0.0
    offset: Annotated[float, in_unit("m", least=0)] | None = None
    radius: Annotated[float, in_unit("m", above=0)] | None = None


def _decibels(written: object) -> float:
    value, unit = parse_quantity(written)
    if unit not in ("", "dB"):
        raise ValueError(f"'{written}' is in {unit}, but this key takes dB")
    return value


class StimulusTable(Table):
    """The stimulus is the pulse that the netlist gives the stimulating cuff."""

    start: FormulaField
    width: FormulaField
    current: FormulaField
    clearance: Annotated[float, PlainValidator(_decibels)] = 10.0
    farthest: Annotated[float, in_unit("m", above=0), Field(le=2)] | None = None


def _by_name(written: object) -> object:
    return {written: written} if isinstance(written, str) else written


class RecordTable(Table):
    output: Nodes | None = None
    outputs: Annotated[dict[Name, Nodes], BeforeValidator(_by_name), Distinct] = {}
    electrodes: Names = ()
    layout: Literal["rings", "patch", "lattice", "concentric", "array"] = "rings"
    impedance: FormulaField = 0.0
    signal: Weights | None = None
    muscle: Weights | None = None
    mains: Weights | None = None
    signal_rms: FormulaField = None
    muscle_rms: FormulaField = None
    mains_rms: FormulaField = None
    mains_frequency: Frequency = 50.0
    fibres: Annotated[int, Field(ge=1, le=MAX_FIBRES)] = 200
    firing_rate: Annotated[float, in_unit("Hz", above=0), Field(le=1000)] = 100.0
    fascicles: Annotated[dict[Name, FascicleTable], Distinct, at_most(MAX_FASCICLES, "Keep fewer")] = {}
    band: tuple[Frequency, Frequency] = (300.0, 5e3)
    order: Annotated[int, Field(ge=1, le=MAX_FILTER_ORDER)] = 4
    together: Names = ()
    bursts: Duration | None = None
    bin: Duration | None = None
    threshold: Positive = 3.0
    spectrogram: Duration | None = None
    differences: FormulaField = 2.0
    stimulus: StimulusTable | None = None
    duration: Duration = 0.1
    settle: Duration | None = None
    step: Duration | None = None
    set: ByName[ValueField] = {}

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if (self.output is None) == (not self.outputs):
            raise ValueError("give either output (a node or a pair) or outputs (a table of them, by name)")
        if not (self.signal or self.electrodes):
            raise ValueError("give electrodes (a source for each contact) or signal (the nerve's one source)")
        if self.stimulus and (self.signal or self.layout not in ("rings", "array")):
            raise ValueError(
                "a stimulus goes with rings, each driven as one of the electrodes. Remove signal, or layout"
            )
        if self.layout == "array" and self.signal:
            raise ValueError("an array needs a source for each ring. Remove signal")
        self.check_options()
        return self

    def check_options(self) -> None:
        """Check the keys that a command's options can change. Raises ValueError."""
        if self.band[1] < 2 * self.band[0]:
            raise ValueError("band is [low, high], with high at least twice low")
        if self.step and self.step * self.band[1] * _FEWEST_STEPS_PER_PERIOD > 1 + 1e-9:
            longest = 1 / (_FEWEST_STEPS_PER_PERIOD * self.band[1])
            raise ValueError(f"step is too long for the band. Make it at most {longest:.3g} s, or leave it out")
        if self.bursts and self.duration / self.bursts > MAX_BURSTS:
            raise ValueError(f"duration over bursts passes the limit of {MAX_BURSTS:,}. Lengthen bursts")
        if self.together:
            if self.layout != "lattice" or self.signal or self.output:
                raise ValueError("together needs the layout 'lattice', with its outputs, and no signal key")
            chosen = {name.lower() for name in self.together}
            if len(self.together) != 2 or len(chosen & {name.lower() for name in self.fascicles}) != 2:
                raise ValueError(
                    f"together names two of the fascicles, which are: {', '.join(self.fascicles) or 'none'}"
                )
        if (self.bursts or self.stimulus) and len(self.fascicles) > 1 and not self.together:
            raise ValueError("bursts and stimulus need one fascicle, and several fire in turn. Keep one")
        if self.bursts and self.stimulus:
            raise ValueError("a nerve fires either in bursts or at the stimulus. Keep one")

    @property
    def channels(self) -> dict[str, tuple[str, str]]:
        return {self.output[0]: self.output} if self.output else self.outputs
