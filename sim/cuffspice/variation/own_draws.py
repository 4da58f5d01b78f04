"""Find the draws that a kit or a netlist makes for itself, by agauss() and similar functions."""

import math
from collections import ChainMap
from collections.abc import Iterable, Mapping

import numpy as np

from cuffspice.design.formula import Formula, Number, Probe, evaluate, rewrite, symbols
from cuffspice.netlist.circuit import Circuit, Element, RandomCall

_ANY_SIGNAL = 0.37


def formulas_of(element: Element, circuit: Circuit) -> list[Formula]:
    """Return the element's and its model's formulas that are not constants, with a number in place of each signal."""
    bins = circuit.models[element.model] if element.model else ()
    every = (*element.formulas(), *(formula for model in bins for formula in model.values.values()))
    varying = (x for x in every if not isinstance(x, float))
    if element.behaviour or element.noise_weight != 1.0:
        return [rewrite(x, lambda leaf: _ANY_SIGNAL if isinstance(leaf, Probe) else leaf) for x in varying]
    return list(varying)


def live_draws(circuit: Circuit) -> list[RandomCall]:
    """Return the draws that change some value. A kit's switch, or a width of 0, leaves many that do not."""
    drawn, live = {draw.symbol for draw in circuit.draws}, set[str]()
    if not drawn:
        return []
    in_parameters = sorted(drawn & {name for formula in circuit.parameters.values() for name in symbols(formula)})
    moved_parameters, dependents = circuit.values(_one_at_a_time(in_parameters)), circuit.dependents(in_parameters)
    for formula in {formula for element in circuit.elements for formula in formulas_of(element, circuit)}:
        names = symbols(formula)
        trials = [(sorted(names & drawn), _alone(sorted(names & drawn), circuit))]
        if names & dependents:
            trials.append((in_parameters, moved_parameters))
        for moved, values in trials:
            if not live.issuperset(moved):
                nominal, *others = np.broadcast_to(evaluate(formula, values), len(moved) + 1)
                live.update(name for name, value in zip(moved, others, strict=True) if value != nominal)
    return [draw for draw in circuit.draws if draw.symbol in live]


def sigma_of(formula: Formula, draws: Iterable[RandomCall], circuit: Circuit) -> float:
    """Return the sigma that some normal draws give a formula that they enter directly."""
    names = [draw.symbol for draw in draws]
    nominal, *others = np.broadcast_to(evaluate(formula, _alone(names, circuit)), len(names) + 1)
    return math.hypot(*(value - nominal for value in others))


def _alone(names: list[str], circuit: Circuit) -> Mapping[str, Number]:
    return ChainMap(_one_at_a_time(names), circuit.nominal)  # type: ignore[arg-type]


def _one_at_a_time(names: list[str]) -> dict[str, Number]:
    """Return a column of values for each name: first all are 0, and then each in turn is 1."""
    return dict(zip(names, np.eye(len(names) + 1)[1:], strict=True))
