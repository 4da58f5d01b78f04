"""Follow .include and .lib cards."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from fnmatch import fnmatch
from functools import lru_cache
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from cuffspice.design.process import Process, ProcessFile
from cuffspice.errors import InputError, unknown
from cuffspice.files import find_file, locate, read_text
from cuffspice.limits import MAX_LINES, MAX_NESTING
from cuffspice.netlist.cards import Card, join_lines, lines_of
from cuffspice.netlist.dialects.registry import DIALECTS
from cuffspice.netlist.notes import Notes

_FILE_ARGUMENT = re.compile(r'"([^"]*)"|\'([^\']*)\'|(\S+)')
_ELSEWHERE = re.compile(r"[a-z]:|[/\\$~]", re.IGNORECASE)
_PART_OF_A_PATH = re.compile(r"[/\\]|\.[a-z]+$", re.IGNORECASE)

Trail = tuple[tuple[Path, str | None], ...]
"""The files and sections that led to a card."""


class _File(NamedTuple):
    """The cards of a file outside its .lib sections, and those of each section."""

    cards: list[Card]
    sections: dict[str, list[Card]]


def arguments_of(card: Card) -> list[str]:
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
            file.sections.setdefault(arguments_of(card)[0].lower(), open_section)
        else:
            open_section.append(card)
    return file


def _opens_section(card: Card) -> bool:
    # `.lib file` is an include.
    return len(arguments := arguments_of(card)) == 1 and not re.search(r"[./\\]", arguments[0])


@lru_cache(maxsize=512)
def _parse_file(path: Path, text: str) -> _File:
    return _split_sections(join_lines(lines_of(path, text)))


@dataclass
class Includes:
    """Follows .include and .lib cards, and remembers the files that it read."""

    notes: Notes
    files: dict[Path, _File] = field(default_factory=dict)
    added: set[Card] = field(default_factory=set)
    """Those of the sections of the process's library that the netlist loads and the process does not."""
    lacking: dict[str, None] = field(default_factory=dict)
    """The files that the process's own name, and that its copy lacks."""
    _in_kit: bool = False
    _process: Process | None = None
    _count: int = 0

    @property
    def has_commands(self) -> bool:
        """Whether any file read so far holds commands that ngspice would run."""
        sections = (cards for file in self.files.values() for cards in (file.cards, *file.sections.values()))
        return any(card.text == ".control" for cards in sections for card in cards)

    def expand_netlist(self, path: Path, lines: list[Card], process: Process | None) -> list[Card]:
        """The cards of a main netlist, given its lines after the title and the process that is already loaded."""
        self._process = process
        file = self.files[path.resolve()] = _split_sections(join_lines(lines))
        return list(self._expand(file.cards, ((path.resolve(), None),)))

    def read_kit(self, path: Path, section: str | None, where: object, trail: Trail = ()) -> list[Card]:
        """As `read`, for a part of the process: a file that it lacks matters only once a device is missed."""
        self._in_kit = True
        cards = list(self.read(path, section, where, trail))
        self._in_kit = False
        return cards

    def read(self, path: Path, section: str | None, where: object, trail: Trail = ()) -> Iterator[Card]:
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

    def _expand(self, cards: list[Card], trail: Trail) -> Iterator[Card]:
        for card in cards:
            is_include = card.keyword in (".include", ".inc", ".incl", ".lib")
            self._count += 100 if is_include else 1  # so that files that hold only includes reach the limit soon
            if self._count > MAX_LINES:
                raise card.error(f"with its includes, the netlist passes the limit of {MAX_LINES:,} cards")
            if card.text == ")":  # it lacks its `+`; ngspice drops it, and the card before needs no closing
                continue
            if not is_include:
                yield card
                continue
            if not (arguments := arguments_of(card)):
                raise card.error("name the file to include")
            has_section = card.keyword == ".lib" and len(arguments) > 1 and not _PART_OF_A_PATH.search(arguments[-1])
            section = arguments.pop() if has_section else None
            yield from self._follow(card, " ".join(arguments), section, trail)

    def _follow(self, card: Card, name: str, section: str | None, trail: Trail) -> Iterator[Card]:
        folder, base = card.path.parent, PureWindowsPath(name).name
        if (process := self._process) and not self._in_kit:
            if _is_loaded_by(process, name, section):
                text = f"this is set aside: the process {process.name} loads its own models and corners"
                if section and section.lower() not in (
                    process.section(x)[1].lower() for x in process.corner().sections
                ):
                    text += f". Nominal is {process.file.nominal}, not {section}: name any other corner under [corners]"
                self.notes.add(card, "include", text)
                return
            for library, _ in (own for own in process.sections if section and own[0].name.lower() == base.lower()):
                self.notes.add(
                    card, "include", f"the section {section} adds only what the corners of the process do not define"
                )
                self.added.update(extra := self.read_kit(library, section, card, trail))
                yield from extra
                return
        for variable, meaning in (item for dialect in DIALECTS for item in dialect.path_variables.items()):
            name = name.replace(variable, meaning)
        path = locate(name := os.path.expandvars(name), folder) or _under_pdk_root(name)
        if path is None and self._in_kit:
            self.lacking[base] = None
            return
        if path is None and _ELSEWHERE.match(name) and (path := locate(base, folder)) and path != card.path:
            self.notes.add(
                card, "include", f"{base} is not where this says, so the one beside {card.path.name} is read"
            )
        else:
            for dialect in DIALECTS:
                if (cards := dialect.own_file(base.lower(), path is None, card, self.notes)) is not None:
                    yield from cards
                    return
            path = find_file(name, folder, card)
        yield from self.read(path, section, card, trail)


def _under_pdk_root(name: str) -> Path | None:
    """An export names a kit's file by where it lay on its author's machine."""
    inside, root = re.search(r"[^/]+/libs\.(tech|ref)/.*", name), os.environ.get("PDK_ROOT")
    return locate(inside[0], Path(root)) if inside and root else None


def replaced_by(file: ProcessFile, name: str) -> bool:
    """Whether a path that a netlist includes is one that a description says it replaces."""
    return any(fnmatch(name.replace("\\", "/").lower(), glob.lower()) for glob in file.replaces)


def _is_loaded_by(process: Process, name: str, section: str | None) -> bool:
    parts = (*process.sections, *((path, None) for path in process.includes))
    wanted = PureWindowsPath(name).name.lower(), section and section.lower()
    return replaced_by(process.file, name) or wanted in ((path.name.lower(), own) for path, own in parts)
