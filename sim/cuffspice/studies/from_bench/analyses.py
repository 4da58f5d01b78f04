"""A bench's analyses, and the measures that stand for one that it measures nothing of."""

import math
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cuffspice.design.formula import evaluate
from cuffspice.design.parameters import TEMPERATURE
from cuffspice.engine.analyses import AcSweep
from cuffspice.netlist.cards import Card
from cuffspice.netlist.circuit import GROUND, VALUE, Circuit
from cuffspice.netlist.syntax import words
from cuffspice.studies.from_bench.script import NotCarried
from cuffspice.studies.from_bench.vectors import Signal, Vectors

ANALYSES = ("op", "ac", "noise", "dc", "tran")
_STEPS = 2000
_MOST_OUTPUTS = 8
_OUTPUT = re.compile(r"/?\w*out\w*[+-]?|/?v?o[pn]?")
_SUPPLY_VOLTS = 0.5

Response = Callable[[dict[str, Any], AcSweep], Any]
"""The nominal response of a measure's input and output, or None if it cannot be had."""


@dataclass
class BenchAnalysis:
    """`keys` are those that every measure of it has."""

    kind: str
    card: Card
    keys: dict[str, Any] = field(default_factory=dict)
    span: tuple[Any, Any] = (0.0, 0.0)
    """The first and the last frequency, time or swept value."""
    drive: dict[str, float] | None = None
    shown: list[Signal] = field(default_factory=list)
    """What the bench prints or plots of it."""
    is_measured: bool = False


def read_analysis(card: Card, vectors: Vectors, drive: dict[str, complex]) -> BenchAnalysis:
    """From its card or command, given each source's AC value. Raises NotCarried."""
    analysis = BenchAnalysis(card.keyword.lstrip("."), card)
    fields = words(re.sub(r"(?i)^v\s*\([^()]*\)", "", card.rest) if analysis.kind == "noise" else card.rest)
    match analysis.kind, fields:
        case "op", _:
            pass
        case "ac", [_, _, low, high]:
            if not (driven := {name: value for name, value in drive.items() if value}):
                raise NotCarried("no source has an AC value")
            if any(abs(value.imag) > 1e-9 * abs(value) for value in driven.values()):
                raise NotCarried("a measure drives its sources in phase or against it, and at no other angle")
            analysis.drive = {name: value.real for name, value in driven.items()}
            analysis.keys = {"input": next(iter(driven)) if list(analysis.drive.values()) == [1] else analysis.drive}
            analysis.span = vectors.number(low), vectors.number(high)
        case "noise", [source, _, _, low, high, *_] if output := re.match(r"(?i)v\s*\([^()]*\)", card.rest):
            analysis.keys = {"input": source, **vectors.signal(vectors.formula(output[0])).keys}
            analysis.span = vectors.number(low), vectors.number(high)
        case "dc", [over, start, stop, step]:
            analysis.span = vectors.setting(start), vectors.setting(stop)
            first, last = (float(evaluate(end, vectors.circuit.nominal)) for end in analysis.span)
            steps = round(abs((last - first) / (vectors.number(step) or math.inf)))
            source = vectors.circuit.by_key.get(over.lower())
            over = TEMPERATURE if over.lower() == "temp" else source.name if source else over
            analysis.keys = {"over": over, "range": analysis.span, "points": min(max(steps, 2), 10_000) + 1}
        case "tran", [_, *_]:
            if odd := [word for word in fields if word.lower() in ("uic", "startup", "steady")]:
                raise NotCarried(f"a transient starts from the operating point, not by {odd[0]}. Use .ic without it")
            # LTspice lets the step be left out.
            step, stop, start, largest, *_ = map(vectors.setting, [*["0"] * (len(fields) == 1), *fields, "0", "0"])
            step = largest or step
            is_finer = isinstance(stop, float) and isinstance(step, float) and 0 < step < stop / _STEPS
            analysis.keys = {"stop": stop, "step": step if is_finer or not isinstance(step, float) else None}
            analysis.span = start, stop
        case "dc", [_, _, _, _, _, *_]:
            raise NotCarried("a measure sweeps one thing. Make the second a parameter, and list it under [corners]")
        case _:
            raise NotCarried("its form is not one that is read here")
    return analysis


def default_measures(
    analysis: BenchAnalysis, vectors: Vectors, response: Response
) -> Iterator[tuple[str, dict[str, Any]]]:
    """The usual figures of the signals that the bench shows, or else of its likeliest outputs."""
    circuit, keys, (low, high) = vectors.circuit, analysis.keys, analysis.span
    if analysis.kind == "noise":
        where = {"at": low} if low == high else {"band": [low, high]}
        yield "output_noise", {"kind": "noise", **keys, "input": None, **where}
        yield "input_noise", {"kind": "noise", **keys, **where}
        return
    shown = list({signal.name: signal for signal in analysis.shown}.values())
    signals = shown or [Signal({"output": node}) for node in _likely_outputs(circuit, analysis.kind == "op")]
    for signal in signals:
        name, sensed = signal.name, signal.keys | {"signed": None}
        if analysis.kind == "op":
            yield f"{'v' if 'output' in sensed else 'i'}_{name}", {"kind": "dc", **sensed, **keys}
        elif analysis.kind == "ac" and "output" in sensed:
            drive = analysis.drive or {}
            path = {"input": next(iter(drive)) if len(drive) == 1 else drive, "output": sensed["output"]}
            for figure, more in _ac_figures(path | {"set": keys.get("set")}, low, high, response):
                yield figure if len(signals) == 1 else f"{figure}_{name}", more
        elif analysis.kind == "dc":
            yield from (
                (f"{name}_dc_{x}", {"kind": "dc_sweep", **sensed, **keys, "take": x}) for x in ("min", "max", "slope")
            )
        elif analysis.kind == "tran":
            for take in ("peak_to_peak", "max", "final"):
                yield f"{name}_{take}", {"kind": "transient", **sensed, **keys, "start": low or None, "take": take}
    if analysis.kind == "op" and not shown:
        yield from ((f"i_{name}", {"kind": "dc", "current": name, **keys}) for name in _supplies(circuit))


def _ac_figures(
    path: dict[str, Any], low: float, high: float, response: Response
) -> Iterator[tuple[str, dict[str, Any]]]:
    """The gain in the pass band, and those of its edges that lie in the sweep. Only a simulation can tell where that is."""
    at, gains = low, None
    if 0 < low < high and (found := response(path, sweep := AcSweep.covering(low, high, 10))) is not None:
        gains, frequencies = np.abs(found), sweep.frequencies
        is_low_pass = abs(gains[1] - gains[0]) < 0.01 * gains[0] and gains[0] > gains.max() / 10
        top = np.flatnonzero(gains >= 0.99 * gains.max())
        index = 0 if is_low_pass or top[0] == 0 else int(top[-1] if top[-1] == len(gains) - 1 else top[len(top) // 2])
        at = float(f"{frequencies[index]:.2g}") if index else low
    yield "gain", {"kind": "gain", **path, "at": at}
    if gains is None or not gains[index]:
        return
    if gains[index:].min() < gains[index] / math.sqrt(2):
        yield "bandwidth", {"kind": "bandwidth", **path, "at": at}
    if index and gains[:index].min() < gains[index] / math.sqrt(2):
        yield "low_corner", {"kind": "bandwidth", **path, "at": at, "edge": "lower"}
    if gains[index] > 2 and gains[index:].min() < 1:
        yield "unity_frequency", {"kind": "unity_frequency", **path, "at": at}


def _likely_outputs(circuit: Circuit, every: bool) -> list[str]:
    """Those that are named like one. Else, of the nodes that no source holds, the last; or for `every`, the last few."""
    top = [node for node in circuit.nodes if "." not in node and "#" not in node] or list(circuit.nodes)
    held = {node for each in circuit.elements if each.kind == "v" and GROUND in each.nodes for node in each.nodes}
    free = [node for node in top if node not in held] or top
    named = [node for node in free if _OUTPUT.fullmatch(node)]
    return (named if named and not (every and len(free) <= _MOST_OUTPUTS) else free if every else free[-1:])[
        -_MOST_OUTPUTS:
    ]


def _supplies(circuit: Circuit) -> list[str]:
    grounded = (each for each in circuit.elements if each.kind == "v" and GROUND in each.nodes and "." not in each.name)
    levels = {each.name: abs(evaluate(each.values.get(VALUE, 0.0), circuit.nominal)) for each in grounded}
    return [name for name, level in levels.items() if level >= max(_SUPPLY_VOLTS, *(0.7 * x for x in levels.values()))][
        :4
    ]


def shown_signals(card: Card, analysis: BenchAnalysis, vectors: Vectors) -> Iterator[Signal]:
    """Those that a print, a plot or their like names. Its other words are options."""
    for word in re.findall(r"(?:[^\s()]|\((?:[^()]|\([^()]*\))*\))+", card.rest):
        with suppress(NotCarried):
            yield vectors.signal(vectors.formula(word), analysis.drive)
