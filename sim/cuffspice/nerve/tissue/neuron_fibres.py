"""PyFibers' models. Each is simulated at a ladder of diameters, kept on disk, and interpolated between them."""

import json
import math
import os
import subprocess
import sys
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
from cuffspice.errors import InputError, SimulatorError
from cuffspice.nerve.tissue import neuron_worker
from cuffspice.nerve.tissue.axon import STEPS_PER_DELAY, Axon, Excitation, Spike

_MICRON, _MILLI = 1e-6, 1e-3
_SECONDS_FOR_A_JOB = 300
_SHORTEST_INTERNODE = 40e-6
"""Of an unmyelinated fibre, which has none: finer steps would only cost time."""
_FOOT = 0.06  # of the time that a spike lasts, before its rising edge


@dataclass(frozen=True)
class NeuronModel:
    """PyFibers' model `name`, with the diameters (µm) at which it is simulated."""

    name: str
    ladder: tuple[float, ...]

    @property
    def diameters(self) -> tuple[float, float]:
        """The thinnest and the thickest, in metres."""
        return self.ladder[0] * _MICRON, self.ladder[-1] * _MICRON

    def axon(self, diameter: float) -> Axon:
        """Between the two nearest rungs: sizes as powers of the diameter, and the waveform in proportion."""
        return _axon(self, diameter)

    def thresholds(self, diameters: Floats, excitation: Excitation) -> Floats:
        """Amperes."""
        rungs = sorted({rung for diameter in diameters for rung in self.shares(diameter)})
        field = [(excitation.positions / _MICRON).round(3).tolist(), excitation.ohms.round(4).tolist()]
        pulse = [excitation.reach / _MICRON, excitation.width / _MILLI]
        found = _run([["threshold", [self.name, rung, *field, *pulse]] for rung in rungs])
        return np.exp(np.interp(np.log(diameters / _MICRON), np.log(rungs), np.log(np.minimum(found, 1e9)))) * _MILLI

    def shares(self, diameter: float) -> dict[float, float]:
        """The rungs on either side, each with its weight."""
        place = np.interp(math.log(diameter / _MICRON), np.log(self.ladder), range(len(self.ladder)))
        weights = (1 - abs(round(float(place), 6) - index) for index in range(len(self.ladder)))
        return {rung: weight for rung, weight in zip(self.ladder, weights, strict=True) if weight > 0}


@lru_cache(maxsize=64)
def _axon(model: NeuronModel, diameter: float) -> Axon:
    rungs = [(_rung(model.name, rung), weight) for rung, weight in model.shares(diameter).items()]
    internode, delay, ohms = (
        math.prod(rung[key] ** weight for rung, weight in rungs) * unit
        for key, unit in (("internode", _MICRON), ("delay", _MILLI), ("ohms", 1))
    )
    joined, lasts = max(1, _SHORTEST_INTERNODE / internode), rungs[0][0]["lasts"]
    ms = np.arange(-_FOOT * lasts, lasts, joined * delay / _MILLI / STEPS_PER_DELAY)
    millivolts = sum(weight * np.interp(ms, rung["time"], rung["volts"]) for rung, weight in rungs)
    # The afterpotential outlasts any template. Cut off sharply, it would give a false spike.
    millivolts *= np.sin(np.pi / 2 * np.minimum(2 * (1 - ms / lasts), 1)) ** 2
    return Axon(joined * internode, 1 / (joined * ohms), Spike(joined * delay, ms * _MILLI, millivolts * _MILLI))


@cache
def _rung(name: str, diameter: float) -> dict[str, Any]:
    (found,) = _run([["spike", [name, diameter]]])
    return {key: np.array(value) if isinstance(value, list) else value for key, value in found.items()}


def _run(jobs: Sequence[object]) -> list[Any]:
    """The worker's answers, from the disk where it has given them before."""
    try:
        common = (
            metadata.version("pyfibers") + metadata.version("neuron") + Path(neuron_worker.__file__).read_text("utf-8")
        )
    except metadata.PackageNotFoundError as error:
        raise InputError(
            'This fibre model needs PyFibers and NEURON. Run `pip install ".[fibres]"` in a clone, and then '
            '`pyfibers_compile`. The model "thesis" needs neither.'
        ) from error
    origins = [common + json.dumps(job) for job in jobs]
    answers = [recall("fibre", origin) for origin in origins]
    if missing := [index for index, answer in enumerate(answers) if answer is None]:
        for index, answer in zip(missing, _simulate([jobs[index] for index in missing]), strict=True):
            answers[index] = remember("fibre", origins[index], answer)
    return answers


def _simulate(jobs: Sequence[object]) -> list[Any]:
    # NEURON loads any compiled models that it finds in its folder, so it gets an empty one.
    with tempfile.TemporaryDirectory() as folder:
        answers, seconds = Path(folder) / "answers.json", _SECONDS_FOR_A_JOB * len(jobs)
        try:
            done = subprocess.run(
                [sys.executable, "-P", neuron_worker.__file__, answers],
                input=json.dumps(jobs),
                capture_output=True,
                text=True,
                cwd=folder,
                env=os.environ | {"NEURON_MODULE_OPTIONS": "-nogui"},
                timeout=seconds,
            )
        except subprocess.TimeoutExpired as error:
            raise SimulatorError(f"NEURON did not finish a fibre in {seconds} s.") from error
        if done.returncode == neuron_worker.NOT_COMPILED:
            raise InputError(
                "PyFibers' channel models are not compiled. Run `pyfibers_compile`, which needs g++ and make."
            )
        if done.returncode:
            raise SimulatorError(f"NEURON failed on a fibre: {done.stderr.strip().rpartition(chr(10))[2][:300]}")
        return list(json.loads(answers.read_text()))
