"""Simulate each of PyFibers' models at a few diameters, keep the results on disk, and interpolate between them."""

import json
import math
import subprocess
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from cuffspice.arrays import Floats
from cuffspice.cache import recall, remember
from cuffspice.engine.child import child_environment, exchange, piped_python
from cuffspice.errors import InputError, SimulatorError
from cuffspice.nerve.tissue import neuron_worker
from cuffspice.nerve.tissue.axon import STEPS_PER_DELAY, Axon, Excitation, Spike

_MICRON, _MILLI = 1e-6, 1e-3
_SECONDS_FOR_A_JOB = 300
_SHORTEST_INTERNODE = 40e-6
"""The least step (m) along an unmyelinated fibre, which has no internodes. Finer steps would only cost time."""
_LEAD_IN = 0.06  # the time before a spike's rising edge, as a fraction of the time that it lasts


@dataclass(frozen=True)
class NeuronModel:
    """PyFibers' model `name`, with the diameters (µm) at which it is `simulated`."""

    name: str
    simulated: tuple[float, ...]

    @property
    def diameters(self) -> tuple[float, float]:
        return self.simulated[0] * _MICRON, self.simulated[-1] * _MICRON

    @lru_cache(maxsize=64)  # noqa: B019 (the models are constants)
    def axon(self, diameter: float) -> Axon:
        """Interpolate between the two nearest simulations: sizes as powers of the diameter, the waveform linearly."""
        spikes = [(_spike(self.name, microns), weight) for microns, weight in self.neighbours(diameter).items()]
        internode, delay, ohms = (
            math.prod(spike[key] ** weight for spike, weight in spikes) * unit
            for key, unit in (("internode", _MICRON), ("delay", _MILLI), ("ohms", 1))
        )
        joined, lasts = max(1, _SHORTEST_INTERNODE / internode), spikes[0][0]["lasts"]
        ms = np.arange(-_LEAD_IN * lasts, lasts, joined * delay / _MILLI / STEPS_PER_DELAY)
        millivolts = sum(weight * np.interp(ms, spike["time"], spike["volts"]) for spike, weight in spikes)
        # The afterpotential outlasts any template. Cut off sharply, it would give a false spike.
        millivolts *= np.sin(np.pi / 2 * np.minimum(2 * (1 - ms / lasts), 1)) ** 2
        return Axon(joined * internode, 1 / (joined * ohms), Spike(joined * delay, ms * _MILLI, millivolts * _MILLI))

    def thresholds(self, diameters: Floats, excitation: Excitation) -> Floats:
        needed = sorted({microns for diameter in diameters for microns in self.neighbours(diameter)})
        field = [(excitation.positions / _MICRON).round(3).tolist(), excitation.ohms.round(4).tolist()]
        pulse = [excitation.reach / _MICRON, excitation.width / _MILLI]
        found = _run([["threshold", [self.name, microns, *field, *pulse]] for microns in needed])
        return np.exp(np.interp(np.log(diameters / _MICRON), np.log(needed), np.log(np.minimum(found, 1e9)))) * _MILLI

    def neighbours(self, diameter: float) -> dict[float, float]:
        """Return the simulated diameters (µm) on either side of a diameter (m), each with its weight."""
        place = np.interp(math.log(diameter / _MICRON), np.log(self.simulated), range(len(self.simulated)))
        weights = (1 - abs(round(float(place), 6) - index) for index in range(len(self.simulated)))
        return {microns: weight for microns, weight in zip(self.simulated, weights, strict=True) if weight > 0}


@cache
def _spike(name: str, diameter: float) -> dict[str, Any]:
    (found,) = _run([["spike", [name, diameter]]])
    return {key: np.array(value) if isinstance(value, list) else value for key, value in found.items()}


def _run(jobs: Sequence[object]) -> list[Any]:
    """Return the answer to each job, from the disk where NEURON has given it before."""
    try:
        versions = metadata.version("pyfibers") + metadata.version("neuron")
    except metadata.PackageNotFoundError as error:
        raise InputError(
            'This fibre model needs PyFibers and NEURON. Run `pip install ".[fibres]"` in a clone, and then '
            '`pyfibers_compile`. The model "cable" needs neither.'
        ) from error
    program = Path(neuron_worker.__file__).read_text("utf-8")
    origins = [versions + program + json.dumps(job) for job in jobs]
    answers = [recall("fibre", origin) for origin in origins]
    if missing := [index for index, answer in enumerate(answers) if answer is None]:
        for index, answer in zip(missing, _simulate([jobs[index] for index in missing]), strict=True):
            answers[index] = remember("fibre", origins[index], answer)
    return answers


def _simulate(jobs: Sequence[object]) -> list[Any]:
    # The worker imports nothing of ours, and a user's own neuron.py must not hide NEURON from it.
    environment = child_environment(share_search_path=False) | {"NEURON_MODULE_OPTIONS": "-nogui"}
    # NEURON loads any compiled models that it finds in its folder, so it gets an empty one.
    with tempfile.TemporaryDirectory() as folder:
        answers, seconds = Path(folder) / "answers.json", _SECONDS_FOR_A_JOB * len(jobs)
        try:
            with piped_python([neuron_worker.__file__, str(answers)], environment, folder) as child:
                _, complaint = exchange(child, json.dumps(jobs).encode(), seconds)
        except subprocess.TimeoutExpired as error:
            raise SimulatorError(f"NEURON did not finish a fibre in {seconds} s.") from error
        if child.returncode == neuron_worker.NOT_COMPILED:
            raise InputError(
                "PyFibers' channel models are not compiled. Run `pyfibers_compile`, which needs g++ and make."
            )
        if child.returncode:
            raise SimulatorError(f"NEURON failed on a fibre: {complaint[:300]}")
        return list(json.loads(answers.read_text()))
