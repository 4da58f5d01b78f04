"""The fibre model `cable` is McNeal's cable with Chiu's kinetics, with the constants of the thesis, chapter 2.

A node's area and an internode's conductance are both proportional to the diameter. So every diameter has the same
action potential and the same delay from node to node, and one numerical integration serves them all.
"""

import math
from functools import cache

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from scipy.special import expit

from cuffspice.arrays import Floats
from cuffspice.nerve.tissue.axon import STEPS_PER_DELAY, Axon, Excitation, Spike

INTERNODE_PER_DIAMETER = 100.0
AXON_PER_DIAMETER = 0.6
NODE_LENGTH = 1.5e-6  # m
AXOPLASM = 0.7  # ohm m
CAPACITANCE = 0.02  # F/m2
SODIUM, LEAK = 15_450.0, 1_280.0  # S/m2
SODIUM_REVERSAL, LEAK_REVERSAL = 35.64, -80.11  # mV

# With this many nodes, neither the stimulus nor the far end affects the middle one.
_NODES = 61
_STIMULUS_MV = 60.0
_RUN_MS = 1.8
_DELAYS_BEFORE, _DELAYS_AFTER = 16, 60

_PULSE_STEP_MS, _WAIT_AFTER_PULSE_MS = 1e-3, 0.5
_NODES_EACH_WAY, _WATCHED_NODE = 14, 6
_DIAMETERS_SEARCHED, _TRIED_AT_ONCE = 9, 12


class ChiuCable:
    """This `FibreModel` is built in, and needs no NEURON."""

    diameters = 4e-6, 20e-6

    def axon(self, diameter: float) -> Axon:
        return Axon(INTERNODE_PER_DIAMETER * diameter, internode_conductance(diameter), spike())

    def thresholds(self, diameters: Floats, excitation: Excitation) -> Floats:
        """Return the thresholds (A), searched for at a few diameters and interpolated between them."""
        searched = np.geomspace(diameters.min(), diameters.max(), _DIAMETERS_SEARCHED)
        nodes = np.outer(INTERNODE_PER_DIAMETER * searched, np.arange(-_NODES_EACH_WAY - 1, _NODES_EACH_WAY + 2))
        drive = 1e3 * np.diff(np.interp(nodes, excitation.positions, excitation.ohms), 2)  # mV for an ampere
        low, factor = 0.5 / drive.max(axis=1), 2.0**_TRIED_AT_ONCE
        for _ in range(3):  # from below, since a strong pulse can block what it starts
            factor **= 1 / _TRIED_AT_ONCE
            currents = np.outer(low, factor ** np.arange(1, _TRIED_AT_ONCE + 1))
            low = low * factor ** _fires(currents[..., None] * drive[:, None], 1e3 * excitation.width).argmax(axis=1)
        return np.asarray(np.exp(np.interp(np.log(diameters), np.log(searched), np.log(low * math.sqrt(factor)))))


def internode_conductance(diameter: float) -> float:
    """Return the axon's conductance (S) from node to node, for a fibre diameter in metres."""
    return math.pi * (AXON_PER_DIAMETER * diameter) ** 2 / (4 * AXOPLASM * INTERNODE_PER_DIAMETER * diameter)


def _rates(mv: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Return the opening and closing rates (1/ms) of the m and h gates."""
    open_m = (126 + 0.363 * mv) * expit((mv + 49) / 5.3)
    close_h = 15.6 * expit((mv + 56) / 10)
    return open_m, open_m * np.exp(-(mv + 56.2) / 4.17), close_h * np.exp(-(mv + 74.5) / 5), close_h


def _ionic(mv: Floats, m: Floats, h: Floats) -> Floats:
    """Return the outward current density (mA/m²)."""
    return SODIUM * m**2 * h * (mv - SODIUM_REVERSAL) + LEAK * (mv - LEAK_REVERSAL)


def _steady(mv: float) -> tuple[Floats, Floats, Floats]:
    held = np.array([mv])
    open_m, close_m, open_h, close_h = _rates(held)
    return held, open_m / (open_m + close_m), open_h / (open_h + close_h)


def _rest() -> float:
    return float(brentq(lambda mv: _ionic(*_steady(mv))[0], -85, -75, xtol=1e-12))


def _inflow(mv: Floats) -> Floats:
    """Return the current density (mA/m²) that flows along the axon into each node (last axis)."""
    coupling = internode_conductance(1.0) / (math.pi * AXON_PER_DIAMETER * NODE_LENGTH)
    return coupling * np.diff(mv, 2, prepend=mv[..., :1], append=mv[..., -1:])


def _fires(drive: Floats, width_ms: float) -> Floats:
    """Return whether a pulse starts an action potential, given its field's second difference (mV) at each node."""
    mv, m, h = (np.full(drive.shape, level) for level in _steady(_rest()))
    forced = drive * _inflow(np.array([1.0, 0.0]))[1]
    pulse_steps = math.ceil(width_ms / _PULSE_STEP_MS)
    step, fired = width_ms / pulse_steps, np.zeros(drive.shape[:-1], bool)
    for index in range(pulse_steps + round(_WAIT_AFTER_PULSE_MS / step)):
        open_m, close_m, open_h, close_h = _rates(np.clip(mv, -200, 200))
        for gate, opening, closing in ((m, open_m, close_m), (h, open_h, close_h)):
            gate += (gate - opening / (opening + closing)) * np.expm1(-step * (opening + closing))
        stimulus = forced if index < pulse_steps else 0.0
        net = _inflow(mv) + stimulus - _ionic(mv, m, h)
        mv += net / (1e3 * CAPACITANCE / step + SODIUM * m**2 * h + LEAK)  # implicit in the channels, which are stiff
        fired |= mv[..., _NODES_EACH_WAY + _WATCHED_NODE] > -20
    return fired.astype(float)


def _slopes(_: float, state: Floats) -> Floats:
    mv, m, h = state.reshape(-1, 3).T
    open_m, close_m, open_h, close_h = _rates(mv)
    charging = 1e-3 * (_inflow(mv) - _ionic(mv, m, h)) / CAPACITANCE
    return np.column_stack([charging, open_m * (1 - m) - close_m * m, open_h * (1 - h) - close_h * h]).ravel()


@cache
def spike() -> Spike:
    """Return the steadily travelling action potential. Its time is zero halfway up the rising edge."""
    rest = _rest()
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
