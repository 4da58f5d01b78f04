"""The fibre, and what each way of connecting a cuff records of it."""

from dataclasses import replace

import numpy as np

from cuffspice.arrays import Floats
from cuffspice.nerve.survey.record import Figure, SurveyAxis, SurveyCurve, TopicResults
from cuffspice.nerve.survey.variants import CUFF_LENGTHS, LENGTH, SEPARATION, separations, with_cuff
from cuffspice.nerve.tissue import Fibre, Montage, OneDimensionalCuff, Preparation, Ring, VolumeConductor
from cuffspice.nerve.tissue.models import model_of
from cuffspice.nerve.tissue.values import TissueValues

_RADIUS_FACTORS = np.array([1, 1.25, 1.5, 2, 3])
_WIDEST_CUFF = 12e-3
_SLEEVE_GAP = 25e-6
_DIAMETER = SurveyAxis(label="Fibre diameter", unit="m")
_VELOCITY = SurveyAxis(label="Velocity", unit="m/s")
_SIZE = SurveyAxis(label="Peak to peak", unit="V")
_TIME = SurveyAxis(label="Time from passing mid-cuff", unit="s")
_POTENTIAL = SurveyAxis(label="Potential", unit="V")


def fibre(tissue: TissueValues) -> TopicResults:
    own = tissue.preparation().fibre
    membrane, diameters = own.membrane_potential, _diameters(own)
    velocities = [replace(own, diameter=diameter).velocity for diameter in diameters]
    figures = {
        "conduction_velocity": Figure.of(own.velocity, "m/s", "Of the design's fibre"),
        "membrane_peak": Figure.of(membrane.volts.max(), "V", "At a node, above rest"),
    }
    time, above_rest = SurveyAxis(label="Time", unit="s"), SurveyAxis(label="Above rest", unit="V")
    spike = SurveyCurve.of("Action potential at a node", time, above_rest, membrane.time, {"membrane": membrane.volts})
    velocity = SurveyCurve.of("Conduction velocity", _DIAMETER, _VELOCITY, diameters, {"velocity": velocities})
    return TopicResults(figures, {"membrane_potential": spike, "conduction_velocity": velocity})


def signal(tissue: TissueValues) -> TopicResults:
    preparation = tissue.preparation()
    conductor, own, time = preparation.conductor, preparation.fibre, _transit_times(preparation)
    recordings = {name: (conductor, montage) for name, montage in _montages(preparation).items()}
    recordings["mobipolar"] = (_sleeved(conductor), Montage.mobipolar(preparation.rings[0].width))
    figures, waves, sizes = {}, {}, {}
    for name, (cuffed, montage) in recordings.items():
        wave = cuffed.action_potential(montage, own)
        figures[name] = Figure.of(wave.peak_to_peak, "V", "Peak to peak")
        waves[name] = wave.at(time)
        sizes[name] = [cuffed.action_potential(montage, replace(own, diameter=d)).peak_to_peak for d in _diameters(own)]
    apart = _against_separation(preparation)
    best = int(np.argmax(apart.series["bipolar"]))
    figures["best_bipolar"] = Figure.of(apart.series["bipolar"][best], "V", "Of the separations that fit this cuff")
    figures["best_bipolar_separation"] = Figure.of(apart.x[best], "m", "Where that is")
    curves = {
        "action_potentials": SurveyCurve.of("Action potential of one fibre", _TIME, _POTENTIAL, time, waves),
        "signal_diameter": SurveyCurve.of(
            "Signal against the fibre's diameter", _DIAMETER, _SIZE, _diameters(own), sizes
        ),
        "signal_separation": apart,
        "signal_position": _against_position(preparation),
        "signal_length": _against_length(preparation),
        "signal_radius": _against_radius(preparation),
    }
    return TopicResults(figures, curves)


def cuff_filter(tissue: TissueValues) -> TopicResults:
    """Return the one-dimensional model's frequency responses, and its waveform beside the volume conductor's."""
    preparation = tissue.preparation()
    conductor, own, time = preparation.conductor, preparation.fibre, _transit_times(preparation)
    model, montages = OneDimensionalCuff(conductor), _montages(preparation)
    first, _, last = montages["tripolar"].contacts
    peak = own.velocity / (last.position - first.position)
    frequencies = np.linspace(0, 4 * peak, 401)
    responses = {name: abs(model.response(montage, frequencies, own.velocity)) for name, montage in montages.items()}
    waves = {
        "volume conductor": conductor.action_potential(montages["tripolar"], own).at(time),
        "one-dimensional": model.action_potential(montages["tripolar"], own).at(time),
    }
    figures = {
        "tripolar_peak": Figure.of(peak, "Hz", "The first peak of a centred tripole: velocity over separation"),
        "bore_resistance": Figure.of(model.resistance_per_length, "Ω/m", "Of the nerve and the fluid in the cuff"),
    }
    axes = SurveyAxis(label="Frequency", unit="Hz"), SurveyAxis(label="Magnitude, less the resistive divider")
    curves = {
        "frequency_response": SurveyCurve.of("Response to the membrane potential", *axes, frequencies, responses),
        "one_dimensional": SurveyCurve.of("The tripole by both models", _TIME, _POTENTIAL, time, waves),
    }
    return TopicResults(figures, curves)


def _diameters(own: Fibre) -> Floats:
    return np.linspace(*model_of(own.model).diameters, 17)


def _montages(preparation: Preparation) -> dict[str, Montage]:
    """Return the montages of the recording rings. They have no screen, since the one-dimensional model has none."""
    first, centre, last = preparation.tripole.contacts
    return {
        "monopolar": Montage((centre,), (1.0,)),
        "bipolar": Montage((first, last), (1.0, -1.0)),
        "tripolar": replace(preparation.tripole, screen=None),
    }


def _transit_times(preparation: Preparation) -> Floats:
    """Return the times (s) at which the action potential is in or near the cuff."""
    transit = preparation.conductor.cuff.length / 2 / preparation.fibre.velocity
    spike = preparation.fibre.membrane_potential
    lasts = max(0.45e-3, spike.time[spike.volts > spike.volts.max() / 4][-1])
    return np.linspace(-transit - lasts / 3, transit + lasts, 601)


def _sleeved(conductor: VolumeConductor) -> VolumeConductor:
    cuff = conductor.cuff
    return conductor if cuff.sleeve_radius else with_cuff(conductor, sleeve_radius=cuff.outer_radius + _SLEEVE_GAP)


def _against_separation(preparation: Preparation) -> SurveyCurve:
    apart, sizes = separations(preparation), []
    for separation in apart:
        rings = Montage.tripolar(separation, preparation.rings[0].width).contacts
        first, centre, last = preparation.conductor.lead_field(rings).action_potential(preparation.fibre).volts
        sizes.append((np.ptp(first - last), np.ptp(first - 2 * centre + last)))
    series = dict(zip(("bipolar", "tripolar"), np.transpose(sizes), strict=True))
    return SurveyCurve.of("Signal against the rings' separation", SEPARATION, _SIZE, apart, series)


def _against_position(preparation: Preparation) -> SurveyCurve:
    conductor, width = preparation.conductor, preparation.rings[0].width
    positions = np.linspace(-1, 1, 31) * (conductor.cuff.length - width) / 2
    sizes = [conductor.action_potential(Montage.monopolar(x, width), preparation.fibre).peak_to_peak for x in positions]
    x_axis = SurveyAxis(label="Position of the ring", unit="m")
    return SurveyCurve.of("Signal against one ring's position", x_axis, _SIZE, positions, {"monopolar": sizes})


def _against_length(preparation: Preparation) -> SurveyCurve:
    series: dict[str, list[float]] = {}
    for length in CUFF_LENGTHS:
        conductor = with_cuff(preparation.conductor, length=length)
        for name, cuffed, montage in (
            ("monopolar", conductor, Montage.monopolar()),
            ("bipolar", conductor, Montage.bipolar(length / 2)),
            ("tripolar", conductor, Montage.tripolar(length - Ring.width)),
            ("mobipolar", _sleeved(conductor), Montage.mobipolar()),
        ):
            series.setdefault(name, []).append(cuffed.action_potential(montage, preparation.fibre).peak_to_peak)
    title = "Signal against the cuff's length; the tripole spans it, and the bipole half of it"
    return SurveyCurve.of(title, LENGTH, _SIZE, CUFF_LENGTHS, series)


def _against_radius(preparation: Preparation) -> SurveyCurve:
    radii = np.unique(np.minimum(preparation.conductor.cuff.radius * _RADIUS_FACTORS, _WIDEST_CUFF))
    series: dict[str, list[float]] = {}
    for radius in radii:
        conductor = with_cuff(preparation.conductor, radius=radius, sleeve_radius=None)
        for name, montage in _montages(preparation).items():
            series.setdefault(name, []).append(conductor.action_potential(montage, preparation.fibre).peak_to_peak)
    x_axis = SurveyAxis(label="Cuff radius", unit="m")
    return SurveyCurve.of("Signal against the cuff's radius", x_axis, _SIZE, radii, series)
