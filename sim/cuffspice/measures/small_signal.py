"""Measures of AC responses."""

import math
from functools import partial

import numpy as np

from cuffspice.arrays import Floats, Phasors
from cuffspice.design.formula import evaluate
from cuffspice.design.measures import BandwidthMeasure, GainMeasure, MatrixMeasure, PhaseMarginMeasure, RejectionMeasure
from cuffspice.engine.analyses import AcSweep, Unmeasurable
from cuffspice.measures.crossing import HIGHEST, LOWEST, first_fall
from cuffspice.measures.responses import Reading, Responses, output_of, transfer

ROUNDING_FLOOR = 1e-15
"""A ratio below this is rounding error, and is reported as this: 300 dB."""
_NO_RESPONSE = "the input does not reach the output"


def read_gain(measure: GainMeasure, responses: Responses) -> Reading:
    """The magnitude at one frequency."""
    response = complex(transfer(responses, measure.input, measure.output, AcSweep.spot(measure.at))[0])
    return Reading(abs(response), response)


def read_rejection(measure: RejectionMeasure, responses: Responses) -> Reading:
    """The wanted response over the unwanted one, in dB."""
    wanted, unwanted = (
        complex(transfer(responses, drive, measure.output, AcSweep.spot(measure.at))[0]) for drive in measure.drives
    )
    if wanted == 0:
        raise Unmeasurable(_NO_RESPONSE)
    return Reading(-_decibels(abs(unwanted / wanted)), unwanted / wanted)


def read_bandwidth(measure: BandwidthMeasure, responses: Responses) -> Reading:
    """The half-power frequency."""
    response = partial(transfer, responses, measure.input, measure.output)
    if not (reference := abs(response(AcSweep.spot(measure.at))[0])):
        raise Unmeasurable(_NO_RESPONSE)
    upward = measure.edge == "upper"
    if (edge := first_fall(response, measure.at, reference / math.sqrt(2), upward=upward)) is None:
        raise Unmeasurable(f"the response never falls to half power, as far as {HIGHEST if upward else LOWEST:g} Hz")
    if upward and edge <= LOWEST:
        raise Unmeasurable(f"the response is below half power by {LOWEST:g} Hz, where the search begins")
    return Reading(edge)


def read_phase_margin(measure: PhaseMarginMeasure, responses: Responses) -> Reading:
    """180 degrees less the lag at unity gain. An inversion at `at` is the loop's negative feedback, and no lag."""
    response = partial(transfer, responses, measure.input, measure.output)
    if abs(first := response(AcSweep.spot(measure.at))[0]) <= 1:
        raise Unmeasurable("the loop gain is not above 1 at the reference frequency")
    if (unity := first_fall(response, measure.at, 1.0, upward=True)) is None:
        raise Unmeasurable("the loop gain never falls to 1")
    way = AcSweep.covering(measure.at, unity, 100)
    loop = np.append(response(way)[way.frequencies < unity], response(AcSweep.spot(unity)))
    return Reading(180 + math.degrees(np.unwrap(np.angle(loop_sign(first) * loop))[-1]))


def loop_sign(first: complex | Phasors) -> Floats:
    """-1 for an inversion. A loop is taken to lag by less than 135 degrees at first, which leaves room for an integrator."""
    degrees = np.angle(first, deg=True)
    return np.where((degrees > -135) & (degrees <= 45), 1.0, -1.0)


def response_matrix(measure: MatrixMeasure, responses: Responses) -> tuple[Phasors, Floats]:
    """The response of each output (rows) to each input alone (columns), and the ideal weights in the same shape."""
    outputs, spot = [output_of(nodes) for nodes in measure.outputs], AcSweep.spot(measure.at)
    sources = [source.lower() for source in measure.inputs]
    matrix = np.hstack([responses.ac(((source, 1.0),), outputs, spot) for source in sources])
    ideal = np.zeros(matrix.shape)
    for row, weights in enumerate(measure.ideal):
        for source, weight in weights.items():
            ideal[row, sources.index(source.lower())] = evaluate(weight, responses.parameters)
    return matrix, ideal


def fitted_gains(matrix: Phasors, ideal: Floats) -> Phasors:
    """For each output, the gain that takes its ideal weights nearest to its responses."""
    gains: Phasors = (matrix * ideal).sum(axis=1) / (ideal**2).sum(axis=1)
    return gains


def read_matrix(measure: MatrixMeasure, responses: Responses) -> Reading:
    """The worst departure from the ideal weights, the worst crosstalk (dB), or the spread of the outputs' gains."""
    matrix, ideal = response_matrix(measure, responses)
    if not (gains := fitted_gains(matrix, ideal)).all():
        raise Unmeasurable("an output does not respond to its inputs")
    if measure.take == "gain_spread":
        return Reading(float(np.ptp(np.abs(gains)) / np.abs(gains).mean()))
    errors = np.abs(matrix / gains[:, None] - ideal) / np.abs(ideal).max(axis=1, keepdims=True)
    return Reading(float(errors.max()) if measure.take == "error" else _decibels(errors[ideal == 0].max(initial=0)))


def _decibels(ratio: float) -> float:
    return 20 * math.log10(max(ratio, ROUNDING_FLOOR))
