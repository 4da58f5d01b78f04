"""Refuse a record whose counts are out of range, before any of it is simulated. docs/record.md states the limits."""

from collections.abc import Mapping

from cuffspice.errors import InputError
from cuffspice.limits import MAX_BURSTS
from cuffspice.nerve.record.anatomy import Anatomy
from cuffspice.nerve.record.postprocessing.detection import steps_in_a_bin
from cuffspice.nerve.record.postprocessing.spectrogram import steps_in_a_window
from cuffspice.nerve.record.postprocessing.velocities import order_of_differences
from cuffspice.nerve.signals.firing import substeps
from cuffspice.nerve.signals.recorded import Recorded

_MOST_CHANNELS = 256
_MOST_SECONDS = 10**6  # the synthetic muscle draws a burst for each 50 ms
_MOST_VALUES = 10**8  # in one array, which then takes 800 MB
_MOST_SPIKES = 10**8
_MOST_STEPS_A_SECOND = 10**9  # each action potential is sampled whole, however short the record
_MOST_EVOKED_STEPS = 2_000_000
_SHORTER = "Shorten --duration or record.settle"


def check_limits(anatomy: Anatomy, files: Mapping[str, Recorded]) -> None:
    """Raise InputError for a count that follows from the [record] table, the options or the user's own `files`."""
    table, wiring, timebase = anatomy.table, anatomy.wiring, anatomy.timebase

    def require(count: float, most: int, what: str, cure: str) -> None:
        if count > most:
            raise InputError(f"{wiring.where}: it needs {count:,.10g} {what}, and the limit is {most:,}. {cure}.")

    sources, outputs, steps = len(wiring.sources), len(wiring.outputs), timebase.lead + timebase.count
    seconds, fascicles = steps * timebase.step, len(table.together or table.fascicles) or 1
    require(sources, _MOST_CHANNELS, "driven sources", "Name fewer in electrodes, signal, muscle and mains")
    require(outputs, _MOST_CHANNELS, "outputs", "Name fewer in outputs")
    require(seconds, _MOST_SECONDS, "seconds", _SHORTER)
    require(fascicles * (sources + outputs) * steps, _MOST_VALUES, "values of waveforms", _SHORTER)
    require(outputs * (sources + outputs) * len(timebase.harmonics), _MOST_VALUES, "values of noise spectra", _SHORTER)
    for file in files.values():
        samples = len(file.values) * (seconds + 100 * file.step) / min(timebase.step, file.step)
        require(samples, _MOST_VALUES, f"values to resample {file.source}", f"{_SHORTER}, or check the file's rate")
    if "signal" not in files:
        require(round(1 / timebase.step), _MOST_STEPS_A_SECOND, "steps a second", "Lengthen record.step")
        require(anatomy.count * steps * substeps(timebase), _MOST_VALUES, "values of the nerve's signal", _SHORTER)
        if table.bursts:
            require(timebase.duration / table.bursts, MAX_BURSTS, "bursts", "Lengthen --bursts, or shorten --duration")
        if not (volley := anatomy.volley):
            spikes = anatomy.fibre_count * table.firing_rate * seconds
            require(spikes, _MOST_SPIKES, "action potentials", f"{_SHORTER}, or lower fibres or firing_rate")
        elif volley.recruited.any():
            slowest = volley.at(max(volley.farthest, volley.stimulator.distance)).duration
            cure = "Lengthen record.step, or lower stimulus.farthest"
            require(round(slowest / timebase.step), _MOST_EVOKED_STEPS, "steps for the farthest evoked response", cure)

    if table.layout == "array":
        order_of_differences(table, wiring)
    if table.bin or table.bursts:
        steps_in_a_bin(table, timebase)
    if table.spectrogram:
        steps_in_a_window(table, timebase)
