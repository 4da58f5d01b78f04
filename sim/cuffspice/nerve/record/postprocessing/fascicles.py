"""Locate two fascicles that fire at once, and separate their signals."""

import cmath
import math
from dataclasses import dataclass, replace

import numpy as np

from cuffspice.arrays import Floats, Phasors, decibels
from cuffspice.nerve.record.postprocessing.outputs import TIME, RecordedOutputs
from cuffspice.nerve.signals.unmixing import Bands, best_pair
from cuffspice.nerve.survey.record import Figure, SurveyAxis, SurveyCurve, TopicResults
from cuffspice.nerve.tissue import Fascicle

_BANDS, _RADII, _ANGLES, _FIBRES = 8, 8, 72, 24
_SNRS, _TRIALS = np.arange(-20.0, 41, 10), 12
_PLOTTED_TIME = 5e-3  # s
_TINY = np.finfo(float).tiny
_SNR = SurveyAxis(label="SNR of all the outputs together (dB)")
_IN_BAND = SurveyAxis(label="In the band", unit="V")
_ERROR = SurveyAxis(label="From the true middle", unit="m")
_SEPARATION = SurveyAxis(label="Over the other fascicle (dB)")


@dataclass(frozen=True)
class _Atlas:
    """The outputs' cross-spectra for a fascicle at each of many `places`: complex numbers in metres."""

    bands: Bands
    places: Phasors
    models: Phasors

    def fit(self, volts: Floats, background: Phasors, true: Phasors) -> tuple[Phasors, Phasors]:
        """Return the two best places, in the order of the `true` ones, and the Wiener filter that keeps each one."""
        pair, strengths = best_pair(self.models, self.bands.of_record(volts), background)
        order = min(([0, 1], [1, 0]), key=lambda order: abs(self.places[pair][order] - true).sum())
        sources = (strengths[:, None, None, None] * self.models[pair])[order]
        return self.places[pair][order], sources @ np.linalg.pinv(sources.sum(axis=0) + background, hermitian=True)

    def separation(self, filters: Phasors, signals: Floats, strongest: list[int]) -> Floats:
        """Return the dB by which each fascicle exceeds the other, after its own filter and at its strongest output."""
        ratios = []
        for n, output in enumerate(strongest):
            passed = [max(self.bands.filtered(filters[n], volts)[output].std(), _TINY) for volts in signals]
            ratios.append(passed[n] / passed[1 - n])
        return np.asarray(decibels(np.array(ratios)))


def fascicles(outputs: RecordedOutputs, rng: np.random.Generator) -> TopicResults:
    """Locate and separate the two fascicles in this record, and in linear trials at other levels of noise."""
    names, bundles = zip(*outputs.anatomy.fascicles.items(), strict=True)
    true = np.array([cmath.rect(each.offset, each.angle) for each in bundles])
    atlas = _atlas(outputs, float(np.mean([each.radius for each in bundles])))
    signals = np.stack([each.by_fascicle for each in outputs.separations.values()], axis=1)
    levels = signals.std(axis=2)
    strongest, volts = levels.argmax(axis=1).tolist(), outputs.part("filtered")
    places, filters = atlas.fit(volts, outputs.background(atlas.bands), true)
    separations, figures, curves = atlas.separation(filters, signals, strongest), dict[str, Figure](), {}
    time = outputs.timebase.recorded(outputs.timebase.time)
    shown = abs(time - time.mean()) < _PLOTTED_TIME / 2
    for n, (name, letter, output) in enumerate(zip(names, "ab", strongest, strict=True)):
        angle, true_angle = np.degrees(np.angle(places[n])), np.degrees(np.angle(true[n]))
        offset, true_offset = abs(places[n]), abs(true[n])
        alone = float(decibels(levels[n] / np.maximum(levels[1 - n], _TINY)).max())
        figures |= {
            f"angle_{letter}": Figure.of(angle, "°", f"Of fascicle {name}, which is at {true_angle:.4g}°"),
            f"offset_{letter}": Figure.of(offset, "m", f"From the axis, where it is {1e6 * true_offset:.4g} µm"),
            f"error_{letter}": Figure.of(abs(places[n] - true[n]), "m", "From its true middle"),
            f"separation_{letter}": Figure.of(
                separations[n], "dB", f"Over the other fascicle. The best output by itself has {alone:.1f} dB"
            ),
        }
        separated = atlas.bands.filtered(filters[n], volts)[output]
        series = {"output": volts[output, shown], "true": signals[n, output, shown], "separated": separated[shown]}
        title = f"Fascicle {name} at {list(outputs.separations)[output]}"
        curves[f"separated_{letter}"] = SurveyCurve.of(title, TIME, _IN_BAND, time[shown], series)
    snr = np.linalg.norm(signals.sum(axis=0)) / np.linalg.norm(outputs.part("noise"))
    figures["snr_of_all"] = Figure.of(decibels(snr), "dB", "Both fascicles over the noise, in all the outputs together")
    return TopicResults(figures, _against_snr(outputs, atlas, true, strongest, rng) | curves)


def _atlas(outputs: RecordedOutputs, radius: float) -> _Atlas:
    """Model a fascicle of this radius (m) at each place, as the mean over the points of the nerve that it covers."""
    bands, anatomy = outputs.bands(_BANDS), outputs.anatomy
    nerve, gains = anatomy.preparation.conductor.nerve.radius, outputs.gains(bands.frequencies)
    offsets, angles = nerve * (np.arange(_RADII) + 0.5) / _RADII, math.tau * np.arange(_ANGLES) / _ANGLES
    rng, models = np.random.default_rng(0), []
    for offset in offsets:
        on_axis = anatomy.population.fibres(Fascicle(0), _FIBRES, rng)
        fibres = (replace(each, offset=offset, angle=0) for each in on_axis)
        contacts = np.array([anatomy.field.spectra(fibre, bands.frequencies, angles.tolist()) for fibre in fibres])
        models.append(bands.of_model(np.einsum("oef,stef->tsof", gains, contacts, optimize=True)))
    points = np.outer(offsets, np.exp(1j * angles)).ravel()
    # The places avoid the round numbers at which designs put fascicles, where an error of 0 would flatter the method.
    reaches = max(nerve - radius, 0) * (np.arange(_RADII - 2) + 0.8) / (_RADII - 2)
    places = np.outer(reaches, np.exp(1j * (angles + angles[1] / 2))).ravel()
    step = nerve / _RADII
    cover = np.clip((max(radius, step) - abs(points - places[:, None])) / step + 0.5, 0, 1) * abs(points)
    weights = cover / cover.sum(axis=1, keepdims=True)
    return _Atlas(bands, places.astype(complex), np.tensordot(weights, np.concatenate(models), 1))


def _against_snr(
    outputs: RecordedOutputs, atlas: _Atlas, true: Phasors, strongest: list[int], rng: np.random.Generator
) -> dict[str, SurveyCurve]:
    """Run trials through the circuit's AC response. Each has new firing and new noise, and no interference."""
    anatomy, timebase, prediction = outputs.anatomy, outputs.timebase, outputs.prediction
    bundles = [([*map(anatomy.field.action_potential, fibres)], spans) for fibres, spans, _ in anatomy.activity()]
    density = outputs.noise(atlas.bands)
    errors, separations = np.zeros((2, len(_SNRS), _TRIALS, 2))
    for trial in range(_TRIALS):
        contacts = np.array([anatomy.fire(units, spans, rng) for units, spans in bundles])
        waves = timebase.faded_in(outputs.wiring.at_sources(contacts))
        signals = timebase.recorded(timebase.in_band(np.array([prediction.response(each) for each in waves])))
        noise = timebase.recorded(timebase.in_band(timebase.from_phasors(prediction.noise_phasors(rng))))
        for index, snr in enumerate(_SNRS):
            scale = np.linalg.norm(noise) / np.linalg.norm(signals.sum(axis=0)) * 10 ** (snr / 20)
            places, filters = atlas.fit(scale * signals.sum(axis=0) + noise, density, true)
            errors[index, trial] = abs(places - true)
            separations[index, trial] = atlas.separation(filters, signals, strongest)

    def curve(title: str, axis: SurveyAxis, values: Floats, percentile: int) -> SurveyCurve:
        series = {"median": np.median(values, axis=(1, 2)), "9 in 10": np.percentile(values, percentile, axis=(1, 2))}
        return SurveyCurve.of(title, _SNR, axis, _SNRS, series)

    return {
        "location_error": curve(f"Error of location, in {_TRIALS} trials", _ERROR, errors, 90),
        "separation": curve("Separation, in the same trials", _SEPARATION, separations, 10),
    }
