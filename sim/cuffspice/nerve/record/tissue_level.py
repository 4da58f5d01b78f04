"""What a recording would show if its nerve signal were not scaled."""

import math

import numpy as np

from cuffspice.nerve.record.anatomy import Anatomy
from cuffspice.nerve.record.record import AtTissueLevel, ChannelResult
from cuffspice.nerve.record.stimulus import Input
from cuffspice.nerve.signals.timebase import Timebase
from cuffspice.nerve.tissue.preparation import CENTRE_AGAINST_ENDS

_UNSCALED_DB = 1.0


def at_tissue_level(
    channels: dict[str, ChannelResult], signal: Input, anatomy: Anatomy, timebase: Timebase
) -> dict[str, ChannelResult]:
    """The channels, with their ratios at that level if it is another."""
    if not (signal.level.tissue_rms and signal.scale) or abs(excess := 20 * math.log10(signal.scale)) < _UNSCALED_DB:
        return channels
    first, rings = next(iter(channels.values())), None
    if anatomy.table.layout in ("patch", "lattice") and first.signal and first.noise:
        tripole = np.array(CENTRE_AGAINST_ENDS) @ anatomy.signal(timebase, anatomy.preparation.tripole.contacts).sum(
            axis=0
        )
        rings_rms, poles_rms = timebase.rms(timebase.in_band(timebase.faded_in(np.array([tripole, signal.trace]))))
        rings = 20 * math.log10(first.signal / first.noise * rings_rms / poles_rms)

    def unscaled(channel: ChannelResult) -> AtTissueLevel:
        # Distortion is left out, since it falls with the signal.
        snr = (
            None
            if channel.snr is None or not channel.noise
            else 20 * math.log10(channel.signal / channel.noise) - excess
        )
        sir = None if channel.sir is None else channel.sir - excess
        return AtTissueLevel(snr=snr, sir=sir, snr_with_rings=rings if channel is first and snr is not None else None)

    return {name: each.model_copy(update={"at_tissue_level": unscaled(each)}) for name, each in channels.items()}
