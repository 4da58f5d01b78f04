"""Name a circuit's nodes, and give the safe names that decks and ngspice commands use."""

import re
from collections.abc import Callable, Iterable
from functools import lru_cache

from cuffspice.netlist.circuit import GROUND, Circuit
from cuffspice.netlist.syntax import respelled

_UNSAFE = re.compile(r"[^a-z0-9_.]")
_LONGEST = 120
# ngspice's own vectors, constants and operators, and the keywords that its netlist reader looks for anywhere on a card.
_RESERVED = re.compile(
    r"all.?|time|frequency|hertz|temper|gnd|pi|e|c|i|kelvin|echarge|boltz|planck|yes|no|true|false|"
    r"and|or|not|eq|ne|gt|lt|ge|le|vs|ac|dc|off|on|poly|table|value|vol|cur|thermal|tnodeout|[io]noise.*|\d+[^\d].*|0\d+|[_.].*"
)
# A device's noise is listed as NAME and its parts as NAME_PART, so R1_thermal would collide with a part of R1.
_LIKE_A_NOISE_PART = re.compile(r".*[._](thermal|1overf|i[bcd]|ig[bds]|r[bcdegs]|rb[dsp][bds])")


@lru_cache(maxsize=1024)  # measures ask for the same few in every sample
def node_key(name: str) -> str:
    return GROUND if name.lower() == "gnd" else respelled(name).lower()


def _unique_names(names: Iterable[str], propose: Callable[[str], str]) -> dict[str, str]:
    proposed = {name: propose(name) for name in names}
    taken = {name for name, proposal in proposed.items() if name == proposal}
    for name, proposal in proposed.items():
        if name != proposal:
            unique, count = proposal, 1
            while unique in taken:
                count += 1
                unique = f"{proposal}_{count}"
            taken.add(unique)
            proposed[name] = unique
    return proposed


def _safe(name: str) -> str:
    return _UNSAFE.sub("_", name)[-_LONGEST:]


def _node(name: str) -> str:
    safe = _safe(name) if name.startswith("x") else _safe(name).replace(".", "_")
    return f"n_{safe}" if _RESERVED.fullmatch(safe) else safe


def _model(name: str) -> str:
    safe = _safe(name).replace(".", "_")
    return safe if safe[0].isalpha() else f"model_{safe}"


class DeckNames:
    """Maps the circuit's keys to deck names. Most are unchanged; an element in a subcircuit gets its letter first.

    The names hold no character that an ngspice command could act on.
    """

    def __init__(self, circuit: Circuit) -> None:
        def element(key: str) -> str:
            kind, safe = circuit.by_key[key].kind[0], _safe(key)
            safe = safe if safe[0] == kind and "." not in safe else f"{kind}.{safe}"
            return f"{safe}_" if _LIKE_A_NOISE_PART.fullmatch(safe) else safe

        self.nodes = _unique_names((GROUND, *circuit.nodes), _node)
        self.elements = _unique_names(circuit.by_key, element)
        self.models = _unique_names(circuit.models, _model)
        self._switches = {element.key for element in circuit.elements if element.device.is_switch}

    def noise_maker(self, key: str) -> str:
        """Return the name under which ngspice lists an element's noise."""
        return f"r.{self.elements[key]}.white" if key in self._switches else self.elements[key]
