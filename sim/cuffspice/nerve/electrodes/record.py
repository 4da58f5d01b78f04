"""The result of `electrodes`."""

from cuffspice.nerve.survey.record import Geometry
from cuffspice.records import Record

RATIOS = {"snr": "SNR", "sir": "SIR", "sinad": "SINAD"}
SELECTIVITIES = {
    "side": "Near side over far",
    "neighbour": "+60° over -60°",
    "direction": "Forward over backward",
    "speed": "Fast against slow",
}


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
    """The signal from a fascicle under the patch's middle, over that from one opposite."""
    neighbour: Range
    """The signal from a fascicle at +60 degrees, over that from one at -60."""
    direction: Range
    """The signal from action potentials that travel forward, over that from those that travel backward."""
    speed: Range
    """By how much the fastest third of the fibres, over the slowest third, differs between two outputs."""


class ElectrodesRecord(Record):
    """The contents of electrodes.json."""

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
    """Each arrangement's signal, noise, ratios and selectivities, by name."""
    versions: dict[str, str]
