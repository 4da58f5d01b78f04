"""Find what a stimulus recruits, and how near the cuffs may be before its artefact hides the evoked response."""

import math
from dataclasses import replace

import numpy as np

from cuffspice.arrays import Floats, decibels
from cuffspice.design.tissue import ARTEFACTS
from cuffspice.nerve.record.postprocessing.outputs import RecordedOutputs
from cuffspice.nerve.record.transient import Simulate, TransientJob
from cuffspice.nerve.record.volley import Volley
from cuffspice.nerve.signals.timebase import Timebase
from cuffspice.nerve.survey.record import Figure, SurveyAxis, SurveyCurve, TopicResults

_DISTANCES, _PLOTTED = 10, (0, 3, 6, 9)
_BULK = (0.025, 0.975)
"""The response lasts between these shares of its energy."""
_MOST_POINTS = 1200
_TIME = SurveyAxis(label="Time from the stimulus", unit="s")
_DISTANCE = SurveyAxis(label="Distance between the cuffs' middles", unit="m")
_INPUT = SurveyAxis(label="At the electrodes", unit="V")
_OUTPUT = SurveyAxis(label="Output", unit="V")
_CLEARANCE = SurveyAxis(label="Response over the rest (dB)")


def evoked(outputs: RecordedOutputs, simulate: Simulate) -> TopicResults:
    """Simulate the first output at the design's own distance and at others, with neither noise nor muscle."""
    volley = outputs.anatomy.volley
    assert volley
    figures, curves = _recruitment(volley)
    if not volley.recruited.any():
        return TopicResults(figures, curves)
    distances = np.geomspace(volley.stimulator.nearest, volley.farthest, _DISTANCES)
    jobs = [_job(outputs, volley.at(distance)) for distance in (volley.stimulator.distance, *distances)]
    inputs = [outputs.anatomy.montage @ job.waves[: len(outputs.wiring.electrodes)] for job in jobs]
    clean = [replace(outputs.prediction, timebase=job.timebase).response(job.waves)[0] for job in jobs]
    simulated = [volts[0] - volts[0, 0] for volts in simulate("Distances", jobs)]
    own, *others = map(_clearance, [job.timebase for job in jobs], clean, simulated)
    time, bulk = jobs[0].timebase.time, _bulk(inputs[0])
    start, end = time[bulk.start], time[bulk.stop - 1]
    figures.update(
        response=Figure.of(np.ptp(inputs[0]), "V", "Peak to peak, at the electrodes"),
        latency=Figure.of(start, "s", "From the start of the stimulus to that of the response"),
        response_duration=Figure.of(end - start, "s", "The time that holds 95% of its energy"),
        clearance=Figure.of(
            own, "dB", "The response over all that the stimulus and clipping add to it, while it lasts"
        ),
        nearest_distance=_nearest(distances, np.array(others), volley.table.clearance),
    )
    longest, waves = jobs[-1].timebase.time, {}
    for n in _PLOTTED:
        waves[f"{1e3 * distances[n]:.0f} mm"] = np.interp(longest, jobs[n + 1].timebase.time, inputs[n + 1])
    at_output = {"output": simulated[0], "response alone": clean[0]}
    clearances = {"clearance": others, "asked for": [volley.table.clearance] * _DISTANCES}
    sizes = {"response": [np.ptp(each) for each in inputs[1:]]}
    curves.update(
        evoked_output=_waveforms("The output, beside the response alone", _OUTPUT, time, at_output),
        clearance=SurveyCurve.of("Clearance against distance", _DISTANCE, _CLEARANCE, distances, clearances),
        dispersion=_waveforms("The response spreads out with distance", _INPUT, longest, waves),
        response_size=SurveyCurve.of("Its size, peak to peak", _DISTANCE, _INPUT, distances, sizes),
    )
    return TopicResults(figures, curves)


def _recruitment(volley: Volley) -> TopicResults:
    diameters, thresholds = np.array([fibre.diameter for fibre in volley.fibres]), volley.thresholds
    figures = {
        "recruited": Figure.of(100 * volley.recruited.mean(), "%", f"Of the {len(diameters):,} fibres"),
        "least_threshold": Figure.of(thresholds.min(), "A", "The current that excites the first of them"),
    }
    axes = SurveyAxis(label="Fibre diameter", unit="m"), SurveyAxis(label="Current", unit="A", log=True)
    series = {"threshold": thresholds, "stimulus": np.full(len(diameters), volley.current)}
    curve = SurveyCurve.of("Thick fibres are recruited first", *axes, diameters, series)
    return TopicResults(figures, {"recruitment": curve})


def _job(outputs: RecordedOutputs, volley: Volley) -> TransientJob:
    """Return a transient that is long enough for the slowest fibre, with the artefact of the volley's distance."""
    wiring = outputs.wiring
    timebase = replace(outputs.timebase, count=math.ceil(volley.duration / outputs.timebase.step))
    waves = timebase.faded_in(wiring.at_sources((outputs.scale or 1) * volley.at_contacts(timebase)))
    artefacts = dict(zip(ARTEFACTS, volley.stimulator.artefact().tolist(), strict=True))
    parameters = {name: artefacts.get(name, formula) for name, formula in wiring.circuit.parameters.items()}
    return TransientJob(replace(wiring, circuit=replace(wiring.circuit, parameters=parameters)), waves, timebase)


def _bulk(volts: Floats) -> slice:
    energy = np.cumsum(volts**2)
    start, stop = np.searchsorted(energy, energy[-1] * np.array(_BULK))
    return slice(start, stop + 1)


def _clearance(timebase: Timebase, clean: Floats, output: Floats) -> float:
    wanted, rest = timebase.in_band(clean), timebase.in_band(output - clean)
    return float(-decibels(np.linalg.norm(rest[_bulk(wanted)]) / np.linalg.norm(wanted[_bulk(wanted)])))


def _nearest(distances: Floats, clearances: Floats, asked: float) -> Figure:
    """Return the least distance beyond which the clearance is always what was asked for."""
    (short,) = np.nonzero(clearances < asked)
    if not short.size:
        return Figure.of(distances[0], "m", f"The clearance is above {asked:g} dB even with the cuffs side by side")
    if short[-1] == len(distances) - 1:
        return Figure.of(math.nan, "m", f"The clearance is still below {asked:g} dB at {1e3 * distances[-1]:.0f} mm")
    pair = slice(short[-1], short[-1] + 2)
    at = math.exp(np.interp(asked, clearances[pair], np.log(distances[pair])))
    return Figure.of(at, "m", f"From here on the clearance is above {asked:g} dB")


def _waveforms(title: str, axis: SurveyAxis, time: Floats, series: dict[str, Floats]) -> SurveyCurve:
    end = max(_bulk(volts).stop for volts in series.values())
    start = np.searchsorted(time, -0.1 * time[end - 1])
    shown = slice(start, end + (end - start) // 2, 1 + (end - start) // _MOST_POINTS)
    return SurveyCurve.of(title, _TIME, axis, time[shown], {name: volts[shown] for name, volts in series.items()})
