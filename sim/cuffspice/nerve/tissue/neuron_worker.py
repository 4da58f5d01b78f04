"""Run PyFibers' models in NEURON. This is a program of its own: NEURON has global state, and prints as it goes.

It reads a JSON list of [job, arguments] and writes the list of answers to the file that it is given. Lengths are in
micrometres, times in milliseconds and potentials in millivolts, as NEURON has them.
"""

import json
import math
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

NOT_COMPILED = 4
"""The exit status if PyFibers' channel models have not been compiled."""
_UNMYELINATED = "TIGERHOLM"
_SEGMENT = 16.0  # of an unmyelinated fibre 1 µm across; its length constant goes as the root of the diameter
_FIRING_MV = -20.0
_PRECISION = 1.01


def _build(model: str, diameter: float, nodes: int) -> Any:
    import pyfibers

    extra = {"delta_z": _SEGMENT * math.sqrt(diameter)} if model == _UNMYELINATED else {}
    return pyfibers.build_fiber(pyfibers.FiberModel[model], diameter=diameter, n_nodes=nodes, **extra)


def _bring_to_rest(fibre: Any, step: float) -> None:
    import pyfibers

    pyfibers.Stimulation(dt=step).pre_run_setup(fibre, ap_detect_threshold=_FIRING_MV)


def spike(model: str, diameter: float) -> dict[str, Any]:
    """Return the steadily travelling action potential above rest, with its time zero halfway up the rising edge."""
    from neuron import h

    nodes, span, step, lasts = (161, 20, 0.005, 40.0) if model == _UNMYELINATED else (41, 5, 0.001, 8.0)
    fibre, middle = _build(model, diameter, nodes), nodes // 2
    stimulus = h.IClamp(fibre[2](0.5))
    stimulus.dur, stimulus.amp = (0.5, 2 * diameter**1.5) if model == _UNMYELINATED else (0.1, 0.5 * diameter)
    _bring_to_rest(fibre, step)
    watched, rows = [fibre[index](0.5) for index in (middle - span, middle, middle + span)], []
    while h.t < lasts * 1.5:
        rows.append([h.t, *(node.v for node in watched)])
        h.fadvance()
        if fibre.apc[-3].n and h.t > fibre.apc[-3].time + 500 * step:
            h.dt = 20 * step  # only the slow afterpotential is left
    time, *volts = np.transpose(rows)
    if not fibre.apc[-3].n:
        raise RuntimeError(f"a {model} fibre of {diameter:g} um does not conduct")
    volts = [trace - trace[0] for trace in volts]
    half = volts[1].max() / 2
    after = [int(np.argmax(trace > half)) for trace in volts]
    early, now, late = (
        np.interp(half, v[k - 1 : k + 1], time[k - 1 : k + 1]) for v, k in zip(volts, after, strict=True)
    )
    period = fibre.sections[: (len(fibre.sections) - 1) // (nodes - 1)]
    inner = fibre.sections[len(period) * middle :][: len(period)]
    return {
        "internode": fibre.delta_z,
        "delay": (late - early) / (2 * span),
        "ohms": sum(1e4 * section.Ra * section.L / (math.pi * section.diam**2 / 4) for section in inner),
        "time": (time - now).tolist(),
        "volts": volts[1].tolist(),
        "lasts": lasts,
    }


def threshold(model: str, diameter: float, x: list[float], ohms: list[float], reach: float, width: float) -> float:
    """Return the least current (mA) that excites a fibre with a node at x = 0.

    The potential at each `x` is the current times `ohms`. The fibre is modelled for no more than `reach` either way.
    """
    from neuron import h

    step, wait_after, most = (0.01, 8.0, 120) if model == _UNMYELINATED else (0.004, 0.6, 15)
    each_way = int(np.clip(reach / _build(model, diameter, 5).delta_z, 6, most))
    fibre = _build(model, diameter, 2 * each_way + 1)
    places = fibre.longitudinal_coordinates - fibre.longitudinal_coordinates.mean()
    # A fibre that ended in a gradient would be polarised there, so the gradient fades out.
    fade = np.sin(np.pi / 2 * np.clip(2.5 * (1 - abs(places[1:] + places[:-1]) / 2 / places[-1]), 0, 1)) ** 2
    outside = np.pad(np.cumsum(np.diff(np.interp(places, x, ohms)) * fade), (1, 0))
    step = width / math.ceil(width / step)

    def fires(current: float) -> bool:
        _bring_to_rest(fibre, step)
        watched = fibre.apc[each_way + max(4, each_way // 2)]
        for level, until in ((current, width), (0.0, width + wait_after)):
            for section, volts in zip(fibre.sections, level * outside, strict=True):
                section(0.5).e_extracellular = volts
            while h.t < until - step / 2 and not watched.n:
                h.fadvance()
        return bool(watched.n)

    # The search starts from below, since a strong pulse can block what it starts.
    nodes = outside[:: (len(outside) - 1) // (2 * each_way)]
    return _least_current(fires, 0.5 / np.diff(nodes, 2).max() / (1000 if model == _UNMYELINATED else 1))


def _least_current(fires: Callable[[float], bool], low: float) -> float:
    for _ in range(30):
        high = 2 * low
        if fires(high):
            while high > _PRECISION * low:
                middle = math.sqrt(low * high)
                low, high = (low, middle) if fires(middle) else (middle, high)
            return math.sqrt(low * high)
        low = high
    return math.inf


def main() -> None:
    import pyfibers  # noqa: F401 (it loads the channel models)
    from neuron import h

    if not hasattr(h, "axnode_myel"):
        sys.exit(NOT_COMPILED)
    jobs: dict[str, Callable[..., Any]] = {"spike": spike, "threshold": threshold}
    Path(sys.argv[1]).write_text(json.dumps([jobs[name](*arguments) for name, arguments in json.load(sys.stdin)]))


if __name__ == "__main__":
    main()
