"""Locate two fascicles that fire at once, and separate their signals."""

import cmath
import math
from dataclasses import dataclass, replace

import numpy as np

from cuffspice.arrays import Floats, Phasors, decibels
from cuffspice.nerve.record.postprocessing.heard import TIME, RecordedOutputs
from cuffspice.nerve.signals.unmixing import Bands, best_pair
from cuffspice.nerve.survey.record import Figure, SurveyAxis, SurveyCurve, TopicResults
from cuffspice.nerve.tissue import Fascicle

_BANDS, _RADII, _ANGLES, _FIBRES = 8, 8, 72, 24
_SNRS, _TRIALS = np.arange(-20.0, 41, 10), 12
_SHOWN = 5e-3
_SNR = SurveyAxis(label="SNR of all the outputs together (dB)")


@dataclass(frozen=True)
class _Atlas:
    """The outputs' cross-spectra for a fascicle at each of many `places`, which are complex numbers in metres."""

    bands: Bands
    places: Phasors
    models: Phasors

    def fit(self, volts: Floats, background: Phasors, true: Phasors) -> tuple[Phasors, Phasors]:
        """Two places, in the order that matches the `true` ones, and the Wiener filter that keeps each one's signal."""
        pair, found = best_pair(self.models, self.bands.of_record(volts), background)
        order = min(([0, 1], [1, 0]), key=lambda order: abs(self.places[pair][order] - true).sum())
        sources = (found[:, None, None, None] * self.models[pair])[order]
        return self.places[pair][order], sources @ np.linalg.pinv(sources.sum(axis=0) + background, hermitian=True)

    def separation(self, filters: Phasors, signals: Floats, outputs: list[int]) -> Floats:
        """The dB by which each fascicle exceeds the other, in what its filter gives for its own output."""
        through = [
            [self.bands.filtered(each, volts)[output].std() for volts in signals]
            for each, output in zip(filters, outputs, strict=True)
        ]
        tiny = np.finfo(float).tiny
        return np.asarray(decibels(np.array([max(through[n][n], tiny) / max(through[n][1 - n], tiny) for n in (0, 1)])))


def fascicles(heard: RecordedOutputs, rng: np.random.Generator) -> TopicResults:
    """In this record, and in linear trials at other levels of noise."""
    names, bundles = zip(*heard.anatomy.fascicles.items(), strict=True)
    true = np.array([cmath.rect(each.offset, each.angle) for each in bundles])
    atlas = _atlas(heard, float(np.mean([each.radius for each in bundles])))
    signals = np.stack([each.by_fascicle for each in heard.separations.values()], axis=1)
    levels = signals.std(axis=2)
    outputs, volts = levels.argmax(axis=1).tolist(), heard.part("filtered")
    background = heard.noise(atlas.bands) + atlas.bands.of_record(heard.part("interference"))
    places, filters = atlas.fit(volts, background, true)
    separations, figures, curves = atlas.separation(filters, signals, outputs), dict[str, Figure](), {}
    time = heard.timebase.recorded(heard.timebase.time)
    shown = abs(time - time.mean()) < _SHOWN / 2
    for n, (name, letter) in enumerate(zip(names, "ab", strict=True)):
        alone, output = (
            float(decibels(levels[n] / np.maximum(levels[1 - n], np.finfo(float).tiny)).max()),
            list(heard.separations)[outputs[n]],
        )
        figures |= {
            f"angle_{letter}": Figure.of(
                np.degrees(np.angle(places[n])),
                "°",
                f"Of fascicle {name}, which is at {np.degrees(np.angle(true[n])):.4g}°",
            ),
            f"offset_{letter}": Figure.of(
                abs(places[n]), "m", f"From the axis, where it is {1e6 * abs(true[n]):.4g} µm"
            ),
            f"error_{letter}": Figure.of(abs(places[n] - true[n]), "m", "From its true middle"),
            f"separation_{letter}": Figure.of(
                separations[n], "dB", f"Over the other fascicle. The best output by itself has {alone:.1f} dB"
            ),
        }
        series = {
            "output": volts[outputs[n]],
            "true": signals[n, outputs[n]],
            "separated": atlas.bands.filtered(filters[n], volts)[outputs[n]],
        }
        curves[f"separated_{letter}"] = SurveyCurve.of(
            f"Fascicle {name} at {output}",
            TIME,
            SurveyAxis(label="In the band", unit="V"),
            time[shown],
            {key: each[shown] for key, each in series.items()},
        )
    snr = np.linalg.norm(signals.sum(axis=0)) / np.linalg.norm(heard.part("noise"))
    figures["snr_of_all"] = Figure.of(decibels(snr), "dB", "Both fascicles over the noise, in all the outputs together")
    return TopicResults(figures, _against_snr(heard, atlas, true, outputs, rng) | curves)


def _atlas(heard: RecordedOutputs, radius: float) -> _Atlas:
    """Each place's model is the mean over the points of the nerve that its fascicle covers."""
    bands, anatomy = heard.bands(_BANDS), heard.anatomy
    nerve, gains = anatomy.preparation.conductor.nerve.radius, heard.gains(bands.frequencies)
    offsets, turns = nerve * (np.arange(_RADII) + 0.5) / _RADII, math.tau * np.arange(_ANGLES) / _ANGLES
    rng, models = np.random.default_rng(0), []
    for offset in offsets:
        fibres = (
            replace(each, offset=offset, angle=0) for each in anatomy.population.fibres(Fascicle(0), _FIBRES, rng)
        )
        contacts = np.array([anatomy.field.spectra(fibre, bands.frequencies, turns.tolist()) for fibre in fibres])
        models.append(bands.of_model(np.einsum("oef,stef->tsof", gains, contacts, optimize=True)))
    points = np.outer(offsets, np.exp(1j * turns)).ravel()
    # Off the round numbers at which designs put fascicles, where an error of 0 would flatter the method.
    reaches = max(nerve - radius, 0) * (np.arange(_RADII - 2) + 0.8) / (_RADII - 2)
    places = np.outer(reaches, np.exp(1j * (turns + turns[1] / 2))).ravel()
    step = nerve / _RADII
    cover = np.clip((max(radius, step) - abs(points - places[:, None])) / step + 0.5, 0, 1) * abs(points)
    return _Atlas(
        bands, places.astype(complex), np.tensordot(cover / cover.sum(axis=1, keepdims=True), np.concatenate(models), 1)
    )


def _against_snr(
    heard: RecordedOutputs, atlas: _Atlas, true: Phasors, outputs: list[int], rng: np.random.Generator
) -> dict[str, SurveyCurve]:
    """Each trial has new firing and new noise, and goes through the circuit's AC response. There is no interference."""
    timebase, prediction, density = heard.timebase, heard.prediction, heard.noise(atlas.bands)
    errors, separations = np.zeros((2, len(_SNRS), _TRIALS, 2))
    others = (0, len(heard.wiring.sources) - len(heard.wiring.electrodes))
    for trial, contacts in enumerate(heard.anatomy.repeats(timebase, _TRIALS, rng)):
        waves = timebase.faded_in(np.pad(contacts, ((0, 0), others, (0, 0))))
        signals = timebase.recorded(timebase.in_band(np.array([prediction.response(each) for each in waves])))
        noise = timebase.recorded(timebase.in_band(prediction.noise_at_outputs(rng)))
        for index, snr in enumerate(_SNRS):
            scale = np.linalg.norm(noise) / np.linalg.norm(signals.sum(axis=0)) * 10 ** (snr / 20)
            places, filters = atlas.fit(scale * signals.sum(axis=0) + noise, density, true)
            errors[index, trial], separations[index, trial] = (
                abs(places - true),
                atlas.separation(filters, signals, outputs),
            )

    def spread(values: Floats, worst: int) -> dict[str, Floats]:
        return {"median": np.median(values, axis=(1, 2)), "9 in 10": np.percentile(values, worst, axis=(1, 2))}

    return {
        "location_error": SurveyCurve.of(
            f"Error of location, in {_TRIALS} trials",
            _SNR,
            SurveyAxis(label="From the true middle", unit="m"),
            _SNRS,
            spread(errors, 90),
        ),
        "separation": SurveyCurve.of(
            "Separation, in the same trials",
            _SNR,
            SurveyAxis(label="Over the other fascicle (dB)"),
            _SNRS,
            spread(separations, 10),
        ),
    }
