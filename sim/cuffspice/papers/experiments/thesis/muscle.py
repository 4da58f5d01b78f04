"""Chapters 3 and 4: interference from 1 mA, 1 mm outside a cuff whose wall is 1 mm thick."""

import numpy as np

from cuffspice.nerve.survey.record import SurveyAxis, SurveyCurve
from cuffspice.papers.lab import Findings, Lab, PaperFigure
from cuffspice.tissue import Cuff, Montage, Screen, Source, VolumeConductor

_SHARES = np.linspace(0.3, 1, 15)


def interference(_: Lab) -> Findings:
    """Reproduce figure 3.4."""
    sizes = {
        length: [abs(_cuff(length).interference(_tripole(share * length), Source())) for share in _SHARES]
        for length in (5, 10, 20, 40)
    }

    def worst(apart: float) -> float:
        sources = (Source(position) for position in np.linspace(0, 20e-3, 201))
        return max(abs(_cuff(20).interference(_tripole(apart), source)) for source in sources)

    values = {
        "interference_10mm": 1 - sizes[10][-1] / sizes[5][-1],
        "interference_40mm": 1 - sizes[40][-1] / sizes[10][-1],
        "inset_gain": worst(20) / worst(16),
    }
    y_axis = SurveyAxis(label="Interference", unit="V")
    return Findings(values, [_plot("Fig. 3.4: interference from beside mid-cuff", "end rings", y_axis, sizes)])


def screening(_: Lab) -> Findings:
    """Reproduce figure 4.4."""
    factors = {length: [_screen_factor(length, share) for share in _SHARES] for length in (10, 20, 30, 40)}
    values = {"screen_gain": max(map(max, factors.values())), "screen_at_ends": factors[20][-1]}
    y_axis = SurveyAxis(label="Gradient without over with")
    return Findings(values, [_plot("After Fig. 4.4: what a screen gains", "screen's rings", y_axis, factors)])


def _plot(title: str, rings: str, y_axis: SurveyAxis, by_length: dict[int, list[float]]) -> PaperFigure:
    x_axis = SurveyAxis(label=f"Separation of the {rings}, over the cuff's length")
    series = {f"{length} mm": values for length, values in by_length.items()}
    return PaperFigure(SurveyCurve.of(title, x_axis, y_axis, _SHARES, series))


def _cuff(millimetres: float) -> VolumeConductor:
    return VolumeConductor(Cuff(millimetres / 1e3, wall=1e-3))


def _tripole(millimetres: float) -> Montage:
    return Montage.tripolar(millimetres / 1e3, width=0)


def _screen_factor(millimetres: float, share: float) -> float:
    """The source is level with the cuff's end, since one at mid-cuff gives no gradient."""
    length, probe = millimetres / 1e3, Montage.bipolar(1e-3, width=0)
    screened = Montage(probe.contacts, probe.weights, Screen(share * (length - Screen.width), impedance=2e3))
    without, within = (_cuff(millimetres).interference(each, Source(length / 2)) for each in (probe, screened))
    return without / within
