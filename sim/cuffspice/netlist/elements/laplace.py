"""Build a source's Laplace transfer function from capacitors and linear controlled sources, which make no noise."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from itertools import zip_longest

from cuffspice.design.formula import Call, Formula, Symbol, call, probes, symbols, total
from cuffspice.netlist.circuit import GROUND, VALUE, Behaviour, Element
from cuffspice.netlist.scope import Scope

Polynomial = list[Formula]
"""The coefficients of 1, s, s² and so on."""
_HIGHEST_ORDER = 20
_NOT_RATIONAL = (
    "a Laplace function must be a ratio of polynomials in s. Fit one to it, or use a T line for a delay, "
    "or a ladder of R and C for a fractional power"
)


def filtered(element: Element, text: str, scope: Scope) -> list[Element]:
    """Return the elements that pass the value of an E, G or behavioural source through a transfer function.

    Node k of the chain holds (s/ω)^k times node 0. At that of the denominator's order, currents weighted by the denominator
    balance the input; the output sums those weighted by the numerator. Raises ValueError.
    """
    numerator, denominator = ([scope.bind(term) for term in part] for part in _ratio(scope.transfer_function(text)))
    if any(map(probes, (*numerator, *denominator))):
        raise ValueError("a Laplace function may hold only s and parameters")
    omega, size = _scales([abs(scope.nominal(term)) for term in denominator])
    chain = [element.inner_node(f"s{order}") for order in range(max(len(numerator), len(denominator)))]
    balanced = chain[len(denominator) - 1]
    summed = element.inner_node("sum")

    def weighted(part: str, nodes: tuple[str, str], polynomial: Polynomial) -> Iterator[Element]:
        for order, (node, term) in enumerate(zip(chain, polynomial, strict=False)):
            if term != 0.0:
                gain = call("*", term, omega**order / size)
                yield element.added(f"{part}{order}", (*nodes, node, GROUND), {VALUE: gain})

    if element.behaviour:
        kind = "e" if element.behaviour.quantity == "v" else "g"
        feed = element.added("Bin", (GROUND, balanced), {}, behaviour=Behaviour("i", element.behaviour.formula))
    else:
        kind, feed = element.kind, element.added("Gin", (GROUND, balanced, *element.nodes[2:]), {VALUE: 1.0})
    nodes, values = (*element.nodes[:2], summed, GROUND), {VALUE: 1.0, **element.values}
    parts = [replace(element, kind=kind, nodes=nodes, values=values, behaviour=None), feed]
    for order, node in enumerate(chain[len(denominator) :], len(denominator)):  # more zeros than poles
        parts.append(element.added(f"L{order}", (node, GROUND), {VALUE: 1 / omega}))
        parts.append(element.added(f"G{order}", (GROUND, node, chain[order - 1], GROUND), {VALUE: 1.0}))
    for order, node in enumerate(chain[: len(denominator) - 1]):
        parts.append(element.added(f"C{order}", (node, GROUND), {VALUE: 1 / omega}))
        parts.append(element.added(f"G{order}", (GROUND, node, chain[order + 1], GROUND), {VALUE: 1.0}))
    return [
        *parts,
        *weighted("Gden", (balanced, GROUND), denominator),
        *weighted("Gnum", (GROUND, summed), numerator),
        element.added("Gsum", (summed, GROUND, summed, GROUND), {VALUE: 1.0}),
    ]


def _scales(magnitudes: list[float]) -> tuple[float, float]:
    """Return powers of ten near the poles' mean frequency and the denominator's size, so that the matrix is well scaled."""
    decades = {order: math.log10(value) for order, value in enumerate(magnitudes) if value}
    if not decades or not all(abs(decade) < 200 for decade in decades.values()):
        raise ValueError("the denominator of this Laplace function is 0 or out of range. Check its values")
    low, high = min(decades), max(decades)
    omega = max(-12, min(12, round((decades[low] - decades[high]) / (high - low or 1))))
    return 10.0**omega, 10.0 ** max(-60, min(60, round(decades[low] + omega * low)))


def _ratio(formula: Formula) -> tuple[Polynomial, Polynomial]:
    """Return the numerator and the denominator of a formula in s."""
    if "s" not in symbols(formula):
        return [formula], [1.0]
    if isinstance(formula, Symbol):
        return [0.0, 1.0], [1.0]
    assert isinstance(formula, Call)
    top, bottom = _ratio(formula.arguments[0])
    match formula.function, formula.arguments:
        case "neg", _:
            return _product([-1.0], top), bottom
        case "pow", (_, float(power)) if power.is_integer() and abs(power) <= _HIGHEST_ORDER:
            top, bottom = (top, bottom) if power > 0 else (bottom, top)
            return _product(*[top] * abs(int(power))), _product(*[bottom] * abs(int(power)))
        case "*" | "/" as sign, (_, other):
            over, under = _ratio(other) if sign == "*" else reversed(_ratio(other))
            return _product(top, over), _product(bottom, under)
        case "+" | "-" as sign, (_, other):
            over, under = _ratio(other)
            if under != bottom:
                top, over, bottom = _product(top, under), _product(over, bottom), _product(bottom, under)
            return [call(sign, *pair) for pair in zip_longest(top, over, fillvalue=0.0)], bottom
    raise ValueError(_NOT_RATIONAL)


def _product(*factors: Polynomial) -> Polynomial:
    def times(left: Polynomial, right: Polynomial) -> Polynomial:
        if len(left) + len(right) - 2 > _HIGHEST_ORDER:
            raise ValueError(f"a Laplace function may be of order {_HIGHEST_ORDER} at most. Split it between sources")
        terms: list[list[Formula]] = [[] for _ in range(len(left) + len(right) - 1)]
        for i, one in enumerate(left):
            for j, other in enumerate(right):
                if 0.0 not in (one, other):
                    terms[i + j].append(call("*", one, other))
        return list(map(total, terms))

    return reduce(times, factors, [1.0])
