"""Find the spectrum of conduction velocities along a row of rings, and the direction of the traffic."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from cuffspice.arrays import Floats, Phasors
from cuffspice.design.record import RecordTable
from cuffspice.errors import InputError
from cuffspice.nerve.record.postprocessing.outputs import RecordedOutputs
from cuffspice.nerve.record.wiring import Wiring
from cuffspice.nerve.signals.delay_and_add import delay_and_add
from cuffspice.nerve.signals.unmixing import Bands, strengths
from cuffspice.nerve.survey.record import Figure, SurveyAxis, SurveyCurve, TopicResults
from cuffspice.nerve.tissue import Fibre
from cuffspice.nerve.tissue.models import model_of

_BANDS, _CLASSES, _FIBRES_IN_A_CLASS, _TUNINGS = 32, 10, 4, 60
_SIGMAS = 3  # by which a peak must stand out of the noise
_BURIED = "None, as the nerve does not stand out of the noise at any velocity. Record for longer"


def order_of_differences(table: RecordTable, wiring: Wiring) -> int:
    """Return the order of the differences to delay and add. Raises InputError if the array is too small for it."""
    rings, channels = len(wiring.electrodes), len(wiring.outputs)
    differences = wiring.value(table.differences, "differences")
    if channels != rings - 1 or differences not in range(1, channels):
        raise InputError(
            f"{wiring.where}: an array needs an output for each ring against the next, and at least two more rings "
            f"than `differences`. It has {rings} rings, {channels} outputs and differences = {differences:g}."
        )
    return int(differences)


def velocities(outputs: RecordedOutputs) -> TopicResults:
    """Find the velocities in two ways: by delay and add, and by fitting the outputs with classes of fibre diameter."""
    model = outputs.anatomy.tissue.table.fibre.model
    edges = np.geomspace(*model_of(model).diameters, _CLASSES + 1)
    speeds = np.array([Fibre(diameter, model=model).velocity for diameter in edges])
    tuned, fitted = _delayed_and_added(outputs, speeds[0], speeds[-1]), _fitted(outputs, edges, speeds)
    figures = tuned.figures | fitted.figures
    if math.isnan(figures["peak_velocity"].value):
        return TopicResults({name: Figure.of(math.nan, x.unit, _BURIED) for name, x in figures.items()}, tuned.curves)
    return TopicResults(figures, tuned.curves | fitted.curves)


def _delayed_and_added(outputs: RecordedOutputs, slowest: float, fastest: float) -> TopicResults:
    timebase, rings = outputs.timebase, outputs.anatomy.contacts
    differences = order_of_differences(outputs.table, outputs.wiring)
    forward = np.geomspace(slowest, fastest, _TUNINGS)
    tunings = np.concatenate([-forward[::-1], forward])
    frequencies = np.fft.rfftfreq(timebase.count, timebase.step).astype(float)
    kept, pitch = frequencies <= timebase.ceiling, rings[1].position - rings[0].position
    parts = outputs.part("filtered"), outputs.part("noise") + outputs.part("interference")
    spectra = np.fft.rfft(parts)[..., kept] * math.sqrt(2) / timebase.count
    # `chance` is the sigma of the difference in power between two records of a silent nerve.
    whole, silent, chance = np.empty((3, len(tunings)))
    for n, tuning in enumerate(tunings):
        (weights,) = delay_and_add(pitch, len(rings) - 1, differences, np.array([tuning]), frequencies[kept])
        sums = (weights * spectra).sum(axis=1)
        whole[n], silent[n] = np.linalg.norm(sums, axis=1)
        chance[n] = np.linalg.norm(abs(sums[1]) ** 2)
    excess = whole**2 - silent**2
    peak = tunings[np.argmax(excess)] if (excess > _SIGMAS * chance).any() else math.nan
    figures = {
        "peak_velocity": Figure.of(abs(peak), "m/s", "Where delay and add gives the most, over a silent nerve"),
        "direction": Figure.of(np.sign(peak), "", "1 if that traffic runs from the first ring to the last, else -1"),
    }
    title, axis = f"Delay and add, of differences of order {differences}", SurveyAxis(label="Rms of the sum", unit="V")
    curve = _by_direction(title, axis, forward, {"output": whole, "nerve silent": silent})
    return TopicResults(figures, {"delay_and_add": curve})


def _fitted(outputs: RecordedOutputs, edges: Floats, speeds: Floats) -> TopicResults:
    bands = outputs.bands(_BANDS)
    models = _classes(outputs, bands, edges) * (outputs.scale or 1) ** 2
    rates = {"fitted": strengths(models, bands.of_record(outputs.part("filtered")), outputs.background(bands))}
    if outputs.scale is not None and not outputs.table.stimulus:
        rates["true"] = _true_rates(outputs, edges)
    middles = np.sqrt(speeds[1:] * speeds[:-1])
    signed, power = np.concatenate([-middles[::-1], middles]), np.einsum("kbii->k", models).real
    shares = {name: each * power / (each @ power or 1) for name, each in rates.items()}

    def weighted_mean(values: Floats, unit: str, about: str) -> Figure:
        if "true" in shares:
            about += f". The true value is {shares['true'] @ values:.3g}"
        return Figure.of(float(shares["fitted"] @ values), unit, about)

    forward = np.where(signed > 0, 100.0, 0.0)
    figures = {
        "mean_velocity": weighted_mean(abs(signed), "m/s", "Of the fitted classes, each weighted by its power"),
        "forward_share": weighted_mean(forward, "%", "Of that power, from the first ring to the last"),
    }
    percent = {name: 100 * each for name, each in shares.items()}
    share_axis, rate_axis = SurveyAxis(label="Share (%)"), SurveyAxis(label="Spikes a second")
    curves = {
        "velocity_power": _by_direction("The signal's power by class", share_axis, middles, percent),
        "velocity_rates": _by_direction("Firing by class; the slowest hardly show", rate_axis, middles, rates),
    }
    return TopicResults(figures, curves)


def _true_rates(outputs: RecordedOutputs, edges: Floats) -> Floats:
    """Return the spikes a second that the synthetic nerve has in each class."""
    rates, duration = np.zeros(2 * _CLASSES), outputs.timebase.duration
    for fibres, spans, _ in outputs.anatomy.activity():
        duty = float(np.ptp(np.clip(spans, 0, duration), axis=1).sum()) / duration
        for fibre in fibres:
            index = min(int(np.searchsorted(edges, fibre.diameter, "right")) - 1, _CLASSES - 1)
            rates[_CLASSES + index if fibre.direction > 0 else _CLASSES - 1 - index] += duty * outputs.table.firing_rate
    return rates


def _by_direction(title: str, axis: SurveyAxis, speeds: Floats, series: dict[str, Floats]) -> SurveyCurve:
    """Plot each series once for each direction. Its values run backward from the fastest, and then forward."""
    forward = {f"forward, {name}": values[len(speeds) :] for name, values in series.items()}
    backward = {f"backward, {name}": values[: len(speeds)][::-1] for name, values in series.items()}
    return SurveyCurve.of(title, SurveyAxis(label="Conduction velocity (m/s)"), axis, speeds, forward | backward)


def _classes(outputs: RecordedOutputs, bands: Bands, edges: Floats) -> Phasors:
    """Return the outputs' cross-spectra for one spike a second of each class: backward from the fastest, then forward."""
    field, model = outputs.anatomy.field, outputs.anatomy.tissue.table.fibre.model
    within = (np.arange(_FIBRES_IN_A_CLASS) + 0.5) / _FIBRES_IN_A_CLASS
    forward = [[Fibre(d, model=model) for d in low + within * (high - low)] for low, high in pairwise(edges)]
    backward = [[replace(fibre, direction=-1) for fibre in each] for each in forward[::-1]]
    contacts = np.array([[field.spectra(fibre, bands.frequencies)[0] for fibre in each] for each in backward + forward])
    spectra = np.einsum("oef,ksef->ksof", outputs.gains(bands.frequencies), contacts)
    return bands.of_model(spectra) * 2 / _FIBRES_IN_A_CLASS
