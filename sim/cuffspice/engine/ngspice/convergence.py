"""What to try, step by step, when ngspice does not converge at the tolerances that were asked for."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import product

import numpy as np

from cuffspice.engine.ngspice.session import Session
from cuffspice.errors import SimulatorError
from cuffspice.netlist.circuit import Circuit, Hint
from cuffspice.netlist.deck import DEFAULT_OPTIONS
from cuffspice.netlist.names import DeckNames
from cuffspice.netlist.topology import held_nodes

# The last are ngspice's own.
_LOOSER = ({"reltol": 1e-4, "vntol": 1e-7, "abstol": 1e-12}, {"reltol": 1e-3, "vntol": 1e-6, "abstol": 1e-12})
_FROM_A_GUESS = "it converged only from a first guess that an easier run found. A .nodeset would save that search"
_SHUNT = {"rshunt": 1e9}
_PIVOTS = (0.5, 0.999)
"""Stricter than ngspice's, whose rounding error keeps a macro-model with vast gains from ever settling."""
_COARSE = "it converged only at looser tolerances, so figures may be that coarse: .options "


def convergence_fallbacks(
    circuit: Circuit, session: Session, load: Callable[[Circuit], None]
) -> Iterator[tuple[Circuit, str]]:
    """Easier forms of a circuit, each with a remark for the user.

    Each starts from a point that ngspice found by any means: with a shunt at each node, or by its "transient op". That
    point is only a guess. The analysis must converge from it, at the tightest tolerances at which it can.
    """
    own = {**DEFAULT_OPTIONS, **circuit.options}
    steps = [{name: least for name, least in floor.items() if least > float(own[name])} for floor in ({}, *_LOOSER)]
    for looser, shunt in product([step for at, step in enumerate(steps) if step not in steps[:at]], ({}, _SHUNT)):
        load(replace(circuit, options={**circuit.options, **looser, **shunt}))
        session.command(transient_op(circuit, allowed=looser == steps[-1]))  # at tight tolerances it may never end
        if (hints := _guesses(circuit, session)) is None:
            continue
        for options, pivot in product(({}, looser) if looser else ({},), _PIVOTS):
            yield (
                replace(circuit, options={**circuit.options, **options, "pivrel": pivot}, hints=hints),
                _remark(options),
            )
        if looser and looser == steps[-1] and not shunt:  # as plain ngspice would run it; the last search may never end
            yield replace(circuit, options={**circuit.options, **looser}), _remark(looser)


def _remark(looser: Mapping[str, float]) -> str:
    return _COARSE + " ".join(f"{name}={value:g}" for name, value in looser.items()) if looser else _FROM_A_GUESS


def is_coarse(remark: str) -> bool:
    """Whether a remark is of looser tolerances, and not only of a first guess, which changes no figure."""
    return remark.startswith(_COARSE)


def transient_op(circuit: Circuit, *, allowed: bool) -> str:
    """The command that turns ngspice's last resort on or off. It reports success on circuits that have no operating point."""
    steps = (int(float(circuit.options.get(name, 1))) for name in ("gminsteps", "srcsteps"))
    return f"optran 1 {' '.join(map(str, steps))} {'100n 10u' if allowed else '0 0'} 0"


def _guesses(circuit: Circuit, session: Session) -> tuple[Hint, ...] | None:
    with suppress(SimulatorError):
        session.analyse("op")
    names, held = DeckNames(circuit), held_nodes(circuit)
    levels = {node: session.find(names.nodes[node]) for node in circuit.nodes if node not in held}
    if not all(level is not None and np.isfinite(level).all() for level in levels.values()):
        return None
    guesses = (Hint(".nodeset", node, float(np.ravel(level)[0])) for node, level in levels.items() if level is not None)
    return (*(hint for hint in circuit.hints if hint.keyword == ".ic"), *guesses)
