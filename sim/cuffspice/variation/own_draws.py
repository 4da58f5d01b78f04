"""The draws that a kit or a netlist makes for itself, by agauss() and its kin."""

import math
from collections import ChainMap
from collections.abc import Iterable, Mapping

import numpy as np

from cuffspice.design.formula import Formula, Number, Probe, evaluate, rewrite, symbols
from cuffspice.netlist.circuit import Circuit, Element, RandomCall

_ANY_SIGNAL = 0.37


def formulas_of(element: Element, circuit: Circuit) -> list[Formula]:
    """Its own and its model's, that follow some parameter; with a number for each signal."""
    bins = circuit.models[element.model] if element.model else ()
    every = (*element.formulas(), *(formula for model in bins for formula in model.values.values()))
    fixed = (x for x in every if not isinstance(x, float))
    if element.behaviour or element.noise_weight != 1.0:
        return [rewrite(x, lambda leaf: _ANY_SIGNAL if isinstance(leaf, Probe) else leaf) for x in fixed]
    return list(fixed)


def live_draws(circuit: Circuit) -> list[RandomCall]:
    """Those that change some value. A kit's switch, or a width of 0, leaves many that do not."""
    drawn, live = {draw.symbol for draw in circuit.draws}, set[str]()
    shared = sorted(drawn.intersection(name for formula in circuit.parameters.values() for name in symbols(formula)))
    each_shared, following = circuit.values(_one_at_a_time(shared)), circuit.dependents(shared)
    for formula in {x for element in circuit.elements for x in formulas_of(element, circuit)} if drawn else ():
        names = symbols(formula)
        own = sorted(names & drawn)
        for moved, values in ((own, _alone(own, circuit)), (shared, each_shared)):
            if moved and (moved is own or names & following) and not live.issuperset(moved):
                still, *others = np.broadcast_to(evaluate(formula, values), len(moved) + 1)
                live.update(name for name, value in zip(moved, others, strict=True) if value != still)
    return [draw for draw in circuit.draws if draw.symbol in live]


def sigma_of(formula: Formula, draws: Iterable[RandomCall], circuit: Circuit) -> float:
    """What some normal draws give a value that they enter directly."""
    names = [draw.symbol for draw in draws]
    still, *others = np.broadcast_to(evaluate(formula, _alone(names, circuit)), len(names) + 1)
    return math.hypot(*(value - still for value in others))


def _alone(names: list[str], circuit: Circuit) -> Mapping[str, Number]:
    return ChainMap(_one_at_a_time(names), circuit.nominal)  # type: ignore[arg-type]


def _one_at_a_time(names: list[str]) -> dict[str, Number]:
    """First none, then each in turn, is 1."""
    return dict(zip(names, np.eye(len(names) + 1)[1:], strict=True))
