"""Read a bench's analyses, and choose measures for an analysis that the bench measures nothing of."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from cuffspice.arrays import Phasors
from cuffspice.commands.init.from_bench.script import UNKNOWN_FORM, NotCarried
from cuffspice.commands.init.from_bench.vectors import Signal, Vectors
from cuffspice.design.formula import Formula, evaluate
from cuffspice.design.parameters import TEMPERATURE
from cuffspice.engine.analyses import AcSweep
from cuffspice.engine.ngspice import NgspiceEngine, Session
from cuffspice.engine.pool import Pool
from cuffspice.errors import CuffspiceError
from cuffspice.measures.kinds.gain import GainMeasure
from cuffspice.netlist.cards import Card
from cuffspice.netlist.circuit import GROUND, VALUE, Circuit, Element
from cuffspice.netlist.syntax import words

ANALYSES = ("op", "ac", "noise", "dc", "tran")
_STEPS = 2000
_MOST_DC_STEPS = 10_000
_MOST_OUTPUTS, _MOST_SUPPLIES = 8, 4
_OUTPUT = re.compile(r"/?\w*out\w*[+-]?|/?v?o[pn]?")
_SUPPLY_VOLTS = 0.5

NamedMeasure = tuple[str, dict[str, Any]]


@dataclass
class BenchAnalysis:
    """One analysis of the bench, whose `keys` every measure of it has. Two are equal if they simulate the same."""

    kind: str
    card: Card = field(compare=False)
    keys: dict[str, Any] = field(default_factory=dict)
    span: tuple[Any, Any] = (0.0, 0.0)
    """The first and the last frequency, time or swept value."""
    drive: dict[str, float] | None = None
    shown: list[Signal] = field(default_factory=list, compare=False)
    """The signals that the bench prints or plots."""
    is_measured: bool = field(default=False, compare=False)


def read_analysis(card: Card, vectors: Vectors, drive: dict[str, complex]) -> BenchAnalysis:
    """Read an analysis from its card or command, given each source's AC value. Raises NotCarried."""
    analysis = BenchAnalysis(card.keyword.lstrip("."), card)
    output = re.match(r"(?i)v\s*\([^()]*\)", card.rest) if analysis.kind == "noise" else None
    fields = words(card.rest[output.end() :] if output else card.rest)
    match analysis.kind, fields:
        case "op", _:
            pass
        case "ac", [_, _, low, high]:
            analysis.drive = _real_drive(drive)
            is_unit = list(analysis.drive.values()) == [1]
            analysis.keys = {"input": next(iter(analysis.drive)) if is_unit else analysis.drive}
            analysis.span = vectors.number(low), vectors.number(high)
        case "noise", [source, _, _, low, high, *_] if output:
            analysis.keys = {"input": source, **vectors.signal(vectors.formula(output[0])).keys}
            analysis.span = vectors.number(low), vectors.number(high)
        case "dc", [over, start, stop, step]:
            analysis.span = vectors.setting(start), vectors.setting(stop)
            analysis.keys = _dc_keys(over, analysis.span, vectors.number(step), vectors.circuit)
        case "dc", [_, _, _, _, _, *_]:
            raise NotCarried("a measure sweeps one thing. Make the second a parameter, and list it under [corners]")
        case "tran", [_, *_]:
            analysis.keys, analysis.span = _transient_keys(fields, vectors)
        case _:
            raise NotCarried(UNKNOWN_FORM)
    return analysis


def _real_drive(drive: dict[str, complex]) -> dict[str, float]:
    if not (driven := {name: value for name, value in drive.items() if value}):
        raise NotCarried("no source has an AC value")
    if any(abs(value.imag) > 1e-9 * abs(value) for value in driven.values()):
        raise NotCarried("a measure drives its sources in phase or against it, and at no other angle")
    return {name: value.real for name, value in driven.items()}


def _dc_keys(over: str, ends: tuple[Formula, Formula], step: float, circuit: Circuit) -> dict[str, Any]:
    first, last = (float(evaluate(end, circuit.nominal)) for end in ends)
    steps = round(min(_MOST_DC_STEPS, abs((last - first) / (step or math.inf))))
    if over.lower() == "temp":
        over = TEMPERATURE
    elif source := circuit.by_key.get(over.lower()):
        over = source.name
    return {"over": over, "range": ends, "points": max(steps, 2) + 1}


def _transient_keys(fields: list[str], vectors: Vectors) -> tuple[dict[str, Any], tuple[Formula, Formula]]:
    if odd := [word for word in fields if word.lower() in ("uic", "startup", "steady")]:
        raise NotCarried(f"a transient starts from the operating point, not by {odd[0]}. Use .ic without it")
    if len(fields) == 1:  # LTspice lets the step be left out
        fields = ["0", *fields]
    step, stop, start, largest, *_ = map(vectors.setting, [*fields, "0", "0"])
    step = largest or step
    is_finer = not isinstance(step, float) or (isinstance(stop, float) and 0 < step < stop / _STEPS)
    return {"stop": stop, "step": step if is_finer else None}, (start, stop)


def default_measures(analysis: BenchAnalysis, circuit: Circuit) -> Iterator[NamedMeasure]:
    """Yield the usual measures of the signals that the bench shows, or else of its likeliest outputs."""
    keys, (low, high) = analysis.keys, analysis.span
    if analysis.kind == "noise":
        where = {"at": low} if low == high else {"band": [low, high]}
        yield "output_noise", {"kind": "noise", **keys, "input": None, **where}
        yield "input_noise", {"kind": "noise", **keys, **where}
        return
    shown = list({signal.name: signal for signal in analysis.shown}.values())
    signals = shown or [Signal({"output": node}) for node in _likely_outputs(circuit, every=analysis.kind == "op")]
    for signal in signals:
        name, sensed = signal.name, signal.keys
        if analysis.kind == "op":
            yield f"{'v' if 'output' in sensed else 'i'}_{name}", {"kind": "dc", **sensed, **keys}
        elif analysis.kind == "ac":
            drive = analysis.drive or {}
            source = next(iter(drive)) if len(drive) == 1 else drive
            path = {"input": source, "output": sensed["output"], "set": keys.get("set")}
            for figure, more in _ac_figures(circuit, path, low, high):
                yield figure if len(signals) == 1 else f"{figure}_{name}", more
        elif analysis.kind == "dc":
            for take in ("min", "max", "slope"):
                yield f"{name}_dc_{take}", {"kind": "dc_sweep", **sensed, **keys, "take": take}
        elif analysis.kind == "tran":
            for take in ("peak_to_peak", "max", "final"):
                yield f"{name}_{take}", {"kind": "transient", **sensed, **keys, "start": low or None, "take": take}
    if analysis.kind == "op" and not shown:
        yield from ((f"i_{name}", {"kind": "dc", "current": name, **keys}) for name in _supplies(circuit))


def _ac_figures(circuit: Circuit, path: dict[str, Any], low: float, high: float) -> Iterator[NamedMeasure]:
    """Yield the gain in the pass band, and the band's edges that lie in the sweep. A simulation tells where they are."""
    sweep = AcSweep.covering(low, high, 10) if 0 < low < high else None
    found = _response(circuit, path, sweep) if sweep else None
    if not sweep or found is None or not found.any():
        yield "gain", {"kind": "gain", **path, "at": low}
        return
    gains = np.abs(found)
    starts_flat = abs(gains[1] - gains[0]) < 0.01 * gains[0]
    top = np.flatnonzero(gains >= 0.99 * gains.max())
    if top[0] == 0 or (starts_flat and gains[0] > gains.max() / 10):  # low-pass
        index = 0
    else:  # the end of a high-pass, or the middle of a band-pass
        index = int(top[-1] if top[-1] == len(gains) - 1 else top[len(top) // 2])
    at = float(f"{sweep.frequencies[index]:.2g}") if index else low
    yield "gain", {"kind": "gain", **path, "at": at}
    # A sweep may start on the slope of a low-pass response, where no gain is a reference for its bandwidth.
    at_dc = None if index else _response(circuit, path, AcSweep.spot(0))
    reaches_dc = at_dc is not None and 0.99 * gains[0] < abs(at_dc[0]) < 1e6 * gains[0]
    if (index or starts_flat or reaches_dc) and gains[index:].min() < gains[index] / math.sqrt(2):
        yield "bandwidth", {"kind": "bandwidth", **path, "at": 0.0 if reaches_dc else at}
    if index and gains[:index].min() < gains[index] / math.sqrt(2):
        yield "low_corner", {"kind": "bandwidth", **path, "at": at, "edge": "lower"}
    if gains[index] > 2 and gains[index:].min() < 1:
        yield "unity_frequency", {"kind": "unity_frequency", **path, "at": at}


def _response(circuit: Circuit, keys: dict[str, Any], sweep: AcSweep) -> Phasors | None:
    """Simulate the nominal response from a measure's input to its output, or return None if that fails."""
    with suppress(CuffspiceError):  # `verify` will say what is wrong
        gain = GainMeasure.model_validate({"kind": "gain", "at": 0, "input": keys["input"], "output": keys["output"]})
        gain.check(circuit, "")
        return Pool(1).call(partial(_simulate, circuit, gain, sweep), "The bench")
    return None


def _simulate(circuit: Circuit, gain: GainMeasure, sweep: AcSweep, session: Session) -> Phasors:
    return gain.response(NgspiceEngine(session, circuit), sweep)


def _likely_outputs(circuit: Circuit, *, every: bool) -> list[str]:
    """Return the nodes that are named like an output, or else the last that no source holds. `every` asks for several."""
    top = [node for node in circuit.nodes if "." not in node and "#" not in node] or list(circuit.nodes)
    held = {node for source in _grounded_voltage_sources(circuit) for node in source.nodes}
    free = [node for node in top if node not in held] or top
    named = [node for node in free if _OUTPUT.fullmatch(node)]
    if every and (len(free) <= _MOST_OUTPUTS or not named):
        return free[-_MOST_OUTPUTS:]
    return named[-_MOST_OUTPUTS:] or free[-1:]


def _grounded_voltage_sources(circuit: Circuit) -> list[Element]:
    return [each for each in circuit.elements if each.kind == "v" and GROUND in each.nodes]


def _supplies(circuit: Circuit) -> list[str]:
    grounded = (each for each in _grounded_voltage_sources(circuit) if "." not in each.name and not each.part)
    levels = {each.name: abs(float(evaluate(each.values.get(VALUE, 0.0), circuit.nominal))) for each in grounded}
    least = max(_SUPPLY_VOLTS, 0.7 * max(levels.values(), default=0.0))
    return [name for name, level in levels.items() if level >= least][:_MOST_SUPPLIES]
