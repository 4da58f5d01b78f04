"""Nest cards into the tree of .subckt and .if blocks."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

from cuffspice.limits import MAX_ELEMENTS, MAX_NESTING
from cuffspice.netlist.cards import Card, blaming
from cuffspice.netlist.syntax import split_settings, words

_BLOCK_CARD = re.compile(r"\.(subckt|ends|if|elseif|else|endif)\b(.*)", re.IGNORECASE)
_PARAMS_KEYWORD = re.compile(r"(?<!\w)params:", re.IGNORECASE)


@dataclass
class Subcircuit:
    card: Card
    name: str
    ports: list[str]
    defaults: dict[str, str]
    body: list["Item"] = field(default_factory=list)
    fault: str = ""
    """What is wrong with it, which matters only if it is used."""


@dataclass
class Conditional:
    """An .if block, with each branch's card, condition and body."""

    branches: list[tuple[Card, str, list["Item"]]]


Item: TypeAlias = Card | Subcircuit | Conditional


def nest(cards: list[Card], netlist: Path) -> list[Item]:
    """Return the top level's items. Outside the main `netlist`, a stray or a missing .ends is tolerated."""
    top: list[Item] = []
    opened: list[tuple[Card, Subcircuit | Conditional]] = []
    for card in cards:
        body = _body(opened[-1][1]) if opened else top
        if not (match := _BLOCK_CARD.match(card.text)):
            body.append(card)
            continue
        keyword, rest = match[1].lower(), match[2].strip()
        if keyword in ("subckt", "if"):
            if len(opened) >= MAX_NESTING:
                raise card.error(f"blocks nest deeper than the limit of {MAX_NESTING}")
            block = _subcircuit(card) if keyword == "subckt" else Conditional([(card, rest, [])])
            body.append(block)
            opened.append((card, block))
        elif not opened and keyword == "ends" and card.path != netlist:
            continue
        elif not opened or isinstance(opened[-1][1], Subcircuit) != (keyword == "ends"):
            opener = ".subckt" if keyword == "ends" else ".if"
            raise card.error(f"no {opener} is open here. Remove it, or close the block above")
        elif keyword in ("ends", "endif"):
            opened.pop()
        elif isinstance(conditional := opened[-1][1], Conditional):
            conditional.branches.append((card, rest if keyword == "elseif" else "1", []))
    while opened and isinstance(left := opened[-1][1], Subcircuit) and left.card.path != netlist:
        opened.pop()
        outer = _body(opened[-1][1]) if opened else top
        left.fault = "this block is never closed. Add .ends"
        outer += _swallowed_by(left)
    if opened:
        card, block = opened[-1]
        raise card.error(f"this block is never closed. Add {'.ends' if isinstance(block, Subcircuit) else '.endif'}")
    _check_size(top)
    return top


def _body(block: Subcircuit | Conditional) -> list[Item]:
    return block.body if isinstance(block, Subcircuit) else block.branches[-1][2]


def _subcircuit(card: Card) -> Subcircuit:
    if not card.rest:
        raise card.error("a subcircuit needs a name")
    try:
        head, defaults = split_settings(_PARAMS_KEYWORD.sub(" ", card.rest))
        name, *ports = words(head.lower())
    except ValueError as error:
        return Subcircuit(card, card.rest.split()[0].lower(), [], {}, fault=str(error))
    fault = "two of its ports have one name. Rename one" if len(set(ports)) < len(ports) else ""
    return Subcircuit(card, name, ports, defaults, fault=fault)


def _swallowed_by(unclosed: Subcircuit) -> list[Item]:
    """Return what a library's subcircuit took in for lack of its .ends: all from the next subcircuit or file on."""
    for index, item in enumerate(unclosed.body):
        if isinstance(item, Subcircuit) or (isinstance(item, Card) and item.path != unclosed.card.path):
            return unclosed.body[index:]
    return []


def split_instance(card: Card) -> tuple[list[str], str, dict[str, str]]:
    """Return an X card's nodes, subcircuit and parameters. Raises ValueError."""
    head, settings = split_settings(_PARAMS_KEYWORD.sub(" ", card.rest))
    if not (fields := words(head)):
        raise ValueError("an instance needs its nodes and a subcircuit's name")
    return fields[:-1], fields[-1].lower(), settings


def _check_size(items: list[Item]) -> None:
    """Refuse a hierarchy that would expand beyond the limit, before any time is spent on it."""
    bodies: dict[str, list[Item]] = {}
    sizes: dict[str, int] = {}

    def size(body: list[Item], depth: int) -> int:
        defined = (item for item in body if isinstance(item, Subcircuit))
        bodies.update({item.name: item.body for item in defined if item.name not in bodies})
        count = 0
        for item in body:
            if isinstance(item, Conditional):
                count += max(size(branch, depth) for _, _, branch in item.branches)
            elif isinstance(item, Card) and not item.text.startswith("."):
                count += 1 + (instance_size(item, depth) if item.keyword[0] == "x" else 0)
                if count > MAX_ELEMENTS:
                    raise item.error(f"the circuit passes the limit of {MAX_ELEMENTS:,} elements and instances")
        return count

    def instance_size(card: Card, depth: int) -> int:
        with blaming(card):
            _, name, _ = split_instance(card)
        if name in bodies and name not in sizes and depth <= MAX_NESTING:
            sizes[name] = 0
            sizes[name] = size(bodies[name], depth + 1)
        return sizes.get(name, 0)

    size(items, 0)
