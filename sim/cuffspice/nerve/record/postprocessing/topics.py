"""The topics that a [record] table asks for."""

from collections.abc import Iterator

import numpy as np

from cuffspice.nerve.record.postprocessing.detection import detection
from cuffspice.nerve.record.postprocessing.evoked import Simulate, evoked
from cuffspice.nerve.record.postprocessing.fascicles import fascicles
from cuffspice.nerve.record.postprocessing.filters import filter_orders
from cuffspice.nerve.record.postprocessing.heard import RecordedOutputs
from cuffspice.nerve.record.postprocessing.spectrogram import spectrogram
from cuffspice.nerve.record.postprocessing.velocities import velocities
from cuffspice.nerve.survey.record import Section


def topics_of(heard: RecordedOutputs, simulate: Simulate, rng: np.random.Generator) -> Iterator[Section]:
    """Those that need outputs which follow their inputs are left out if one is saturated."""
    table, works = heard.table, not any(each.saturated or each.gain_kept is None for each in heard.separations.values())
    if table.stimulus and heard.scale is not None and not any(each.saturated for each in heard.separations.values()):
        about = "The stimulating cuff is like the recording one, and its nearer end ring is the cathode."
        yield Section("evoked", "The evoked response", about, evoked(heard, simulate))
    if table.layout == "array" and works:
        about = "The fit is told the cuff, the circuit's gains, and the noise and interference with the nerve silent."
        yield Section("velocity", "Conduction velocities", about, velocities(heard))
    if table.together and works:
        about = (
            "The fit is told the cuff, the circuit's gains, the fibres' diameters, the fascicles' size, and the noise and "
            "interference with the nerve silent. A real nerve is not known so well, so these errors are the least to expect."
        )
        yield Section("location", "Two fascicles at once", about, fascicles(heard, rng))
    if table.bin or table.bursts:
        yield Section("detection", "Detecting bursts", "After the band's filter.", detection(heard))
    if table.spectrogram:
        yield Section("spectrogram", "The spectrum against time", "After the band's filter.", spectrogram(heard))
    if not table.stimulus and (orders := filter_orders(heard)).curves:
        yield Section(
            "filter",
            "The band's filter",
            "A Butterworth high-pass and low-pass, each of the order that is plotted.",
            orders,
        )
