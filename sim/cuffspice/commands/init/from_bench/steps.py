"""Turn a bench's .step and .temp cards into a design's corners and temperature."""

import math
import re
from contextlib import suppress

import numpy as np

from cuffspice.commands.init.from_bench.draft import Draft
from cuffspice.commands.init.from_bench.script import UNKNOWN_FORM, NotCarried, Script
from cuffspice.commands.init.from_bench.vectors import Vectors
from cuffspice.design.formula_parser import parse_spice
from cuffspice.design.parameters import TEMPERATURE
from cuffspice.limits import MAX_CORNERS
from cuffspice.netlist.cards import Card
from cuffspice.netlist.syntax import words

_FIRST_STEP = re.compile(r"(?i)(?:(?:lin|dec|oct)\s+)?param\s+(\w+)\s+(?:list\s+)?([^\s,]+)")
_RATIOS = {"dec": 10, "oct": 2}


def carry_setting(card: Card, draft: Draft, vectors: Vectors) -> None:
    """Carry over a .step, .temp or .options card. Raises NotCarried."""
    if card.keyword == ".step":
        add_corners(*_step(words(card.rest.lower()), vectors), draft, vectors)
        return
    written = words(card.rest.lstrip("= ")) if card.keyword == ".temp" else temperature_in(card)
    if temperatures := [vectors.number(each) for each in written]:
        if len(temperatures) > 1:
            add_corners("temp", temperatures, draft, vectors)
        draft.keys[TEMPERATURE] = temperatures[0]


def stepped_alone(script: Script) -> dict[str, float]:
    """Return the first value of each parameter that a .step gives and no .param does, as LTspice allows."""
    steps = (_FIRST_STEP.match(card.rest) for card in script.cards if card.keyword == ".step")
    found = {}
    for name, first in (step.groups() for step in steps if step and step[1].lower() not in script.declared):
        with suppress(ValueError):
            if isinstance(value := parse_spice(first), float):
                found[name] = value
    return found


def temperature_in(card: Card) -> list[str]:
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


def add_corners(name: str, values: list[float], draft: Draft, vectors: Vectors) -> None:
    """Add the values of one parameter, or of `temp`, to the draft's corners. Raises NotCarried."""
    key = TEMPERATURE if name == "temp" else name
    if key not in vectors.circuit.parameters:
        raise NotCarried(f"a corner sets a .param or the temperature. Give '{name}' a .param card of its own")
    if vectors.circuit.spelling[key] in draft.corners:
        raise NotCarried(f"'{name}' is stepped through other values already")
    if len(values) * math.prod(map(len, draft.corners.values())) > MAX_CORNERS:
        raise NotCarried(f"it passes the limit of {MAX_CORNERS:,} corners. Use `cuffspice sweep`")
    draft.corners[vectors.circuit.spelling[key]] = values
    vectors.stepped.add(key)
