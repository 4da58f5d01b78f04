"""Work out what a recording would show if its nerve signal were not scaled."""

import math

import numpy as np

from cuffspice.nerve.record.anatomy import Anatomy
from cuffspice.nerve.record.inputs import Input
from cuffspice.nerve.record.record import AtTissueLevel, ChannelResult
from cuffspice.nerve.tissue.preparation import CENTRE_AGAINST_ENDS

_UNSCALED_DB = 1.0


def at_tissue_level(channels: dict[str, ChannelResult], signal: Input, anatomy: Anatomy) -> dict[str, ChannelResult]:
    """Return the channels with their ratios at the tissue's own level added, if the signal is scaled from that."""
    excess = 20 * math.log10(signal.scale) if signal.level.tissue_rms and signal.scale else 0.0
    if abs(excess) < _UNSCALED_DB:
        return channels
    first, timebase = next(iter(channels.values())), anatomy.timebase

    def unscaled(channel: ChannelResult) -> AtTissueLevel:
        snr = with_rings = None
        if channel.snr is not None and channel.noise:
            # Distortion is left out, since it falls with the signal.
            snr = 20 * math.log10(channel.signal / channel.noise) - excess
            if channel is first and anatomy.table.layout in ("patch", "lattice"):
                rings = anatomy.signal(anatomy.preparation.tripole.contacts).sum(axis=0)
                traces = np.array([np.array(CENTRE_AGAINST_ENDS) @ rings, signal.trace])
                rings_rms, poles_rms = timebase.rms(timebase.in_band(timebase.faded_in(traces)))
                with_rings = 20 * math.log10(channel.signal / channel.noise * rings_rms / poles_rms)
        sir = None if channel.sir is None else channel.sir - excess
        return AtTissueLevel(snr=snr, sir=sir, snr_with_rings=with_rings)

    return {name: each.model_copy(update={"at_tissue_level": unscaled(each)}) for name, each in channels.items()}
