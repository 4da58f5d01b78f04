"""Find the draws that a kit or a netlist makes for itself, by agauss() and similar functions."""

import math
from collections import ChainMap
from collections.abc import Iterable, Mapping, Set
from typing import TypeAlias

import numpy as np

from cuffspice.design.formula import Call, Formula, Number, Probe, Symbol, call, evaluate, rewrite
from cuffspice.netlist.circuit import Circuit, Element, RandomCall

_ANY_SIGNAL = 0.37
_Reach: TypeAlias = float | frozenset[str]
"""A formula's value if it is the same in every sample, and else the draws that may move it."""


def formulas_of(element: Element, circuit: Circuit) -> list[Formula]:
    """Return the element's and its model's formulas that are not constants, with a number in place of each signal."""
    bins = circuit.models[element.model] if element.model else ()
    every = (*element.formulas(), *(formula for model in bins for formula in model.values.values()))
    varying = (x for x in every if not isinstance(x, float))
    if element.behaviour or element.noise_weight != 1.0:
        return [rewrite(x, lambda leaf: _ANY_SIGNAL if isinstance(leaf, Probe) else leaf) for x in varying]
    return list(varying)


def live_draws(circuit: Circuit, moving: Set[str], read: Set[str]) -> list[RandomCall]:
    """Return the draws that may change some value. A kit's switch, or a width of 0, leaves many that provably cannot.

    The `moving` parameters do not keep their nominal values, and the measures' formulas `read` some more.
    """
    if not circuit.draws:
        return []
    known: dict[str, _Reach] = {draw.symbol: frozenset({draw.symbol}) for draw in circuit.draws}
    for name, formula in circuit.parameters.items():
        if name not in known:
            reach = _reach(formula, known)
            known[name] = frozenset() if name in moving and isinstance(reach, float) else reach
    formulas: list[Formula] = [Symbol(name) for name in read & known.keys()]
    formulas += [hint.value for hint in circuit.hints if hint.keyword == ".ic"]
    formulas += [formula for element in circuit.elements for formula in element.formulas()]
    formulas += [x for bins in circuit.models.values() for model in bins for x in model.unsettled.values()]
    live = _draws_in(_reach(formula, known) for formula in formulas)
    return [draw for draw in circuit.draws if draw.symbol in live]


def _reach(formula: Formula, known: Mapping[str, _Reach]) -> _Reach:
    if isinstance(formula, Symbol):
        return known[formula.name]
    if not isinstance(formula, Call):
        return frozenset() if isinstance(formula, Probe) else formula
    parts = [_reach(argument, known) for argument in formula.arguments]
    match formula.function, parts:
        case ("*" | "&&", [0.0, _] | [_, 0.0]) | ("/", [0.0, frozenset()]):
            return 0.0
        case "if", [float(test), yes, no]:
            return yes if test else no
    numbers = [part for part in parts if isinstance(part, float)]
    return float(evaluate(call(formula.function, *numbers), {})) if len(numbers) == len(parts) else _draws_in(parts)


def _draws_in(reaches: Iterable[_Reach]) -> frozenset[str]:
    return frozenset[str]().union(*(reach for reach in reaches if isinstance(reach, frozenset)))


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
