"""An evoked response: what the stimulus recruits, and how near the cuffs may be before its artefact hides it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from cuffspice.arrays import Floats, decibels
from cuffspice.design.formula import Formula
from cuffspice.design.tissue import ARTEFACTS
from cuffspice.nerve.record.postprocessing.heard import RecordedOutputs
from cuffspice.nerve.record.transient import TransientJob
from cuffspice.nerve.record.volley import Volley
from cuffspice.nerve.record.wiring import Wiring
from cuffspice.nerve.signals.timebase import Timebase
from cuffspice.nerve.survey.record import Figure, SurveyAxis, SurveyCurve, TopicResults
from cuffspice.nerve.tissue.stimulation import FARTHEST

_DISTANCES, _DRAWN = 10, (0, 3, 6, 9)
_BULK = (0.025, 0.975)
"""The response lasts between these shares of its energy."""
_MOST_POINTS = 1200
_TIME = SurveyAxis(label="Time from the stimulus", unit="s")
_DISTANCE = SurveyAxis(label="Distance between the cuffs' middles", unit="m")
_INPUT = SurveyAxis(label="At the electrodes", unit="V")

Simulate = Callable[[list[TransientJob]], list[Floats]]


def evoked(heard: RecordedOutputs, simulate: Simulate) -> TopicResults:
    """At the design's own distance and at others. These runs have neither noise nor muscle, and read the first output."""
    volley = heard.anatomy.volley
    assert volley
    found = _recruitment(volley)
    if not volley.recruited.any():
        return found
    stimulator = volley.stimulator
    farthest = min(max(volley.table.farthest or 4 * stimulator.distance, 2 * stimulator.nearest), FARTHEST)
    distances = np.geomspace(stimulator.nearest, farthest, _DISTANCES)
    playings = [_playing(heard, volley.at(distance)) for distance in (stimulator.distance, *distances)]
    inputs = [heard.anatomy.montage @ each.waves[: len(heard.wiring.electrodes)] for each in playings]
    clean = [replace(heard.prediction, timebase=each.timebase).response(each.waves)[0] for each in playings]
    outputs = [volts[0] - volts[0, 0] for volts in simulate(playings)]
    own, *others = (_clearance(each.timebase, *pair) for each, *pair in zip(playings, clean, outputs, strict=True))
    time, bulk = playings[0].timebase.time, _bulk(inputs[0])
    found.figures.update(
        response=Figure.of(np.ptp(inputs[0]), "V", "Peak to peak, at the electrodes"),
        latency=Figure.of(time[bulk.start], "s", "From the start of the stimulus to that of the response"),
        response_duration=Figure.of(
            time[bulk.stop - 1] - time[bulk.start], "s", "The time that holds 95% of its energy"
        ),
        clearance=Figure.of(
            own, "dB", "The response over all that the stimulus and clipping add to it, while it lasts"
        ),
        nearest_distance=_nearest(distances, np.array(others), volley.table.clearance),
    )
    far = playings[-1].timebase.time
    waves = {
        f"{1e3 * distances[n]:.0f} mm": np.interp(far, playings[n + 1].timebase.time, inputs[n + 1]) for n in _DRAWN
    }
    at_output, asked = {"output": outputs[0], "response alone": clean[0]}, np.full(_DISTANCES, volley.table.clearance)
    found.curves.update(
        evoked_output=_waveforms(
            "The output, beside the response alone", SurveyAxis(label="Output", unit="V"), time, at_output
        ),
        clearance=SurveyCurve.of(
            "Clearance against distance",
            _DISTANCE,
            SurveyAxis(label="Response over the rest (dB)"),
            distances,
            {"clearance": others, "asked for": asked},
        ),
        dispersion=_waveforms("The response spreads out with distance", _INPUT, far, waves),
        response_size=SurveyCurve.of(
            "Its size, peak to peak", _DISTANCE, _INPUT, distances, {"response": [np.ptp(each) for each in inputs[1:]]}
        ),
    )
    return found


def _recruitment(volley: Volley) -> TopicResults:
    diameters, thresholds = np.array([fibre.diameter for fibre in volley.fibres]), volley.thresholds
    figures = {
        "recruited": Figure.of(100 * volley.recruited.mean(), "%", f"Of the {len(diameters):,} fibres"),
        "least_threshold": Figure.of(thresholds.min(), "A", "The current that excites the first of them"),
    }
    curve = SurveyCurve.of(
        "Thick fibres are recruited first",
        SurveyAxis(label="Fibre diameter", unit="m"),
        SurveyAxis(label="Current", unit="A", log=True),
        diameters,
        {"threshold": thresholds, "stimulus": np.full(len(diameters), volley.current)},
    )
    return TopicResults(figures, {"recruitment": curve})


def _playing(heard: RecordedOutputs, volley: Volley) -> TransientJob:
    """Long enough for the slowest fibre, in a circuit whose artefact is that of this distance."""
    timebase, wiring = heard.timebase, heard.wiring
    timebase = replace(timebase, count=math.ceil(volley.lasts / timebase.step))
    contacts = (heard.scale or 1) * volley.at_contacts(timebase)
    waves = timebase.faded_in(np.pad(contacts, ((0, len(wiring.sources) - len(contacts)), (0, 0))))
    return TransientJob(
        replace(wiring, circuit=replace(wiring.circuit, parameters=dict(_parameters(wiring, volley)))), waves, timebase
    )


def _parameters(wiring: Wiring, volley: Volley) -> Iterator[tuple[str, Formula]]:
    artefacts = dict(zip(ARTEFACTS, volley.stimulator.artefact().tolist(), strict=True))
    return ((name, artefacts.get(name, formula)) for name, formula in wiring.circuit.parameters.items())


def _bulk(volts: Floats) -> slice:
    energy = np.cumsum(volts**2)
    start, stop = np.searchsorted(energy, energy[-1] * np.array(_BULK))
    return slice(start, stop + 1)


def _clearance(timebase: Timebase, clean: Floats, output: Floats) -> float:
    wanted, rest = timebase.in_band(clean), timebase.in_band(output - clean)
    return float(-decibels(np.linalg.norm(rest[_bulk(wanted)]) / np.linalg.norm(wanted[_bulk(wanted)])))


def _nearest(distances: Floats, clearances: Floats, asked: float) -> Figure:
    """The least distance from which on the clearance holds."""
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
