"""The seven-input amplifier, and the 1/r model of its electrodes."""

import re

import numpy as np
from numpy.typing import ArrayLike

from cuffspice.nerve.survey.record import SurveyAxis, SurveyCurve
from cuffspice.papers.lab import Findings, Lab, PaperFigure, nominals, quantile
from cuffspice.tissue import Cuff, HexagonalLattice, SpatialFilter

_PAPERS_TRANSISTORS = re.compile(r"\.M(\d|tail|load[pn]|diode[pn])$", re.IGNORECASE)
_UNIT = 3e-3  # The paper's unit of length is the rings' diameter, or the patch's pitch; any value serves.


def preamp(lab: Lab) -> Findings:
    """Reproduce table I for the preamp, and the formula for its gain."""
    result = lab.verify("preamp", "supply_current", "gain", "noise", "nef", "cmrr", samples=100)
    nominal = nominals(result)
    gm = {
        match[1].lower(): transistor.gm
        for name, transistor in result.transistors.items()
        if (match := _PAPERS_TRANSISTORS.search(name))
    }
    return Findings(
        {
            "preamp_current": nominal["supply_current"],
            "preamp_gain": nominal["gain"],
            "preamp_gain_formula": nominal["gain"] / (6 * gm["1"] / gm["diodep"]),
            "preamp_noise": nominal["noise"],
            "preamp_nef": nominal["nef"],
            "preamp_cmrr": quantile(result, "cmrr", 50),
            "preamp_transistors": len(gm),
        }
    )


def channel(lab: Lab) -> Findings:
    """Reproduce table I for a channel, and the specification."""
    result = lab.verify(
        "channel", "gain", "noise", "bandwidth", "cmrr", "preamp_gain", "gain_2x1", "gain_100x100", samples=40
    )
    nominal = nominals(result)
    return Findings(
        {
            "least_gain": 20 * np.log10(nominal["gain_2x1"]),
            "greatest_gain": 20 * np.log10(nominal["gain_100x100"]),
            "least_ina_gain": nominal["gain_2x1"] / nominal["preamp_gain"],
            "greatest_ina_gain": nominal["gain_100x100"] / nominal["preamp_gain"],
            "channel_noise": nominal["noise"],
            "channel_bandwidth": nominal["bandwidth"],
            "channel_cmrr": quantile(result, "cmrr", 50),
            "specified_noise": nominal["noise"],
            "specified_cmrr": quantile(result, "cmrr", 0),
            "specified_gain": 20 * np.log10(nominal["gain"]),
            "specified_bandwidth": nominal["bandwidth"],
        }
    )


def chip(lab: Lab) -> Findings:
    return Findings({"chip_area": nominals(lab.verify("asic", "area"))["area"]})


def electrodes(_: Lab) -> Findings:
    """Reproduce figures 2 and 4."""
    channels = HexagonalLattice(Cuff(length=20e-3), pitch=1e-3).channels
    rings, patch = SpatialFilter.rings(_UNIT / 2, 2 * _UNIT), SpatialFilter.patch(6, _UNIT, _UNIT, wrapped=False)

    def response(electrode: SpatialFilter, x: ArrayLike = 0, y: ArrayLike = 0) -> np.ndarray:
        return _UNIT * electrode.source_response(np.multiply(x, _UNIT), np.multiply(y, _UNIT), power=1)

    along, across, away = np.linspace(-6, 6, 241), np.linspace(-0.45, 0.45, 91), np.geomspace(1.5, 30, 60)
    size = SurveyAxis(label="Response to 1/distance")
    curves = [
        SurveyCurve.of(
            "Fig. 2: a tripole, along its axis",
            SurveyAxis(label="From the centre ring, in diameters"),
            size,
            along,
            {"tripole": response(rings, x=along)},
        ),
        SurveyCurve.of(
            "Fig. 2: a tripole, across its centre ring",
            SurveyAxis(label="From the axis, in diameters"),
            size,
            across,
            {"tripole": response(rings, y=across)},
        ),
        SurveyCurve.of(
            "Fig. 4: a flat hexagon, against distance",
            SurveyAxis(label="From its centre, in pitches", log=True),
            SurveyAxis(label=size.label, log=True),
            away,
            {"on its normal": abs(response(patch, y=1 + away)), "in its plane": abs(response(patch, away, 1))},
        ),
    ]
    values = {
        "poles": len({pole for each in channels for pole in each.contacts}),
        "peripheral_sensitivity": float(response(rings, y=0.4) / response(rings)),
    }
    return Findings(values, [PaperFigure(curve) for curve in curves])
