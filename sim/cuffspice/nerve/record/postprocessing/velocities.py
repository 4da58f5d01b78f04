"""The spectrum of conduction velocities along a row of rings, and the direction of the traffic."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from cuffspice.arrays import Floats, Phasors
from cuffspice.errors import InputError
from cuffspice.nerve.record.postprocessing.heard import RecordedOutputs
from cuffspice.nerve.signals.delay_and_add import delay_and_add
from cuffspice.nerve.signals.unmixing import Bands, strengths
from cuffspice.nerve.survey.record import Figure, SurveyAxis, SurveyCurve, TopicResults
from cuffspice.nerve.tissue import Fibre
from cuffspice.nerve.tissue.models import model_of

_BANDS, _CLASSES, _FIBRES_IN_A_CLASS, _TUNINGS = 32, 10, 4, 60
_SIGMAS = 3
_BURIED = "None, as the nerve does not stand out of the noise at any velocity. Record for longer"
_VELOCITY = SurveyAxis(label="Conduction velocity (m/s)")


def velocities(heard: RecordedOutputs) -> TopicResults:
    """By delay and add, and by fitting the outputs with classes of the design's model of fibre."""
    outputs, differences = len(heard.separations), heard.wiring.value(heard.table.differences, "differences")
    if outputs != len(heard.wiring.electrodes) - 1 or differences not in range(1, outputs):
        raise InputError(
            f"{heard.wiring.where}: an array needs an output for each ring against the next, and at least two more rings "
            f"than `differences`. It has {len(heard.wiring.electrodes)} rings, {outputs} outputs and differences = {differences:g}."
        )
    model = heard.anatomy.tissue.table.fibre.model
    edges = np.geomspace(*model_of(model).diameters, _CLASSES + 1)
    speeds = np.array([Fibre(diameter, model=model).velocity for diameter in edges])
    tuned, fitted = _delayed_and_added(heard, int(differences), speeds[0], speeds[-1]), _fitted(heard, edges, speeds)
    if math.isnan(tuned.figures["peak_velocity"].value):
        unknown = {name: Figure.of(math.nan, x.unit, _BURIED) for name, x in (tuned.figures | fitted.figures).items()}
        return TopicResults(unknown, tuned.curves)
    return TopicResults(tuned.figures | fitted.figures, tuned.curves | fitted.curves)


def _delayed_and_added(heard: RecordedOutputs, differences: int, slowest: float, fastest: float) -> TopicResults:
    timebase, rings = heard.timebase, heard.anatomy.contacts
    forward = np.geomspace(slowest, fastest, _TUNINGS)
    tunings = np.concatenate([-forward[::-1], forward])
    frequencies = np.fft.rfftfreq(timebase.count, timebase.step).astype(float)
    kept, pitch = frequencies <= timebase.ceiling, rings[1].position - rings[0].position
    parts = heard.part("filtered"), heard.part("noise") + heard.part("interference")
    spectra = np.fft.rfft(parts)[..., kept] * math.sqrt(2) / timebase.count
    whole, silent, chance = np.transpose(
        [
            (*np.linalg.norm(sums := (weights * spectra).sum(axis=1), axis=1), np.linalg.norm(abs(sums[1]) ** 2))
            for tuning in tunings[:, None]
            for weights in delay_and_add(pitch, len(rings) - 1, differences, tuning, frequencies[kept])
        ]
    )
    # `chance` is the sigma of the difference in power between two records of a silent nerve.
    excess = whole**2 - silent**2
    peak = tunings[np.argmax(excess)] if (excess > _SIGMAS * chance).any() else math.nan
    curve = SurveyCurve.of(
        f"Delay and add, of differences of order {differences}",
        _VELOCITY,
        SurveyAxis(label="Rms of the sum", unit="V"),
        forward,
        _by_direction({"output": whole, "nerve silent": silent}),
    )
    figures = {
        "peak_velocity": Figure.of(abs(peak), "m/s", "Where delay and add gives the most, over a silent nerve"),
        "direction": Figure.of(np.sign(peak), "", "1 if that traffic runs from the first ring to the last, else -1"),
    }
    return TopicResults(figures, {"delay_and_add": curve})


def _fitted(heard: RecordedOutputs, edges: Floats, speeds: Floats) -> TopicResults:
    bands, anatomy = heard.bands(_BANDS), heard.anatomy
    models = _classes(heard, bands, edges) * (heard.scale or 1) ** 2
    background = heard.noise(bands) + bands.of_record(heard.part("interference"))
    series = {"fitted": strengths(models, bands.of_record(heard.part("filtered")), background)}
    if heard.scale is not None and not heard.table.stimulus:
        series["true"] = np.zeros(2 * _CLASSES)
        for fibre, share in anatomy.firing_fibres(heard.timebase):
            index = min(int(np.searchsorted(edges, fibre.diameter, "right")) - 1, _CLASSES - 1)
            series["true"][_CLASSES + index if fibre.direction > 0 else _CLASSES - 1 - index] += (
                share * heard.table.firing_rate
            )
    middles = np.sqrt(speeds[1:] * speeds[:-1])
    signed, power = np.concatenate([-middles[::-1], middles]), np.einsum("kbii->k", models).real
    shares = {name: rates * power / (rates @ power or 1) for name, rates in series.items()}

    def figure(values: Floats, unit: str, about: str) -> Figure:
        fitted, *true = (float(each @ values) for each in shares.values())
        return Figure.of(fitted, unit, about + "".join(f". The true value is {each:.3g}" for each in true))

    figures = {
        "mean_velocity": figure(abs(signed), "m/s", "Of the fitted classes, each weighted by its power"),
        "forward_share": figure(
            np.where(signed > 0, 100.0, 0.0), "%", "Of that power, from the first ring to the last"
        ),
    }
    percent = {name: 100 * each for name, each in shares.items()}
    curves = {
        "velocity_power": SurveyCurve.of(
            "The signal's power by class", _VELOCITY, SurveyAxis(label="Share (%)"), middles, _by_direction(percent)
        ),
        "velocity_rates": SurveyCurve.of(
            "Firing by class; the slowest hardly show",
            _VELOCITY,
            SurveyAxis(label="Spikes a second"),
            middles,
            _by_direction(series),
        ),
    }
    return TopicResults(figures, curves)


def _by_direction(series: dict[str, Floats]) -> dict[str, Floats]:
    """From values that run backward from the fastest, and then forward."""
    ways = {"forward": 1, "backward": -1}
    return {
        f"{way}, {name}": np.split(values[::step], 2)[1]
        for way, step in ways.items()
        for name, values in series.items()
    }


def _classes(heard: RecordedOutputs, bands: Bands, edges: Floats) -> Phasors:
    """The outputs' cross-spectra for one spike a second of each class: backward from the fastest, then forward."""
    gains, field, model = heard.gains(bands.frequencies), heard.anatomy.field, heard.anatomy.tissue.table.fibre.model
    within = (np.arange(_FIBRES_IN_A_CLASS) + 0.5) / _FIBRES_IN_A_CLASS
    classes = [[Fibre(d, model=model) for d in low + within * (high - low)] for low, high in pairwise(edges)]
    classes = [[replace(fibre, direction=-1) for fibre in each] for each in classes[::-1]] + classes
    contacts = np.array([[field.spectra(fibre, bands.frequencies)[0] for fibre in each] for each in classes])
    return bands.of_model(np.einsum("oef,ksef->ksof", gains, contacts)) * 2 / _FIBRES_IN_A_CLASS
