"""Read the values that an instance passes to its subcircuit."""

from dataclasses import replace

from cuffspice.design.formula import Formula, symbols
from cuffspice.netlist.blocks import Subcircuit
from cuffspice.netlist.cards import Card
from cuffspice.netlist.dialects.registry import DIALECTS
from cuffspice.netlist.scope import Definition, Scope


def passed_values(texts: dict[str, str], subcircuit: Subcircuit, card: Card, scope: Scope) -> dict[str, Formula]:
    """Return each value as a formula, given its text by lower-case name. Raises ValueError.

    In ngspice a value may use the subcircuit's other parameters, as xschem's ad='W/nf*0.18u' does, and they hide those
    around the instance. In PSpice and LTspice it sees only those around.
    """
    available = {**subcircuit.defaults, **texts}
    uses = {name: symbols(scope.parse(text)) & available.keys() - {name} for name, text in texts.items()}
    if not (wanted := sorted(set().union(*uses.values()))):
        return {name: scope.value(text, card) for name, text in texts.items()}
    as_ngspice = scope.shared.author is DIALECTS[0] and "params:" not in card.text.lower()
    # A default, or a value that uses others in its turn (w={l} l={w}), was hardly meant to hide a name outside.
    own = [name for name in available if not scope.knows(name) or (as_ngspice and uses.get(name) == set())]
    between = replace(scope.inside(scope.prefix), definitions={name: Definition(available[name], card) for name in own})
    values = {name: between.value(name if name in own else text, card) for name, text in texts.items()}
    if not as_ngspice:
        return values
    for name in filter(scope.knows, wanted):
        outside = scope.value(name, card)
        inside = values[name] if name in values else scope.parse(available[name])
        if (name not in values and not isinstance(inside, float)) or scope.nominal(inside) != scope.nominal(outside):
            meaning = "the value on this card" if name in own else "the one outside, though ngspice takes the other"
            remark = f"'{name}' is a parameter both of {subcircuit.name} and outside it. Here it means {meaning}"
            scope.shared.note(card, "dialect", remark)
    return values
