"""From files to cards: comments, continuation lines, .include, .lib and .control are dealt with here."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from cuffspice.design.quantity import plain
from cuffspice.errors import InputError, unknown
from cuffspice.files import find_file, read_text
from cuffspice.limits import MAX_LINES, MAX_NESTING

_COMMENT = re.compile(r";|(?:^|\s)\$(?:\s|$)|\s\$(?!g_)|\s//", re.IGNORECASE)
_FILE_ARGUMENT = re.compile(r'"([^"]*)"|\'([^\']*)\'|(\S+)')
_KICAD_NET = re.compile(r"\b(net|unconnected)-\(([^()\s]*)\)", re.IGNORECASE)
_LONGEST_QUOTE = 100


class Card(NamedTuple):
    """One logical line, and where it starts."""

    text: str
    path: Path
    line: int

    def __str__(self) -> str:
        return f"{self.path}:{self.line}"

    @property
    def keyword(self) -> str:
        """The first word, in lower case."""
        return self.text[:200].split(None, 1)[0].lower()

    @property
    def rest(self) -> str:
        """What follows the first word."""
        return "".join(self.text.split(None, 1)[1:])

    def error(self, problem: object) -> InputError:
        """An error that names this card and quotes it."""
        message = str(problem)
        quote = self.text.replace("{@", "{")[:_LONGEST_QUOTE] + "..." * (len(self.text) > _LONGEST_QUOTE)
        return InputError(f"{self}: {message}{'' if message[-1] in '.?' else '.'}\n    {quote}")


@contextmanager
def blaming(card: Card) -> Iterator[None]:
    """Turn a reader's complaint into an error that names the card."""
    try:
        yield
    except ValueError as error:
        raise card.error(error) from error
    except RecursionError as error:
        raise card.error("its parameters or functions are defined through too long a chain of others") from error


def lines_of(path: Path, text: str) -> list[Card]:
    """A file's physical lines."""
    if text.count("\n") > MAX_LINES:
        raise InputError(f"{path}: longer than the limit of {MAX_LINES:,} lines. Check that it is the file meant.")
    return [Card(line, path, number) for number, line in enumerate(text.split("\n"), 1)]


def join_lines(lines: Iterable[Card]) -> list[Card]:
    """Cards without comments. A .control block is reduced to its first line, since it is never run."""
    pieces: list[tuple[Card, list[str]]] = []
    control: Card | None = None
    for line in lines:
        text = line.text.strip()
        if control:
            control = None if text.lower().startswith(".endc") else control
            continue
        if text.startswith("*#"):  # ngspice would run the rest of this comment as a command
            pieces.append((line, [".control"]))
            continue
        if text.startswith("*") or not (text := _COMMENT.split(text, maxsplit=1)[0].strip()):
            continue
        if not text.lower().startswith((".inc", ".lib")):
            text = _KICAD_NET.sub(r"\1-_\2_", plain(text)).strip()
        if text.lower().startswith(".control"):
            control, text = line, ".control"
        if not text.startswith("+"):
            pieces.append((line, [text]))
        elif pieces:
            pieces[-1][1].append(text[1:])
        else:
            raise line.error("a continuation line with no card before it. Line 1 is the title, so put one above")
    if control:
        raise control.error("this .control block has no .endc. Add one")
    return [line._replace(text=" ".join(parts)) for line, parts in pieces if parts[0]]


class _File(NamedTuple):
    """The cards of a file outside its .lib sections, and those of each section."""

    cards: list[Card]
    sections: dict[str, list[Card]]


def _arguments(card: Card) -> list[str]:
    return ["".join(groups) for groups in _FILE_ARGUMENT.findall(card.rest)]


def _split_sections(cards: list[Card]) -> _File:
    file = _File([], {})
    open_section = file.cards
    last_end = max((index for index, card in enumerate(cards) if card.keyword == ".endl"), default=-1)
    for index, card in enumerate(cards):
        if card.keyword == ".endl":
            open_section = file.cards
        elif index < last_end and card.keyword == ".lib" and _opens_section(card):
            open_section = []
            file.sections.setdefault(_arguments(card)[0].lower(), open_section)
        else:
            open_section.append(card)
    return file


def _opens_section(card: Card) -> bool:
    # LTspice's `.lib file` is an include.
    return len(arguments := _arguments(card)) == 1 and not re.search(r"[./\\]", arguments[0])


@lru_cache(maxsize=32)
def _parse_file(path: Path, text: str) -> _File:
    return _split_sections(join_lines(lines_of(path, text)))


@dataclass
class Includes:
    """Follows .include and .lib cards, and remembers the files that it read."""

    files: dict[Path, _File] = field(default_factory=dict)
    _count: int = 0

    @property
    def has_commands(self) -> bool:
        """Whether any file read so far holds commands that ngspice would run."""
        sections = (cards for file in self.files.values() for cards in (file.cards, *file.sections.values()))
        return any(card.text == ".control" for cards in sections for card in cards)

    def expand_netlist(self, path: Path, lines: list[Card]) -> list[Card]:
        """The cards of a main netlist, given its lines after the title."""
        file = self.files[path.resolve()] = _split_sections(join_lines(lines))
        return list(self._expand(file.cards, ((path.resolve(), None),)))

    def read(
        self, path: Path, section: str | None, where: object, trail: tuple[tuple[Path, str | None], ...] = ()
    ) -> Iterator[Card]:
        """The cards of a file, or of one of its sections."""
        step = (path.resolve(), section and section.lower())
        if step in trail:
            cycle = " -> ".join(
                f"{file.name} {part or ''}".strip() for file, part in (*trail[trail.index(step) :], step)
            )
            raise InputError(f"{where}: include cycle: {cycle}. Remove one of these includes.")
        if len(trail) > MAX_NESTING:
            raise InputError(f"{where}: includes nest deeper than the limit of {MAX_NESTING}. Flatten some of them.")
        if step[0] not in self.files:
            self.files[step[0]] = _parse_file(path, read_text(path))
        file = self.files[step[0]]
        if section is None and file.sections and not file.cards:
            raise InputError(
                f"{where}: {path.name} is a library. Name one of its sections: {', '.join(file.sections)}."
            )
        if section is not None and section.lower() not in file.sections:
            raise unknown(where, f"section of {path.name}", section, file.sections)
        cards = file.cards if section is None else file.sections[section.lower()]
        return self._expand([card for card in cards if card.keyword != ".end"], (*trail, step))

    def _expand(self, cards: list[Card], trail: tuple[tuple[Path, str | None], ...]) -> Iterator[Card]:
        for card in cards:
            is_include = card.keyword in (".include", ".inc", ".incl", ".lib")
            self._count += 100 if is_include else 1  # so that files that hold only includes reach the limit soon
            if self._count > MAX_LINES:
                raise card.error(f"with its includes, the netlist passes the limit of {MAX_LINES:,} cards")
            if not is_include:
                yield card
                continue
            if not (arguments := _arguments(card)):
                raise card.error("name the file to include")
            section = arguments.pop() if card.keyword == ".lib" and len(arguments) > 1 else None
            yield from self.read(find_file(" ".join(arguments), card.path.parent, card), section, card, trail)
