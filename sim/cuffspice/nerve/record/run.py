"""Drive a front end with nerve, muscle, mains and noise, and measure what comes out."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.constants import Boltzmann, zero_Celsius
from scipy.interpolate import CubicSpline

from cuffspice.arrays import Floats
from cuffspice.design.design import Design, not_yet_set
from cuffspice.engine.contract import Failure
from cuffspice.engine.pool import Calls, Pool
from cuffspice.engine.progress import Progress
from cuffspice.errors import SimulatorError
from cuffspice.nerve.options import RecordOptions
from cuffspice.nerve.record import findings
from cuffspice.nerve.record.anatomy import Anatomy
from cuffspice.nerve.record.postprocessing.heard import RecordedOutputs
from cuffspice.nerve.record.postprocessing.topics import topics_of
from cuffspice.nerve.record.prediction import PADDING, Prediction
from cuffspice.nerve.record.record import RecordingRun, RecordingSummary
from cuffspice.nerve.record.request import RecordRequest
from cuffspice.nerve.record.separation import Separation
from cuffspice.nerve.record.small_signal import examine, spot_gains
from cuffspice.nerve.record.stimulus import Input, Stimulus
from cuffspice.nerve.record.tissue_level import at_tissue_level
from cuffspice.nerve.record.transient import TransientJob, play
from cuffspice.nerve.record.wiring import Wiring, missing_table, wire
from cuffspice.nerve.survey.record import gathered
from cuffspice.netlist.build import build_circuit
from cuffspice.records import versions
from cuffspice.run.prepare import prepare
from cuffspice.waivers import reported

_SATURATED_GAIN = 0.5  # of the nominal one


def record_design(design: Design, options: RecordOptions, pool: Pool) -> RecordingRun:
    """Check all the input, then simulate."""
    if design.file.record is None:
        raise missing_table(design, build_circuit(design))
    request, progress = RecordRequest(options), options.progress
    files, where = request.files(), f"{design.path}: record"
    table = request.table(design.file.record, where)
    design = design.with_parameters(not_yet_set(design, table.set), f"{where}.set")
    prepared = prepare(design, vary=options.vary, is_written_out=options.out is not None)
    circuit, given = prepared.circuit, dict[str, float]()
    warnings = list(circuit.notes)
    if options.sample is not None:
        given, circuit = prepared.sample(options.sample, options.seed), prepared.variation.circuit
        warnings += prepared.variation.notes
    wiring = wire(table, circuit, given, where)
    timebase = request.timebase(
        table, files, wiring.value(table.stimulus.start, "stimulus.start") if table.stimulus else None
    )

    # A stream each, so that one input stays the same when another is changed.
    for_signal, for_muscle, for_mains, for_noise, for_trials = np.random.default_rng(options.seed).spawn(5)
    anatomy = Anatomy.of(design, table, wiring, for_signal)
    stimulus = Stimulus(table, wiring, anatomy, timebase, files, request.levels())
    made = {
        "signal": stimulus.signal(),
        "muscle": stimulus.muscle(for_muscle),
        "mains": stimulus.mains(for_mains),
    }
    inputs = {role: each for role, each in made.items() if each is not None}
    low, high = 1 / (PADDING * timebase.step * len(timebase.time)), 0.5 / timebase.step
    small_signal = pool.call(
        partial(examine, wiring, low, high), f"{design.netlist}: ngspice failed on the circuit at rest"
    )
    thermal = 4 * Boltzmann * (design.temperature + zero_Celsius) * wiring.impedance
    prediction = Prediction(small_signal, timebase, thermal * np.isin(wiring.sources, wiring.electrodes))
    separations = _separate(wiring, inputs, prediction, for_noise, pool, progress)
    heard = RecordedOutputs(
        table, wiring, anatomy, prediction, separations, None if "signal" in files else inputs["signal"].scale
    )
    topics = gathered(
        topics_of(heard, partial(_simulate, pool=pool, advance=partial(progress, "Distances")), for_trials)
    )

    turns = {} if "signal" in files else anatomy.turns(timebase)
    channels = {name: separation.result(turns) for name, separation in separations.items()}
    channels = at_tissue_level(channels, inputs["signal"], anatomy, timebase)
    for name, channel in channels.items():
        warnings += findings.channel_warnings(name, channel, separations[name].is_linear, bool(table.stimulus))
    warnings += [
        *(() if "signal" in request.levels() else findings.scaling_warnings(inputs["signal"].level, channels)),
        *findings.circuit_warnings(design, wiring, small_signal.unsaturated, bool(table.stimulus)),
        *findings.volley_warnings(None if "signal" in files else anatomy.volley, timebase),
        *stimulus.warnings,
        *findings.timing_warnings(timebase, files),
        *small_signal.warnings,
    ]
    summary = RecordingSummary(
        design=design.name,
        title=design.title,
        seed=options.seed,
        sample=options.sample,
        vary=None if options.sample is None else options.vary,
        process=design.process.name if design.process else None,
        settings={name: str(value) for name, value in design.settings.items()},
        duration=timebase.duration,
        step=timebase.step,
        band=timebase.band,
        order=timebase.order,
        **topics,
        inputs={role: each.level for role, each in inputs.items()},
        clipping=any(channel.clipped for channel in channels.values()),
        channels=channels,
        notes=list(design.file.notes),
        **reported(warnings, design.file.waive),
        versions=versions(small_signal.ngspice_version),
    )
    spectra = {name: separation.spectra() for name, separation in separations.items()}
    return RecordingRun(
        summary,
        timebase.recorded(timebase.time),
        {role: timebase.recorded(each.trace) for role, each in inputs.items()},
        {name: separation.parts for name, separation in separations.items()},
        next(iter(spectra.values()))[0],
        {name: densities for name, (_, densities) in spectra.items()},
        turns,
        (*circuit.files, design.path.resolve(), *(Path(file.source).resolve() for file in files.values())),
    )


def _separate(
    wiring: Wiring,
    inputs: Mapping[str, Input],
    prediction: Prediction,
    rng: np.random.Generator,
    pool: Pool,
    progress: Progress,
) -> dict[str, Separation]:
    fascicles, timebase = inputs["signal"].waves, prediction.timebase
    signal = fascicles.sum(axis=0)
    interference = sum((each.waves[0] for role, each in inputs.items() if role != "signal"), np.zeros_like(signal))
    carriers = np.isin(wiring.sources, wiring.carriers)
    saturated = _saturated(wiring, prediction, carriers, pool)
    noise = prediction.noise(carriers, ~saturated, rng)
    runs = [interference + signal + noise.at_sources, interference]
    whole, alone = _simulate(
        [TransientJob(wiring, waves, timebase) for waves in runs], pool, partial(progress, "Transients")
    )
    predicted = [
        np.stack([prediction.response(waves) for waves in fascicles], axis=1),
        prediction.response(interference),
        prediction.response(noise.at_sources),
    ]
    rows = zip(
        whole,
        alone,
        *predicted,
        noise.at_outputs,
        prediction.noise_density(timebase.harmonics),
        saturated.tolist(),
        strict=True,
    )
    found = [Separation(timebase, *row) for row in rows]
    if interference.any() and not all(each.is_linear or each.saturated for each in found):
        runs = [signal + noise.at_sources, np.zeros_like(signal)]
        undisturbed = np.subtract(
            *_simulate(
                [TransientJob(wiring, waves, timebase) for waves in runs],
                pool,
                partial(progress, "Without interference"),
            )
        )
        found = [replace(each, undisturbed=volts) for each, volts in zip(found, undisturbed, strict=True)]
    return dict(zip(wiring.outputs, found, strict=True))


def _saturated(wiring: Wiring, prediction: Prediction, carriers: NDArray[np.bool_], pool: Pool) -> NDArray[np.bool_]:
    """The outputs that rest at a rail, or that have lost half of their gain in this sample.

    The AC analysis is of the saturated circuit too, so comparing the transient with it would not show them.
    """
    saturated = np.array(prediction.small_signal.at_rail)
    if wiring.given and any(element.device.semiconductor or element.kind == "b" for element in wiring.circuit.elements):
        middle = math.sqrt(math.prod(prediction.timebase.band))
        gains = np.array([abs(prediction.gains(np.array([middle]), n)[:, 0]) * carriers for n in range(len(saturated))])
        sources = [wiring.sources[index] for index in gains.argmax(axis=1)]
        at_nominal = partial(spot_gains, replace(wiring, given={}), sources, middle)
        saturated |= gains.max(axis=1) < _SATURATED_GAIN * pool.call(
            at_nominal, "ngspice failed on the nominal circuit"
        )
    return saturated


def _simulate(playings: Sequence[TransientJob], pool: Pool, advance: Callable[[int, int], None]) -> list[Floats]:
    """Volts [output, time] for each."""
    volts: dict[int, Floats] = {}
    advance(0, len(playings))
    for index, result in pool.map(Calls[tuple[Floats, Floats]](), [partial(play, each) for each in playings]):
        wiring, _, timebase = playings[index]
        if isinstance(result, Failure):
            raise SimulatorError(f"{wiring.where}: the transient failed: {result.reason}.")
        time, outputs = result
        distinct = np.diff(time, prepend=-1) > 0
        volts[index] = CubicSpline(time[distinct], outputs[:, distinct], axis=1)(timebase.time - timebase.time[0])
        advance(len(volts), len(playings))
    return [volts[index] for index in sorted(volts)]
