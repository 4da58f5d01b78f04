"""Choose the sections of the report that a [record] table asks for."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from cuffspice.nerve.record.postprocessing.detection import detection
from cuffspice.nerve.record.postprocessing.evoked import evoked
from cuffspice.nerve.record.postprocessing.fascicles import fascicles
from cuffspice.nerve.record.postprocessing.outputs import RecordedOutputs
from cuffspice.nerve.record.postprocessing.spectrogram import spectrogram
from cuffspice.nerve.record.postprocessing.velocities import velocities
from cuffspice.nerve.record.transient import Simulate
from cuffspice.nerve.survey.record import Section, SurveyAxis, SurveyCurve, TopicResults

_ORDERS, _MOST_OUTPUTS = range(9), 6


def _filter_orders(outputs: RecordedOutputs) -> TopicResults:
    """Return the curve of SIR against the order of each edge. Order 0 is no filter."""
    series = {
        name: [each.sir_through(order) for order in _ORDERS]
        for name, each in islice(outputs.separations.items(), _MOST_OUTPUTS)
    }
    known = {name: np.array(levels, float) for name, levels in series.items() if None not in levels}
    axes = SurveyAxis(label="Order of each edge"), SurveyAxis(label="SIR (dB)")
    curve = SurveyCurve.of("SIR against the filter's order", *axes, _ORDERS, known)
    return TopicResults({}, {"filter_orders": curve} if known else {})


def sections(outputs: RecordedOutputs, simulate: Simulate, rng: np.random.Generator) -> Iterator[Section]:
    """Yield each section. One that needs the outputs to follow their inputs is left out if any output does not."""
    table, saturated = outputs.table, any(each.saturated for each in outputs.separations.values())
    works = not saturated and all(each.gain_kept is not None for each in outputs.separations.values())
    if table.stimulus and outputs.scale is not None and not saturated:
        about = "The stimulating cuff is like the recording one, and its nearer end ring is the cathode."
        yield Section("evoked", "The evoked response", about, evoked(outputs, simulate))
    if table.layout == "array" and works:
        about = "The fit is told the cuff, the circuit's gains, and the noise and interference with the nerve silent."
        yield Section("velocity", "Conduction velocities", about, velocities(outputs))
    if table.together and works:
        about = (
            "The fit is told the cuff, the circuit's gains, the fibres' diameters, the fascicles' size, and the noise and "
            "interference with the nerve silent. A real nerve is not known so well, so these errors are the least to expect."
        )
        yield Section("location", "Two fascicles at once", about, fascicles(outputs, rng))
    if table.bin or table.bursts:
        yield Section("detection", "Detecting bursts", "After the band's filter.", outputs.for_each_output(detection))
    if table.spectrogram:
        spectra = outputs.for_each_output(spectrogram)
        yield Section("spectrogram", "The spectrum against time", "After the band's filter.", spectra)
    if not table.stimulus and (orders := _filter_orders(outputs)).curves:
        about = "A Butterworth high-pass and low-pass, each of the order that is plotted."
        yield Section("filter", "The band's filter", about, orders)
