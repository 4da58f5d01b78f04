"""The result of `record`."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cuffspice.arrays import Floats
from cuffspice.nerve.survey.record import HasSections
from cuffspice.records import Record
from cuffspice.waivers import Warned

_AS_STRONG = 0.95


class InputLevel(Record):
    """One input: where it came from, and its rms over the record."""

    origin: str
    rms: float
    unit: str
    tissue_rms: float | None = None
    """The rms that the tissue model gives, before any scaling."""


class AtTissueLevel(Record):
    """An output's ratios in dB, were a scaled signal at the level that the tissue gives. They are worked out linearly."""

    snr: float | None
    sir: float | None
    snr_with_rings: float | None
    """For small contacts, the SNR of a tripole of rings on the same nerve, through the same gain and with the same noise."""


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
    """Whether the output is clipped even with no input."""
    rest: float
    minimum: float
    maximum: float
    fascicles: dict[str, float]
    """The signal from each fascicle while that fascicle fires."""
    at_tissue_level: AtTissueLevel | None = None
    """The ratios without the scaling, where the nerve's signal is scaled."""

    @property
    def strongest_fascicles(self) -> list[str]:
        """The fascicles whose signal is within 5% of the strongest. A saturated output has none."""
        strongest = max(self.fascicles.values(), default=0)
        return [name for name, volts in self.fascicles.items() if volts > _AS_STRONG * strongest and not self.saturated]


class RecordingSummary(Warned, HasSections):
    """The contents of record.json."""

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
    """Each input's origin and rms, by its role, such as "signal" or "muscle"."""
    clipping: bool
    """Whether any output clips."""
    channels: dict[str, ChannelResult]
    """Each output's signal, interference, noise, distortion and ratios, by name."""
    notes: list[str]
    versions: dict[str, str]

    @property
    def fascicles(self) -> list[str]:
        """The names of the fascicles that fire in turn."""
        return list(next(iter(self.channels.values())).fascicles)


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
    """The files that were read, and so must not be written over."""

    def thinned(self, density: Floats, most: int) -> tuple[Floats, Floats]:
        """Return up to `most` frequencies, spaced logarithmically, and the rms of a density from each to the next."""
        starts = np.unique(np.geomspace(1, len(self.frequencies), most).round().astype(int) - 1)
        power = np.add.reduceat(density**2, starts) / np.diff(starts, append=len(density))
        return self.frequencies[starts], np.sqrt(power)

    def fascicle_levels(self, floor: float) -> Floats:
        """Return the signal from each fascicle (row) in each channel (column), in dB from the strongest, down to a ratio."""
        volts = np.array([list(channel.fascicles.values()) for channel in self.summary.channels.values()]).T
        return np.asarray(20 * np.log10(np.maximum(volts / (volts.max() or 1), floor)))
