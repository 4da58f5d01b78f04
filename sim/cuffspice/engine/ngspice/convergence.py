"""List what to try, step by step, when ngspice does not converge at the tolerances that were asked for."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from cuffspice.engine.ngspice.session import Session
from cuffspice.errors import SimulatorError
from cuffspice.netlist.circuit import Circuit, Hint
from cuffspice.netlist.deck import DEFAULT_OPTIONS
from cuffspice.netlist.names import DeckNames
from cuffspice.netlist.topology import held_nodes

# The tolerances are loosened in two steps, of which the last gives ngspice's own defaults.
_LOOSER = ({"reltol": 1e-4, "vntol": 1e-7, "abstol": 1e-12}, {"reltol": 1e-3, "vntol": 1e-6, "abstol": 1e-12})
_FROM_A_GUESS = "it converged only from a first guess that an easier run found. A .nodeset would save that search"
_SHUNT = {"rshunt": 1e9}
_PIVOTS = (0.5, 0.999)
"""Values of pivrel above ngspice's own, whose rounding error keeps a macro-model with vast gains from settling."""
_COARSE = "it converged only at looser tolerances, so figures may be that coarse: .options "


class CoarseRemark(str):
    """This remark says that the tolerances were loosened. Any other is of a first guess, which changes no figure."""


class Fallback(NamedTuple):
    """A fallback is an easier form of a circuit, with a remark for the user if it needs one."""

    circuit: Circuit
    remark: str


def is_coarse(remark: str) -> bool:
    """Return whether a remark on convergence means that the figures may be coarse."""
    return isinstance(remark, CoarseRemark)


def convergence_fallbacks(circuit: Circuit, session: Session, load: Callable[[Circuit], None]) -> Iterator[Fallback]:
    """Yield easier forms of a circuit, in the order in which to try them.

    Each starts from a point that ngspice found by any means: with a shunt at each node, or by its "transient op". That
    point is only a guess. The analysis must converge from it, at the tightest tolerances at which it can.
    """
    own = {**DEFAULT_OPTIONS, **circuit.options}
    steps = [{name: least for name, least in floor.items() if least > float(own[name])} for floor in ({}, *_LOOSER)]
    distinct = [step for index, step in enumerate(steps) if step not in steps[:index]]
    for looser, shunt in product(distinct, ({}, _SHUNT)):
        is_loosest = looser == steps[-1]
        load(_with_options(circuit, looser | shunt))
        session.command(transient_op(circuit, allowed=is_loosest))  # at tight tolerances it may never end
        if (hints := _guesses(circuit, session)) is None:
            continue
        guessed = replace(circuit, hints=hints)
        for options, pivot in product(({}, looser) if looser else ({},), _PIVOTS):
            yield Fallback(_with_options(guessed, options | {"pivrel": pivot}), _remark(options))
        if looser and is_loosest and not shunt:  # as plain ngspice would run it; the last search may never end
            yield Fallback(_with_options(circuit, looser), _remark(looser))


def _with_options(circuit: Circuit, options: Mapping[str, float]) -> Circuit:
    return replace(circuit, options={**circuit.options, **options})


def _remark(looser: Mapping[str, float]) -> str:
    options = " ".join(f"{name}={value:g}" for name, value in looser.items())
    return CoarseRemark(_COARSE + options) if looser else _FROM_A_GUESS


def transient_op(circuit: Circuit, *, allowed: bool) -> str:
    """Return the command that turns ngspice's last resort on or off. That succeeds even with no operating point."""
    steps = (int(float(circuit.options.get(name, 1))) for name in ("gminsteps", "srcsteps"))
    newton_first = 0 if circuit.options.get("noopiter") else 1
    return f"optran {newton_first} {' '.join(map(str, steps))} {'100n 10u' if allowed else '0 0'} 0"


def _guesses(circuit: Circuit, session: Session) -> tuple[Hint, ...] | None:
    """Solve the loaded circuit, and return its node voltages as .nodeset hints; or None if any is missing."""
    with suppress(SimulatorError):
        session.analyse("op")
    names, held = DeckNames(circuit), held_nodes(circuit)
    levels = {node: session.find(names.nodes[node]) for node in circuit.nodes if node not in held}
    if not all(level is not None and np.isfinite(level).all() for level in levels.values()):
        return None
    guesses = (Hint(".nodeset", node, float(np.ravel(level)[0])) for node, level in levels.items() if level is not None)
    return (*(hint for hint in circuit.hints if hint.keyword == ".ic"), *guesses)
