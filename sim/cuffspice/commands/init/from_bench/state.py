"""Track what a bench's commands have changed so far: parameters, temperature, AC values and open blocks."""

import math
import re

from cuffspice.commands.init.from_bench.draft import Draft
from cuffspice.commands.init.from_bench.script import VARIABLE, NotCarried
from cuffspice.commands.init.from_bench.steps import add_corners, temperature_in
from cuffspice.commands.init.from_bench.vectors import Vectors
from cuffspice.design.formula import evaluate
from cuffspice.design.parameters import TEMPERATURE
from cuffspice.netlist.cards import Card
from cuffspice.netlist.syntax import words

_ALTER_AC = re.compile(r"(?i)@?([\w.]+)[\s\[]+ac(?:mag)?\]?\s*=\s*(\S+)")


class BenchState:
    """In the state, None is a value that follows a loop, and so the corners, and NaN is unknown. Methods raise NotCarried."""

    def __init__(self, draft: Draft, vectors: Vectors) -> None:
        self._draft, self._vectors, self._circuit = draft, vectors, draft.circuit
        self.blocks: list[Card] = []
        self._values: dict[str, float | None] = {}
        self._waiting: dict[str, float | None] = {}
        """The values from alterparam, which hold only from the next reset."""
        self._loops: dict[str, Card] = {}
        """The foreach that steps each name."""
        self.reset()

    def reset(self) -> None:
        """Undo alter and the temperature, and apply alterparam, as ngspice's reset does."""
        sources = (each for each in self._circuit.elements if each.ac)
        self.drive = {each.name: each.ac * float(evaluate(each.folded, self._circuit.nominal)) for each in sources}
        self._values.pop(TEMPERATURE, None)
        self._values |= self._waiting
        self._is_altered = False

    def setting(self) -> dict[str, float] | None:
        """Return the `set` for a measure of an analysis that runs now."""
        if any(block.keyword == "if" for block in self.blocks):
            raise NotCarried("whether it runs depends on a condition")
        values = {name: self.own_value(name) for name in self._loops} | self._values
        setting = {name: value for name, value in values.items() if value is not None}
        if self._is_altered or any(map(math.isnan, setting.values())):
            raise NotCarried("it runs on a circuit that an earlier command has changed")
        return setting or None

    def own_value(self, name: str) -> float:
        """Return the value that the netlist's own cards give a parameter or the temperature."""
        if name == TEMPERATURE and name in self._draft.keys:
            return float(self._draft.keys[name])
        return float(self._circuit.nominal[name.lower()])

    def end(self) -> None:
        """Close a block. What its loop stepped keeps the last value."""
        closed = self.blocks.pop() if self.blocks else None
        for name, loop in self._loops.items():
            for values in (self._values, self._waiting):
                if loop == closed and values.get(name, 0.0) is None:
                    values[name] = self._draft.corners[name][-1]

    def alter(self, card: Card) -> None:
        """Follow a command that changes a part or loads another circuit. Only a new AC value is carried over."""
        was_altered, self._is_altered = self._is_altered, True
        if card.keyword != "alter" or not (ac := _ALTER_AC.fullmatch(card.rest)):
            raise NotCarried("to change a part, give it a .param for a measure's set")
        source = self._circuit.by_key.get(ac[1].lower())
        self.drive[source.name if source else ac[1]] = self._vectors.number(ac[2])
        self._is_altered = was_altered

    def assign(self, card: Card) -> str | None:
        """Follow an alterparam, or a temperature in a set or an option. Return the name if a loop begins to step it."""
        key, _, text = (part.strip().lower() for part in card.rest.partition("="))
        if card.keyword != "alterparam":
            key, text = TEMPERATURE, "".join(temperature_in(card)).lower()
        if not text:
            return None
        name = self._circuit.spelling.get(key, key)
        values = self._values if key == TEMPERATURE else self._waiting
        values[name] = math.nan
        loop = next((block for block in self.blocks if _is_loop_over(block, text)), None)
        if key not in self._circuit.parameters.keys() - self._circuit.structural or (self.blocks and not loop):
            raise NotCarried("a measure sets only a .param of the top level, once, that leaves the structure alone")
        if not loop:
            values[name] = self._vectors.number(text)
            return None
        listed = [self._vectors.number(each) for each in words(loop.rest)[1:]]
        if not listed or any(each == loop and other != name for other, each in self._loops.items()):
            raise NotCarried("corners step each parameter by itself, through a list of values")
        is_new = name not in self._draft.corners
        if is_new or self._draft.corners[name] != listed:
            add_corners(key, listed, self._draft, self._vectors)
        values[name], self._loops[name] = None, loop
        return name if is_new else None


def _is_loop_over(block: Card, variable: str) -> bool:
    return block.keyword == "foreach" and VARIABLE + block.rest.lower().partition(" ")[0] == variable
