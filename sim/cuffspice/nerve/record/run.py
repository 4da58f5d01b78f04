"""Drive a front end with nerve, muscle, mains and noise, and measure what comes out."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cuffspice.arrays import Floats
from cuffspice.design.design import Design, not_yet_set
from cuffspice.engine.pool import Pool
from cuffspice.nerve.options import RecordOptions
from cuffspice.nerve.record import findings, request
from cuffspice.nerve.record.anatomy import Anatomy
from cuffspice.nerve.record.inputs import Input, InputBuilder
from cuffspice.nerve.record.limits import check_limits
from cuffspice.nerve.record.postprocessing.outputs import RecordedOutputs
from cuffspice.nerve.record.postprocessing.sections import sections
from cuffspice.nerve.record.prediction import PADDING, Prediction
from cuffspice.nerve.record.record import RecordingRun, RecordingSummary
from cuffspice.nerve.record.separation import Separation
from cuffspice.nerve.record.small_signal import analyse_at_rest, spot_gains
from cuffspice.nerve.record.tissue_level import at_tissue_level
from cuffspice.nerve.record.transient import Simulate, TransientJob, run_transients
from cuffspice.nerve.record.wiring import missing_table, wire
from cuffspice.nerve.survey.record import gathered
from cuffspice.netlist.build import build_circuit
from cuffspice.records import versions
from cuffspice.run.prepare import prepare
from cuffspice.waivers import reported

_SATURATED_GAIN = 0.5  # of the nominal gain


def record_design(design: Design, options: RecordOptions, pool: Pool) -> RecordingRun:
    if design.file.record is None:
        raise missing_table(design, build_circuit(design))
    files, levels, where = request.user_signals(options), request.levels(options), f"{design.path}: record"
    table = request.table_with_options(options, design.file.record, where)
    design = design.with_parameters(not_yet_set(design, table.set), f"{where}.set")
    prepared = prepare(design, vary=options.vary, is_written_out=options.out is not None)
    circuit, given = prepared.trimmed().circuit, dict[str, float]()
    warnings = list(circuit.notes)
    if options.sample is not None:
        given, circuit = prepared.sample(options.sample, options.seed), prepared.variation.circuit
        warnings += prepared.variation.notes
    wiring = wire(table, circuit, given, where)
    timebase = request.timebase(options, table, files, wiring)

    # Each input has its own random stream, so that it stays the same when another is changed.
    for_signal, for_muscle, for_mains, for_noise, for_trials = np.random.default_rng(options.seed).spawn(5)
    anatomy = Anatomy.of(design, table, wiring, timebase, for_signal)
    check_limits(anatomy, files)
    builder = InputBuilder(table, wiring, anatomy, timebase, files, levels)
    inputs = builder.build(for_muscle, for_mains)
    signal, is_synthetic = inputs["signal"], "signal" not in files

    low, high = 1 / (PADDING * timebase.step * len(timebase.time)), 0.5 / timebase.step
    at_rest = pool.call(
        partial(analyse_at_rest, wiring, low, high), f"{design.netlist}: ngspice failed on the circuit at rest"
    )
    prediction = Prediction(wiring, at_rest, timebase, design.temperature)
    simulate = partial(run_transients, pool, options.progress)
    separations = _separate(inputs, prediction, _saturated(prediction, pool), for_noise, simulate)
    scale = signal.scale if is_synthetic else None
    outputs = RecordedOutputs(table, wiring, timebase, anatomy, prediction, separations, scale)
    topics = gathered(sections(outputs, simulate, for_trials))

    turns = anatomy.turns if is_synthetic else {}
    channels = at_tissue_level({name: each.result(turns) for name, each in separations.items()}, signal, anatomy)
    for name, channel in channels.items():
        warnings += findings.channel_warnings(name, channel, separations[name].is_linear, bool(table.stimulus))
    if "signal" not in levels:
        warnings += findings.scaling_warnings(signal.level, channels)
    warnings += findings.circuit_warnings(design, wiring, at_rest.unsaturated, bool(table.stimulus))
    if is_synthetic and anatomy.volley:
        warnings += findings.volley_warnings(anatomy.volley, timebase)
    warnings += [*builder.warnings, *findings.timing_warnings(timebase, files), *at_rest.warnings]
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
        **dict(topics),
        inputs={role: each.level for role, each in inputs.items()},
        clipping=any(channel.clipped for channel in channels.values()),
        channels=channels,
        notes=list(design.file.notes),
        **reported(warnings, design.file.waive),
        versions=versions(at_rest.ngspice_version),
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
    inputs: Mapping[str, Input],
    prediction: Prediction,
    saturated: NDArray[np.bool_],
    rng: np.random.Generator,
    simulate: Simulate,
) -> dict[str, Separation]:
    """Run the transients that tell each output's parts apart, and return them beside their AC predictions."""
    wiring, timebase, fascicles = prediction.wiring, prediction.timebase, inputs["signal"].waves

    def transients(stage: str, *runs: Floats) -> list[Floats]:
        return simulate(stage, [TransientJob(wiring, waves, timebase) for waves in runs])

    signal = fascicles.sum(axis=0)
    interference = sum((each.waves[0] for role, each in inputs.items() if role != "signal"), np.zeros_like(signal))
    input_noise, output_noise = prediction.noise(~saturated, rng)
    rows = zip(
        *transients("Transients", interference + signal + input_noise, interference),
        np.stack([prediction.response(waves) for waves in fascicles], axis=1),
        prediction.response(interference),
        prediction.response(input_noise),
        output_noise,
        prediction.noise_density(timebase.harmonics),
        saturated.tolist(),
        strict=True,
    )
    found = [Separation(timebase, *row) for row in rows]
    if interference.any() and not all(each.is_linear or each.saturated for each in found):
        driven, idle = transients("Without interference", signal + input_noise, np.zeros_like(signal))
        found = [replace(each, undisturbed=volts) for each, volts in zip(found, driven - idle, strict=True)]
    return dict(zip(wiring.outputs, found, strict=True))


def _saturated(prediction: Prediction, pool: Pool) -> NDArray[np.bool_]:
    """Return which outputs rest at a rail, or have lost half of their gain in this sample.

    The AC analysis is of the saturated circuit too, so comparing the transient with it would not show them.
    """
    wiring, saturated = prediction.wiring, np.array(prediction.at_rest.at_rail)
    devices = [element.device for element in wiring.circuit.elements]
    if wiring.given and any(device.semiconductor or device.role == "behavioural" for device in devices):
        mid_band = math.sqrt(math.prod(prediction.timebase.band))
        gains = abs(prediction.gains(np.array([mid_band]))[..., 0]) * wiring.carries_signal
        sources = [wiring.sources[index] for index in gains.argmax(axis=1)]
        at_nominal = partial(spot_gains, replace(wiring, given={}), sources, mid_band)
        nominal = pool.call(at_nominal, "ngspice failed on the nominal circuit")
        saturated |= gains.max(axis=1) < _SATURATED_GAIN * nominal
    return saturated
