"""Track what a bench has set so far: parameters, temperature, AC values and open blocks. What it steps becomes corners."""

import math
import re
from contextlib import suppress

import numpy as np

from cuffspice.commands.init.from_bench.draft import Draft
from cuffspice.commands.init.from_bench.script import UNKNOWN_FORM, VARIABLE, NotCarried, Script
from cuffspice.commands.init.from_bench.vectors import Vectors
from cuffspice.design.formula import evaluate
from cuffspice.design.formula_parser import parse_spice
from cuffspice.design.parameters import TEMPERATURE
from cuffspice.limits import MAX_CORNERS
from cuffspice.netlist.cards import Card
from cuffspice.netlist.syntax import words

_FIRST_STEP = re.compile(r"(?i)(?:(?:lin|dec|oct)\s+)?param\s+(\w+)\s+(?:list\s+)?([^\s,]+)")
_RATIOS = {"dec": 10, "oct": 2}
_ALTER_AC = re.compile(r"(?i)@?([\w.]+)[\s\[]+ac(?:mag)?\]?\s*=\s*(\S+)")


class BenchState:
    """None is a value that follows a loop, and so the corners, and NaN is unknown. Methods raise NotCarried."""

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
            key, text = TEMPERATURE, "".join(_temperature_in(card)).lower()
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
            self._add_corners(key, listed)
        values[name], self._loops[name] = None, loop
        return name if is_new else None

    def carry_setting(self, card: Card) -> None:
        """Carry over a .step, .temp or .options card."""
        if card.keyword == ".step":
            self._add_corners(*_step(words(card.rest.lower()), self._vectors))
            return
        written = words(card.rest.lstrip("= ")) if card.keyword == ".temp" else _temperature_in(card)
        if temperatures := [self._vectors.number(each) for each in written]:
            if len(temperatures) > 1:
                self._add_corners("temp", temperatures)
            self._draft.keys[TEMPERATURE] = temperatures[0]

    def _add_corners(self, name: str, values: list[float]) -> None:
        key = TEMPERATURE if name == "temp" else name
        if key not in self._circuit.parameters:
            raise NotCarried(f"a corner sets a .param or the temperature. Give '{name}' a .param card of its own")
        if self._circuit.spelling[key] in self._draft.corners:
            raise NotCarried(f"'{name}' is stepped through other values already")
        if len(values) * math.prod(map(len, self._draft.corners.values())) > MAX_CORNERS:
            raise NotCarried(f"it passes the limit of {MAX_CORNERS:,} corners. Use `cuffspice sweep`")
        self._draft.corners[self._circuit.spelling[key]] = values
        self._vectors.stepped.add(key)


def _is_loop_over(block: Card, variable: str) -> bool:
    return block.keyword == "foreach" and VARIABLE + block.rest.lower().partition(" ")[0] == variable


def stepped_alone(script: Script) -> dict[str, float]:
    """Return the first value of each parameter that a .step gives and no .param does, as LTspice allows."""
    steps = (_FIRST_STEP.match(card.rest) for card in script.cards if card.keyword == ".step")
    found = {}
    for name, first in (step.groups() for step in steps if step and step[1].lower() not in script.declared):
        with suppress(ValueError):
            if isinstance(value := parse_spice(first), float):
                found[name] = value
    return found


def _temperature_in(card: Card) -> list[str]:
    """Return the last temperature that an option or a `set` gives, in a list that may be empty."""
    return re.findall(r"(?i)(?<!\S)temp\s*=\s*(\S+)", card.rest)[-1:]


def _step(fields: list[str], vectors: Vectors) -> tuple[str, list[float]]:
    scale = fields.pop(0) if fields[:1] in (["lin"], ["dec"], ["oct"]) else "lin"
    match fields[1:] if fields[:1] == ["param"] else fields:
        case [name, "list", *listed] if listed:
            return name, [vectors.number(each) for each in listed]
        case [name, *ends] if len(ends) == 3:
            return name, _stepped_range(scale, *map(vectors.number, ends))
    raise NotCarried(UNKNOWN_FORM)


def _stepped_range(scale: str, start: float, stop: float, step: float) -> list[float]:
    if not step or (scale != "lin" and not 0 < start < stop):
        raise NotCarried("its range has no steps")
    steps = abs((stop - start) / step if scale == "lin" else step * math.log(stop / start, _RATIOS[scale]))
    counts = np.arange(min(math.ceil(steps - 1e-9), MAX_CORNERS + 1))
    signed_step = math.copysign(step, stop - start)
    values = start + counts * signed_step if scale == "lin" else start * _RATIOS[scale] ** (counts / step)
    return [*(float(f"{value:.6g}") for value in values), stop]  # the end is always run
