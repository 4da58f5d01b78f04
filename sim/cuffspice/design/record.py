"""The [record] table of a design file: where signals go in, and where they come out."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from cuffspice.design.measure import Nodes, Weights
from cuffspice.design.parameters import ValueField
from cuffspice.design.table import Distinct, Duration, FormulaField, Frequency, Name, Names, Table, in_unit

Length = Annotated[float, in_unit("m", above=0)]
Layout = Literal["rings", "patch", "lattice", "concentric"]

ROLES = ("signal", "muscle", "mains")
"""The inputs. Each has a key for its sources, and one for its rms."""

_FEWEST_STEPS_PER_PERIOD = 10


class FascicleTable(Table):
    """A bundle of fibres. Without `offset` and `radius`, it is a quarter as wide as the nerve and lies at its edge."""

    angle: Annotated[float, in_unit("°")] = 0.0
    offset: Annotated[float, in_unit("m", least=0)] | None = None
    radius: Length | None = None


class RecordTable(Table):
    """[record]. docs/record.md describes each key."""

    output: Nodes | None = None
    outputs: Annotated[dict[Name, Nodes], Distinct] = {}
    electrodes: Names = ()
    layout: Layout = "rings"
    impedance: FormulaField = 0.0
    signal: Weights | None = None
    muscle: Weights | None = None
    mains: Weights | None = None
    signal_rms: FormulaField = None
    muscle_rms: FormulaField = None
    mains_rms: FormulaField = None
    mains_frequency: Frequency = 50.0
    fibres: Annotated[int, Field(ge=1, le=5000)] = 200
    firing_rate: Annotated[float, in_unit("Hz", above=0), Field(le=1000)] = 100.0
    fascicles: Annotated[dict[Name, FascicleTable], Distinct, Field(max_length=20)] = {}
    band: tuple[Frequency, Frequency] = (300.0, 5e3)
    duration: Duration = 0.1
    settle: Duration | None = None
    step: Duration | None = None
    set: Annotated[dict[str, ValueField], Distinct] = {}

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if (self.output is None) == (not self.outputs):
            raise ValueError("give either output (a node or a pair) or outputs (a table of them, by name)")
        if not (self.signal or self.electrodes):
            raise ValueError("give electrodes (a source for each contact) or signal (the nerve's one source)")
        if self.band[1] < 2 * self.band[0]:
            raise ValueError("band is [low, high], with high at least twice low")
        if self.step and self.step * self.band[1] * _FEWEST_STEPS_PER_PERIOD > 1 + 1e-9:
            longest = 1 / (_FEWEST_STEPS_PER_PERIOD * self.band[1])
            raise ValueError(f"step is too long for the band. Make it at most {longest:.3g} s, or leave it out")
        return self

    @property
    def channels(self) -> dict[str, tuple[str, str]]:
        """Each output's nodes, by its name."""
        return {self.output[0]: self.output} if self.output else self.outputs
