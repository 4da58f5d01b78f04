"""Follow .include and .lib cards."""

import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from fnmatch import fnmatch
from functools import lru_cache
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from cuffspice.design.process import Process, ProcessFile
from cuffspice.errors import InputError, suggest, unknown
from cuffspice.files import find_file, locate
from cuffspice.limits import MAX_LINES, MAX_NESTING
from cuffspice.netlist.cards import Card, Notes, join_lines, lines_of
from cuffspice.netlist.dialects.registry import DIALECTS
from cuffspice.netlist.input_files import InputFiles

_FILE_ARGUMENT = re.compile(r'"([^"]*)"|\'([^\']*)\'|(\S+)')
_ELSEWHERE = re.compile(r"[a-z]:|[/\\$~]", re.IGNORECASE)
_PART_OF_A_PATH = re.compile(r"[/\\]|\.[a-z]+$", re.IGNORECASE)
_PATH_VARIABLES = {name: meaning for dialect in DIALECTS for name, meaning in dialect.path_variables.items()}

Trail = tuple[tuple[Path, str | None], ...]
"""The files and sections that led to a card."""


class _File(NamedTuple):
    """The cards of a file outside its .lib sections, and those of each section."""

    cards: list[Card]
    sections: dict[str, list[Card]]


def arguments_of(card: Card) -> list[str]:
    """Return the words of an .include or .lib card, without their quotes."""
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
    input_files: InputFiles
    notes: Notes = field(default_factory=Notes)
    files: dict[Path, _File] = field(default_factory=dict)
    outside_kit: dict[Path, Path] = field(default_factory=dict)
    """Each file that the netlist itself includes, with its path as written, which may hold a variable."""
    added: set[Card] = field(default_factory=set)
    """The cards of those sections of the process's library that the netlist loads and the process does not."""
    lacking: dict[str, None] = field(default_factory=dict)
    """The files that the process includes, and that this copy of it lacks."""
    _expansions: dict[Path, Path] = field(default_factory=dict)
    """The file meant by each path that holds a variable. Cards and messages keep the path as written, never the value."""
    _in_kit: bool = False
    _process: Process | None = None
    _count: int = 0

    @property
    def has_commands(self) -> bool:
        """Whether any file read so far holds commands that ngspice would run."""
        sections = (cards for file in self.files.values() for cards in (file.cards, *file.sections.values()))
        return any(card.text == ".control" for cards in sections for card in cards)

    def expand_netlist(self, path: Path, lines: list[Card], process: Process | None) -> list[Card]:
        """Return the cards of a main netlist, given its lines after the title and the process that is already loaded."""
        self._process = process
        file = self.files[path.resolve()] = _split_sections(join_lines(lines))
        return list(self._expand(file.cards, ((path.resolve(), None),)))

    def read_kit(self, path: Path, section: str | None, where: object, trail: Trail = ()) -> list[Card]:
        """Return the cards of a part of the process. A file that it lacks matters only once a device is missed."""
        self._in_kit = True
        cards = list(self._read(path, section, where, trail))
        self._in_kit = False
        return cards

    def _read(self, written: Path, section: str | None, where: object, trail: Trail) -> Iterator[Card]:
        path = self._expansions.get(written, written)
        step = (path.resolve(), section.lower() if section else section)
        if step in trail:
            shown = {real.resolve(): name for name, real in self._expansions.items()}
            steps = (*trail[trail.index(step) :], step)
            cycle = " -> ".join(f"{shown.get(file, file).name} {part or ''}".strip() for file, part in steps)
            raise InputError(f"{where}: include cycle: {cycle}. Remove one of these includes.")
        if len(trail) > MAX_NESTING:
            raise InputError(f"{where}: includes nest deeper than the limit of {MAX_NESTING}. Flatten some of them.")
        if step[0] not in self.files:
            self.files[step[0]] = _parse_file(written, self.input_files.read(path, written))
        if not self._in_kit:
            self.outside_kit[step[0]] = step[0] if written == path else written
        file = self.files[step[0]]
        if section is None and file.sections and not file.cards:
            choices = ", ".join(file.sections)
            raise InputError(f"{where}: {written.name} is a library. Name one of its sections: {choices}.")
        if section is not None and section.lower() not in file.sections:
            raise unknown(where, f"section of {written.name}", section, file.sections)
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
            name = " ".join(arguments)
            from_process = self._from_process(card, name, section, trail)
            yield from self._follow(card, name, section, trail) if from_process is None else from_process

    def _from_process(self, card: Card, name: str, section: str | None, trail: Trail) -> list[Card] | None:
        """Return the cards that stand for a netlist's own include of the process's files, or None for any other file."""
        process = self._process
        if not process or self._in_kit:
            return None
        if _is_loaded_by(process, name, section):
            remark = f"this is set aside: the process {process.name} loads its own models and corners"
            nominal = [process.section(each)[1].lower() for each in process.corner().sections]
            if section and section.lower() not in nominal:
                remark += f". Nominal is {process.file.nominal}, not {section}: name any other corner under [corners]"
            self.notes.add(card, "include", remark)
            return []
        for library, _ in process.sections:
            if section and library.name.lower() == PureWindowsPath(name).name.lower():
                remark = f"the section {section} adds only what the corners of the process do not define"
                self.notes.add(card, "include", remark)
                cards = self.read_kit(library, section, card, trail)
                self.added.update(cards)
                return cards
        return None

    def _follow(self, card: Card, name: str, section: str | None, trail: Trail) -> Iterable[Card]:
        base = PureWindowsPath(name).name
        for variable, meaning in _PATH_VARIABLES.items():
            name = name.replace(variable, meaning)
        path = self._locate(name, card) or self._under_pdk_root(name)
        if path is None and self._in_kit:
            self.lacking[base] = None
            return []
        beside = self._locate(base, card) if path is None and _ELSEWHERE.match(os.path.expandvars(name)) else None
        if beside and beside != card.path:
            remark = f"{base} is not where this says, so the one beside {card.path.name} is read"
            self.notes.add(card, "include", remark)
            return self._read(beside, section, card, trail)
        for dialect in DIALECTS:
            if (cards := dialect.own_file(base.lower(), not (path or beside), card, self.notes)) is not None:
                return cards
        return self._read(path or self._find(name, card), section, card, trail)

    def _locate(self, name: str, card: Card) -> Path | None:
        """Return the path by which messages know the file that a card names, or None if there is no such file."""
        path = locate(os.path.expandvars(name), self._folder_of(card))
        if path is None or not self._rests_on_variable(name, card):
            return path
        if os.path.expandvars(name).startswith(("/", "~")):
            written = Path(name)
        elif "$" in card.path.name:  # the variable stands for the folder too
            written = card.path / ".." / name
        else:
            written = card.path.parent / name
        self._expansions[written] = path
        return written

    def _folder_of(self, card: Card) -> Path:
        return self._expansions.get(card.path, card.path).parent

    def _rests_on_variable(self, name: str, card: Card) -> bool:
        return os.path.expandvars(name) != name or name.startswith("~") or card.path in self._expansions

    def _under_pdk_root(self, name: str) -> Path | None:
        """Look under $PDK_ROOT for a kit's file, which an export names by where it lay on its author's machine."""
        inside = re.search(r"[^/]+/libs\.(tech|ref)/.*", name)
        root = os.environ.get("PDK_ROOT")
        if not (inside and root and (path := locate(os.path.expandvars(inside[0]), Path(root)))):
            return None
        self._expansions[Path("$PDK_ROOT", inside[0])] = path
        return Path("$PDK_ROOT", inside[0])

    def _find(self, name: str, card: Card) -> Path:
        """Return the file that a card names, or raise the error for one that is missing."""
        if not self._rests_on_variable(name, card):
            return find_file(name, card.path.parent, card)
        folder = locate(str(Path(os.path.expandvars(name)).parent), self._folder_of(card))
        neighbours = [entry.name for entry in folder.glob("[!.]*") if entry.is_file()] if folder else []
        is_own_name = neighbours and "$" not in Path(name).name
        hint = suggest(Path(name).name, neighbours) if is_own_name else "Correct the path, or the variable in it."
        raise InputError(f"{card}: cannot find the file '{name}'. {hint}")


def replaced_by(file: ProcessFile, name: str) -> bool:
    """Return whether a process description says that it replaces a path that a netlist includes."""
    return any(fnmatch(name.replace("\\", "/").lower(), glob.lower()) for glob in file.replaces)


def _is_loaded_by(process: Process, name: str, section: str | None) -> bool:
    parts = (*process.sections, *((path, None) for path in process.includes))
    wanted = PureWindowsPath(name).name.lower(), section.lower() if section else section
    return replaced_by(process.file, name) or wanted in ((path.name.lower(), own) for path, own in parts)
