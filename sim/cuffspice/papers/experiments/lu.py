"""The concentric ring sensor."""

import numpy as np

import cuffspice
from cuffspice.nerve.survey.record import SurveyAxis
from cuffspice.papers.lab import Findings, Lab, Mark, PaperFigure, nominals, number, quantile, swept_curve
from cuffspice.tissue import SpatialFilter


def sensor(lab: Lab) -> Findings:
    """Check the amplifier's specification."""
    result = lab.verify("ring-sensor", "gain", "dc_gain", "low_corner", "high_corner", "noise", "cmrr", samples=100)
    values = nominals(result) | {"cmrr": quantile(result, "cmrr", 50)}
    values["input_resistance"] = number(cuffspice.load("ring-sensor").parameters["r_in"])
    return Findings(values)


def response(lab: Lab) -> Findings:
    """Sweep the filters that the paper's table describes."""
    labels = {"gain": "all three stages", "highpass_gain": "stages 1 and 2"}
    result = lab.sweep(
        "ring-sensor", "frequency=0.5..50k:log:41", measures=[*labels], set={"opamp": "ideal"}, refine=False
    )
    axes = SurveyAxis(label="Frequency", unit="Hz", log=True), SurveyAxis(label="Gain", log=True)
    curve = swept_curve(result, "The response that its table of stages gives", *axes, labels)
    hertz = np.array(curve.x)
    ratios = np.array(curve.series[labels["highpass_gain"]]) * np.sqrt(1 + (15 / hertz) ** 6) / 1000
    judged = ratios[(hertz.round(6) >= 5) & (hertz.round(6) <= 500)]
    half_power = 1e4 / np.sqrt(2)
    marks = [Mark("low_corner", y=half_power), Mark("gain", x=400), Mark("high_corner", y=half_power)]
    return Findings({"butterworth": judged[np.argmax(abs(judged - 1))]}, [PaperFigure(curve, marks)])


def contacts(_: Lab) -> Findings:
    electrode = SpatialFilter.concentric(dot_diameter=5.4e-3, ring_diameter=15e-3, width=0.5e-3)
    squares = np.sum(electrode.points**2, axis=1)

    def area(weights: np.ndarray) -> float:
        # Over an annulus r² is uniform, so its span is √12 times its standard deviation.
        return float(np.pi * np.sqrt(12 * np.cov(squares, aweights=weights.clip(0), bias=True)))

    return Findings({"dot_area": area(electrode.weights), "ring_area": area(-electrode.weights)})
