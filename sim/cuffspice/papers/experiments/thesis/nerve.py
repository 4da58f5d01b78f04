"""Chapter 2: what a cuff records of one fibre."""

import numpy as np

from cuffspice.nerve.survey.record import SurveyAxis, SurveyCurve
from cuffspice.papers.lab import Findings, Lab, Mark, PaperFigure
from cuffspice.tissue import Cuff, Fibre, Montage, OneDimensionalCuff, VolumeConductor

_LONG = 40e-3
_SIZE = SurveyAxis(label="Peak to peak", unit="V")
_SEPARATION = SurveyAxis(label="Separation of the end rings", unit="m")


def fibre(_: Lab) -> Findings:
    return Findings({"velocity": Fibre(10e-6).velocity})


def signal(_: Lab) -> Findings:
    """Reproduce figures 2.4, 2.5 and 2.11."""
    cuff, end = VolumeConductor(Cuff(_LONG)), _LONG / 2
    positions, diameters = np.linspace(-end, end, 41), np.arange(4, 21) / 1e6
    along = [_size(cuff, Montage.monopolar(position, width=0)) for position in positions]
    sizes = [_size(cuff, Montage.monopolar(), diameter) for diameter in diameters]
    values = {
        "monopolar": _size(cuff, Montage.monopolar()),
        "monopolar_at_end": along[-1],
        "thin_fibre": sizes[0],
        "thick_fibre": sizes[-1],
    }
    time = np.linspace(-0.5e-3, 0.8e-3, 400)
    montages = {
        "monopolar": Montage.monopolar(),
        "bipolar": Montage.bipolar(14e-3),
        "tripolar": Montage.tripolar(30e-3),
    }
    waves = {name: cuff.action_potential(montage, Fibre()).at(time) for name, montage in montages.items()}
    ring, diameter = SurveyAxis(label="Position of the ring", unit="m"), SurveyAxis(label="Fibre diameter", unit="m")
    seconds, volts = SurveyAxis(label="Time from passing mid-cuff", unit="s"), SurveyAxis(label="Potential", unit="V")
    plots = [
        PaperFigure(
            SurveyCurve.of("Fig. 2.4: one ring along a 40 mm cuff", ring, _SIZE, positions, {"monopolar": along}),
            [Mark("monopolar", x=0), Mark("monopolar_at_end", x=-end), Mark("monopolar_at_end", x=end)],
        ),
        PaperFigure(
            SurveyCurve.of("Fig. 2.5: the fibre's diameter", diameter, _SIZE, diameters, {"monopolar": sizes}),
            [Mark("thin_fibre", x=4e-6), Mark("monopolar", x=10e-6), Mark("thick_fibre", x=20e-6)],
        ),
        PaperFigure(SurveyCurve.of("After Fig. 2.11: one fibre's action potential", seconds, volts, time, waves)),
    ]
    return Findings(values, plots)


def radius(_: Lab) -> Findings:
    """Reproduce figure 2.6."""
    radii = np.array([1, 1.5, 2, 2.5, 3]) / 1e3
    sizes = [_size(VolumeConductor(Cuff(_LONG, each)), Montage.monopolar()) for each in radii]
    series = {"monopolar": sizes, "1/radius²": sizes[0] * (radii[0] / radii) ** 2}
    curve = SurveyCurve.of(
        "Fig. 2.6: the cuff's radius", SurveyAxis(label="Cuff radius", unit="m"), _SIZE, radii, series
    )
    return Findings({"radius_exponent": np.polyfit(np.log(radii), np.log(sizes), 1)[0]}, [PaperFigure(curve)])


def mobipolar(_: Lab) -> Findings:
    """Reproduce figure 2.7."""
    lengths = [5e-3, 10e-3, 15e-3, 20e-3, 30e-3, _LONG]
    sizes = [_size(VolumeConductor(Cuff(each, sleeve_radius=1.525e-3)), Montage.mobipolar()) for each in lengths]
    curve = SurveyCurve.of(
        "Fig. 2.7: mobipolar", SurveyAxis(label="Cuff length", unit="m"), _SIZE, lengths, {"mobipolar": sizes}
    )
    return Findings({"mobipolar": sizes[-1]}, [PaperFigure(curve, [Mark("mobipolar", x=_LONG)])])


def spacing(_: Lab) -> Findings:
    """Reproduce figures 2.8 and 2.9."""
    cuff, apart = VolumeConductor(Cuff(_LONG)), np.arange(2, 40) / 1e3
    bipolar = [_size(cuff, Montage.bipolar(each)) for each in apart]
    tripolar = [_size(cuff, Montage.tripolar(each)) for each in apart]
    close = Montage.tripolar(10e-3)
    values = {
        "bipolar": max(bipolar),
        "tripolar": tripolar[-1],
        "spacing_alone": _size(cuff, close) / _size(VolumeConductor(Cuff(15e-3)), close),
    }
    series = {"bipolar": bipolar, "tripolar": tripolar}
    curve = SurveyCurve.of("Figs. 2.8 and 2.9: spacing in a 40 mm cuff", _SEPARATION, _SIZE, apart, series)
    # The thesis has the bipolar peak at 35% of a long cuff.
    return Findings(values, [PaperFigure(curve, [Mark("bipolar", x=0.35 * _LONG), Mark("tripolar", x=apart[-1])])])


def cuff_filter(_: Lab) -> Findings:
    """Reproduce figure 2.10 A, whose end rings are 1% of the length from the ends."""
    length, speed, apart, z = 30e-3, 55, 29.4e-3, 9e-3
    model, hertz = OneDimensionalCuff(VolumeConductor(Cuff(length))), np.arange(0, 10e3, 0.25)
    delay = -2j * np.pi * hertz / speed
    formula = (1 - z / length) - np.exp(delay * z) + z / length * np.exp(delay * length)
    off_centre = model.response(Montage.monopolar(z - length / 2), hertz, speed)
    montages = {
        "monopolar": Montage.monopolar(),
        "bipolar": Montage.bipolar(apart),
        "tripolar": Montage.tripolar(apart),
    }
    sizes = {name: abs(model.response(montage, hertz, speed)) for name, montage in montages.items()}
    peak = np.argmax(np.diff(sizes["tripolar"]) < 0)
    axes = SurveyAxis(label="Frequency", unit="Hz"), SurveyAxis(label="Magnitude")
    shown = {name: size[::100] for name, size in sizes.items()}
    curve = SurveyCurve.of("Fig. 2.10 A: the cuff as a filter", *axes, hertz[::100], shown)
    values = {"monopolar_response": abs(off_centre - formula).max(), "tripolar_peak": hertz[peak] * apart / speed}
    return Findings(values, [PaperFigure(curve)])


def _size(cuff: VolumeConductor, montage: Montage, diameter: float = 10e-6) -> float:
    return cuff.action_potential(montage, Fibre(diameter)).peak_to_peak
