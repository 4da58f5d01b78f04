"""Find whether a linear circuit would leave its operating point."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cuffspice.arrays import Floats
from cuffspice.engine.linear.equations import Equations
from cuffspice.engine.linear.pencil import Pencil
from cuffspice.netlist.macro_models import paths_to

_SLOWEST, _FASTEST = 1e-6, 6e10  # rad/s
_FASTEST_LATCH_IN_A_MODEL = 1e8
"""Macro-models place their zeros with negative resistors, which leaves real poles far up in the right half-plane."""
_STRAY_FARADS, _STRAY_SECONDS = 1e-21, 1e-18
_REAL = 1e-6


class Instability(NamedTuple):
    """An instability is a free response that grows."""

    pole: complex | None
    """The pole in rad/s; or None, for positive feedback around an amplifier so ideal that it has no pole."""
    node: str
    """The outermost of the nodes that move most."""

    @property
    def oscillates(self) -> bool:
        """Whether the circuit would oscillate, rather than latch."""
        return self.pole is not None and not _is_real(self.pole)


def _is_real(root: complex) -> bool:
    return abs(root.imag) < _REAL * abs(root)


def instability(
    equations: Equations, values: Floats, holds: Callable[[complex], bool] = lambda pole: True
) -> Instability | None:
    """Return the slowest growing response up to 10 GHz, or else a latch that lies beyond that, or None.

    A faster pole says more of the models than of the circuit. But positive feedback at DC latches whatever the delays are,
    so it counts if it does so both with the circuit's own capacitances and with one time constant for every node.
    `holds` says whether the devices' models hold at a pole.
    """
    size, places = equations.size, equations.places
    own, macros = Pencil(size, places, values), equations.circuit.macro_models
    for pole in own.growing(_SLOWEST, _FASTEST):
        if not (macros and _is_real(pole) and pole.real > _FASTEST_LATCH_IN_A_MODEL) and holds(pole):
            return Instability(pole, _moving_node(equations, own.mode(pole)))
    static = places[2] == 0
    conductances = np.bincount(places[0], abs(values) * (static & (places[0] == places[1])), size)
    equal_lags = _with_lags(equations, static, values, np.maximum(conductances, 1e-15), 1.0)
    if root := next(filter(_is_real, equal_lags.growing(1e-9, 1e15)), None):
        strays = _with_lags(equations, np.ones_like(static), values, np.full(size, _STRAY_FARADS), _STRAY_SECONDS)
        if any(map(_is_real, strays.growing(1e-12, 1e36))):
            return Instability(None, _moving_node(equations, equal_lags.mode(root)))
    return None


def grows_near(equations: Equations, values: Floats, speed: float) -> bool:
    """Return whether there is a growing response within a decade of a speed, in rad/s."""
    return any(Pencil(equations.size, equations.places, values).growing(speed / 10, speed * 10))


def _with_lags(
    equations: Equations, kept: NDArray[np.bool_], values: Floats, capacitances: Floats, lag: float
) -> Pencil:
    """Return the `kept` terms, with a capacitance from each node to ground and a lag in each controlled voltage.

    A macro-model or a device gets none inside, so it is judged by what it does at its pins.
    """
    circuit = equations.circuit
    outer = {node for node in circuit.nodes if circuit.macro_models.keys().isdisjoint(paths_to(node))}
    added = [(at, at, capacitances[at]) for at, node in enumerate(circuit.nodes) if node in outer and " " not in node]
    for key, row in equations.branches.items():
        element = circuit.by_key[key]
        if element.device.is_controlled_voltage_source and outer.intersection(element.nodes[:2]):
            added += [(row, column, sign * lag) for column, sign in equations.across(element.nodes[:2]).items()]
    rows, columns, more = np.array(added).reshape(-1, 3).T
    places = np.hstack([equations.places[:, kept], np.array([rows, columns, np.ones(len(rows))], int)])
    return Pencil(equations.size, places, np.append(values[kept], more))


def _moving_node(equations: Equations, sizes: Floats) -> str:
    """Return the node to name: one that moves, is the netlist's own, and lies in the fewest subcircuits."""
    nodes = dict(zip(equations.circuit.nodes, sizes.tolist(), strict=False))
    least = 1e-3 * max(nodes.values())
    return min(nodes, key=lambda node: (nodes[node] < least, " " in node or "#" in node, node.count("."), -nodes[node]))
