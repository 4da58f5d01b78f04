"""From cards to the tree of .subckt and .if blocks."""

import re
from dataclasses import dataclass, field
from typing import TypeAlias

from cuffspice.limits import MAX_ELEMENTS, MAX_NESTING
from cuffspice.netlist.cards import Card, blaming
from cuffspice.netlist.syntax import split_assignments, words

_BLOCK_CARD = re.compile(r"\.(subckt|ends|if|elseif|else|endif)\b(.*)", re.IGNORECASE)
_PARAMS_KEYWORD = re.compile(r"(?<!\w)params:", re.IGNORECASE)


@dataclass
class Subcircuit:
    """A .subckt definition."""

    card: Card
    name: str
    ports: list[str]
    defaults: dict[str, str]
    body: list["Item"] = field(default_factory=list)


@dataclass
class Conditional:
    """An .if block: each branch's card, condition and body."""

    branches: list[tuple[Card, str, list["Item"]]]


Item: TypeAlias = Card | Subcircuit | Conditional


def nest(cards: list[Card]) -> list[Item]:
    """The top level's items."""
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
        elif not opened or isinstance(opened[-1][1], Subcircuit) != (keyword == "ends"):
            raise card.error(
                f"no {'.subckt' if keyword == 'ends' else '.if'} is open here. Remove it, or close the block above"
            )
        elif keyword in ("ends", "endif"):
            opened.pop()
        elif isinstance(conditional := opened[-1][1], Conditional):
            conditional.branches.append((card, rest if keyword == "elseif" else "1", []))
    if opened:
        raise opened[-1][0].error(
            f"this block is never closed. Add {'.ends' if isinstance(opened[-1][1], Subcircuit) else '.endif'}"
        )
    _check_size(top)
    return top


def _body(block: Subcircuit | Conditional) -> list[Item]:
    return block.body if isinstance(block, Subcircuit) else block.branches[-1][2]


def _subcircuit(card: Card) -> Subcircuit:
    with blaming(card):
        head, defaults = split_assignments(_PARAMS_KEYWORD.sub(" ", card.rest))
        names = words(head.lower())
    if not names:
        raise card.error("a subcircuit needs a name")
    if len(set(names[1:])) < len(names[1:]):
        raise card.error("two of its ports have one name. Rename one")
    return Subcircuit(card, names[0], names[1:], {name.lower(): text for name, text in defaults})


def split_instance(card: Card) -> tuple[list[str], str, tuple[tuple[str, str], ...]]:
    """An X card's nodes, subcircuit and parameters. Raises ValueError."""
    head, assignments = split_assignments(_PARAMS_KEYWORD.sub(" ", card.rest))
    if not (fields := words(head)):
        raise ValueError("an instance needs its nodes and a subcircuit's name")
    return fields[:-1], fields[-1].lower(), assignments


def _check_size(items: list[Item]) -> None:
    """Refuse a hierarchy that would expand beyond the limit, before any time is spent on it."""
    bodies: dict[str, list[Item]] = {}
    sizes: dict[str, int] = {}

    def size(body: list[Item], depth: int) -> int:
        bodies.update(
            {item.name: item.body for item in body if isinstance(item, Subcircuit) and item.name not in bodies}
        )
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
