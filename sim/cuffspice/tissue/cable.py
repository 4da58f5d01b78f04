"""The action potential of a myelinated fibre: McNeal's cable with Chiu's kinetics.

A node's area and an internode's conductance both go as the fibre's diameter, so every diameter has the same action
potential and the same delay from node to node. One integration serves them all.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from scipy.special import expit

from cuffspice.arrays import Floats

INTERNODE_PER_DIAMETER = 100.0
AXON_PER_DIAMETER = 0.6
NODE_LENGTH = 1.5e-6  # m
AXOPLASM = 0.7  # ohm m
CAPACITANCE = 0.02  # F/m2
SODIUM, LEAK = 15_450.0, 1_280.0  # S/m2
SODIUM_REVERSAL, LEAK_REVERSAL = 35.64, -80.11  # mV

STEPS_PER_DELAY = 8

# The stimulus's trace is gone, and the far end not yet felt, at the middle of this many nodes.
_NODES = 61
_STIMULUS_MV = 60.0
_RUN_MS = 1.8
_DELAYS_BEFORE, _DELAYS_AFTER = 16, 60


@dataclass(frozen=True, eq=False)
class Spike:
    """The membrane potential above rest at one node, sampled `STEPS_PER_DELAY` times per `delay` (s, node to node)."""

    delay: float
    time: Floats
    volts: Floats


def internode_conductance(diameter: float) -> float:
    """Siemens along the axon from node to node, for a fibre diameter in metres."""
    return math.pi * (AXON_PER_DIAMETER * diameter) ** 2 / (4 * AXOPLASM * INTERNODE_PER_DIAMETER * diameter)


def _rates(mv: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Opening and closing rates of the m and h gates, per ms."""
    open_m = (126 + 0.363 * mv) * expit((mv + 49) / 5.3)
    close_h = 15.6 * expit((mv + 56) / 10)
    return open_m, open_m * np.exp(-(mv + 56.2) / 4.17), close_h * np.exp(-(mv + 74.5) / 5), close_h


def _ionic(mv: Floats, m: Floats, h: Floats) -> Floats:
    """Outward current density, mA/m2."""
    return SODIUM * m**2 * h * (mv - SODIUM_REVERSAL) + LEAK * (mv - LEAK_REVERSAL)


def _steady(mv: float) -> tuple[Floats, Floats, Floats]:
    held = np.array([mv])
    open_m, close_m, open_h, close_h = _rates(held)
    return held, open_m / (open_m + close_m), open_h / (open_h + close_h)


def _slopes(_: float, state: Floats) -> Floats:
    mv, m, h = state.reshape(-1, 3).T
    open_m, close_m, open_h, close_h = _rates(mv)
    coupling = internode_conductance(1.0) / (math.pi * AXON_PER_DIAMETER * NODE_LENGTH)
    inflow = coupling * np.diff(mv, 2, prepend=mv[0], append=mv[-1])
    charging = 1e-3 * (inflow - _ionic(mv, m, h)) / CAPACITANCE
    return np.column_stack([charging, open_m * (1 - m) - close_m * m, open_h * (1 - h) - close_h * h]).ravel()


@cache
def spike() -> Spike:
    """The steadily travelling action potential. Its time is zero halfway up the rising edge."""
    rest = brentq(lambda mv: _ionic(*_steady(mv))[0], -85, -75, xtol=1e-12)
    start = np.tile(np.concatenate(_steady(rest)), (_NODES, 1))
    start[:3, 0] += _STIMULUS_MV
    run = solve_ivp(
        _slopes, (0, _RUN_MS), start.ravel(), "LSODA", rtol=1e-6, atol=1e-7, lband=3, uband=3, dense_output=True
    )
    middle = _NODES // 2
    half_height = (run.y[3 * middle].max() + rest) / 2

    def arrival(node: int) -> float:
        after = int(np.argmax(run.y[3 * node] > half_height))
        return float(brentq(lambda ms: run.sol(ms)[3 * node] - half_height, run.t[after - 1], run.t[after]))

    delay = (arrival(middle + 5) - arrival(middle - 5)) / 10
    ms = np.arange(-_DELAYS_BEFORE * STEPS_PER_DELAY, _DELAYS_AFTER * STEPS_PER_DELAY) * delay / STEPS_PER_DELAY
    return Spike(1e-3 * delay, 1e-3 * ms, 1e-3 * (run.sol(arrival(middle) + ms)[3 * middle] - rest))
