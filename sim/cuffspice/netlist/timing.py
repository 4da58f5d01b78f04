"""Find the time scales of a circuit's sources and of its own parts, from which a transient's steps are chosen."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping

from cuffspice.design.formula import evaluate
from cuffspice.netlist.circuit import GROUND, VALUE, Circuit, Element

_EDGES = {"pulse": (3, 4), "exp": (3, 5)}
"""The places of the rise and fall times among a waveform's arguments."""
_FOR_EVER = 1e8


def waveform_values(source: Element, values: Mapping[str, float]) -> list[float]:
    """Return the arguments of a source's time function, with 0 for those that are left out."""
    given = source.waveform.arguments if source.waveform else ()
    return [*(float(evaluate(argument, values)) for argument in given), *[0.0] * (7 - len(given))]


def swing(source: Element, values: Mapping[str, float]) -> tuple[float, float] | None:
    """Return the lowest and the highest level of a source, or None if it does not move."""
    if not source.waveform:
        return None
    first, second, *_ = numbers = waveform_values(source, values)
    shapes = {"sin": [first - second, first + second], "pwl": numbers[1 : len(source.waveform.arguments) : 2]}
    levels = shapes.get(source.waveform.shape, [first, second])
    return (min(levels), max(levels)) if min(levels) < max(levels) else None


def repeats(source: Element, values: Mapping[str, float]) -> bool:
    """Return whether a source goes to and fro, as a clock does."""
    if not (source.waveform and (ends := swing(source, values))):
        return False
    numbers, shape = waveform_values(source, values), source.waveform.shape
    if shape == "pwl":
        sides = [level > sum(ends) / 2 for level in numbers[1 : len(source.waveform.arguments) : 2]]
        return "r" in source.values or sum(map(bool.__ne__, sides, sides[1:])) > 2
    return shape == "sin" or (shape == "pulse" and numbers[6] < _FOR_EVER)


def sine_frequencies(circuit: Circuit, values: Mapping[str, float]) -> Iterator[float]:
    """Yield each sine's frequency in Hz. ngspice stops at other waveforms' corners, but would step over whole periods of a sine."""
    for source in circuit.waveform_sources:
        if source.waveform and source.waveform.shape == "sin" and swing(source, values):
            yield abs(waveform_values(source, values)[2])


def has_zero_edge(circuit: Circuit, values: Mapping[str, float]) -> bool:
    """Return whether a source has a rise or a fall time of 0, for which ngspice takes the first argument of `tran`."""
    return any(
        waveform_values(source, values)[place] == 0
        for source in circuit.waveform_sources
        for place in _EDGES.get(source.waveform.shape if source.waveform else "", ())
    )


def shortest_time_constant(circuit: Circuit, values: Mapping[str, float]) -> float:
    """Return a low estimate in seconds, from the resistors, capacitors and inductors that meet at each node."""
    at: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for element in circuit.elements:
        if element.device.is_passive_part and (size := abs(float(evaluate(element.values.get(VALUE, 0.0), values)))):
            for node in set(element.nodes) - {GROUND}:
                at[node][element.kind].append(size)
    times = [math.inf]
    for parts in at.values():
        farads, henries = (min(parts[kind], default=math.inf) for kind in ("c", "l"))
        times.append(math.sqrt(farads * henries))
        if parts["r"]:
            times += [min(parts["r"]) * farads, henries / max(parts["r"])]
    return min(times)
