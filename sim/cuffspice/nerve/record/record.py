"""The result of `record`."""

from dataclasses import dataclass
from pathlib import Path

from cuffspice.arrays import Floats
from cuffspice.nerve.survey.record import HasSections
from cuffspice.records import Record
from cuffspice.waivers import Warned


class InputLevel(Record):
    """One input: where it came from, and its rms over the record."""

    origin: str
    rms: float
    unit: str
    tissue_rms: float | None = None
    """What the tissue model gives, before any scaling."""


class AtTissueLevel(Record):
    """An output's ratios in dB, were a scaled signal at the level that the tissue gives. They are worked out linearly."""

    snr: float | None
    sir: float | None
    snr_with_rings: float | None
    """For poles: that of a tripole of rings on the same nerve, through the same gain and with the same noise."""


class ChannelResult(Record):
    """One output. Parts are in volts rms, within the band; ratios are in dB, and null where they mean nothing."""

    snr: float | None
    """Signal over noise and distortion."""
    sir: float | None
    sinad: float | None
    """Signal over all the rest."""
    sir_unfiltered: float | None
    signal: float
    interference: float
    noise: float
    distortion: float
    noise_from_spectrum: float
    """ngspice's noise spectrum at the operating point, integrated through the band's filter."""
    gain_kept: float | None
    """The gain in the transient over that of the AC analysis."""
    ac_error: float | None
    """The rms difference between the whole output and its AC prediction, over the rms of that prediction."""
    clipped: float
    """The share of the time in which the output does not follow its input."""
    saturated: bool
    """Whether it is so even with no input."""
    rest: float
    minimum: float
    maximum: float
    fascicles: dict[str, float]
    """The signal from each fascicle while that fascicle fires."""
    at_tissue_level: AtTissueLevel | None = None
    """Only where the nerve's signal is scaled."""


class RecordingSummary(Warned, HasSections):
    """What record.json holds."""

    format: int = 1
    design: str
    title: str
    seed: int
    sample: int | None
    vary: str | None
    process: str | None
    settings: dict[str, str]
    duration: float
    step: float
    band: tuple[float, float]
    order: int
    inputs: dict[str, InputLevel]
    clipping: bool
    channels: dict[str, ChannelResult]
    notes: list[str]
    versions: dict[str, str]


@dataclass(frozen=True)
class Parts:
    """One channel's volts against time. The last four are within the band, and sum to `filtered`."""

    output: Floats
    predicted: Floats
    """The output as the AC and noise analyses predict it."""
    clipped: Floats
    """1 where the output does not follow its input, else 0."""
    filtered: Floats
    signal: Floats
    interference: Floats
    noise: Floats
    distortion: Floats


@dataclass(frozen=True)
class RecordingRun:
    """A summary with the curves behind it."""

    summary: RecordingSummary
    time: Floats
    inputs: dict[str, Floats]
    parts: dict[str, Parts]
    frequencies: Floats
    spectra: dict[str, dict[str, Floats]]
    """Each channel's densities in V/√Hz, before the band's filter: signal, interference, noise and output."""
    turns: dict[str, tuple[float, float]]
    """The times between which each fascicle fires."""
    files: tuple[Path, ...]
    """What was read, and so must not be written over."""
