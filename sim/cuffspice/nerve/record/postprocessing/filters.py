"""Show how the SIR depends on the order of the band's filter."""

from itertools import islice

import numpy as np

from cuffspice.nerve.record.postprocessing.outputs import RecordedOutputs
from cuffspice.nerve.survey.record import SurveyAxis, SurveyCurve, TopicResults

_ORDERS, _MOST_OUTPUTS = range(9), 6


def filter_orders(outputs: RecordedOutputs) -> TopicResults:
    """Return the curve of SIR against the order of each edge. Order 0 is no filter."""
    series = {
        name: [each.sir_through(order) for order in _ORDERS]
        for name, each in islice(outputs.separations.items(), _MOST_OUTPUTS)
    }
    known = {name: np.array(levels, float) for name, levels in series.items() if None not in levels}
    axes = SurveyAxis(label="Order of each edge"), SurveyAxis(label="SIR (dB)")
    curve = SurveyCurve.of("SIR against the filter's order", *axes, _ORDERS, known)
    return TopicResults({}, {"filter_orders": curve} if known else {})
