"""The result of `electrodes`."""

from cuffspice.nerve.survey.record import Geometry
from cuffspice.records import Record


class Range(Record):
    """A ratio in dB: for a perfect cuff, and at 5%, 50% and 95% of the samples."""

    nominal: float
    low: float
    median: float
    high: float


class ArrangementResult(Record):
    """One arrangement. `signal` and `noise` are volts rms in the band, for a perfect cuff."""

    title: str
    contacts: int
    amplifiers: int
    contact_resistance: float
    signal: float
    noise: float
    snr: Range
    sir: Range
    sinad: Range
    side: Range
    """A fascicle under the patch's middle, over one opposite."""
    neighbour: Range
    """A fascicle at +60 degrees, over one at -60."""
    direction: Range
    """Forward traffic over backward."""
    speed: Range
    """By how much the fastest third of the fibres, over the slowest third, differs between two outputs."""


class ElectrodesRecord(Record):
    """What electrodes.json holds."""

    format: int = 1
    design: str
    title: str
    geometry: Geometry
    conditions: dict[str, float]
    patch_pitch: float
    fibres: int
    firing_rate: float
    muscle_current: float
    band: tuple[float, float]
    samples: int
    seed: int
    arrangements: dict[str, ArrangementResult]
    versions: dict[str, str]
