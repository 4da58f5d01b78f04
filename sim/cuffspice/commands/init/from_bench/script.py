"""Gather the commands of a bench, from its cards and its .control blocks. They are read, and never run."""

import os
import re
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import takewhile
from pathlib import Path

from cuffspice.errors import InputError
from cuffspice.files import locate, read_text
from cuffspice.netlist.cards import Card, join_lines, lines_of
from cuffspice.netlist.dialects.registry import DIALECTS, author_of
from cuffspice.netlist.includes import arguments_of

_CARDS = {".step", ".temp", ".option", ".options", *(card for dialect in DIALECTS for card in dialect.analysis_cards)}
VARIABLE = "§"
"""The stand-in for the $ before a control variable."""
UNKNOWN_FORM = "cuffspice does not read this form of it"


class NotCarried(ValueError):
    """A command has no equal in a design file. The message says why."""


@dataclass
class Script:
    """A bench's analysis `cards`, and the `control` commands that ngspice would run on the loaded deck."""

    path: Path
    is_ngspice: bool
    cards: list[Card] = field(default_factory=list)
    control: list[Card] = field(default_factory=list)
    libraries: list[tuple[str, str]] = field(default_factory=list)
    """The path and any section, of each file that it includes."""
    declared: set[str] = field(default_factory=set)
    """The names that its .param cards assign to."""

    @property
    def names(self) -> set[str]:
        """Return every word that could be a parameter."""
        return {word for card in self.cards + self.control for word in re.findall(r"\b[a-z_]\w*", card.rest.lower())}


def cited(card: Card, text: str) -> str:
    """Return some text of a command as the bench wrote it, after the command's file and line."""
    return f"{card.path.name}:{card.line}: {text.replace(VARIABLE, '$')}"


def read_script(bench: Path) -> Script:
    """Return the commands of a netlist, and of the files that it includes."""
    lines = lines_of(bench, read_text(bench))
    script = Script(bench, author_of([line.text for line in lines]) is DIALECTS[0])
    _gather(lines, 1, script, {bench.resolve()})
    return script


def _gather(lines: list[Card], first: int, script: Script, seen: set[Path]) -> None:
    for card in join_lines(lines[first:]):
        if card.keyword in _CARDS:
            script.cards.append(card)
        elif card.keyword in (".param", ".params"):
            script.declared |= set(re.findall(r"(\w+)\s*=(?!=)", card.rest.lower()))
        elif card.keyword == ".control" and not lines[card.line - 1].text.strip().startswith("*#"):
            block = takewhile(lambda line: not line.text.strip().lower().startswith(".endc"), lines[card.line :])
            # Elsewhere a $ begins a comment; here it names a variable.
            kept = (line._replace(text=re.sub(r"\$(?=[&\w{])", VARIABLE, line.text)) for line in block)
            for command in join_lines(kept):
                if command.text.startswith("."):
                    script.cards.append(command)
                elif not command.text.startswith("#"):
                    script.control.append(command)
        elif card.keyword.startswith((".inc", ".lib")) and (arguments := arguments_of(card)):
            section = arguments.pop() if card.keyword == ".lib" and len(arguments) > 1 else None
            name = " ".join(arguments)
            script.libraries.append((name, section or ""))
            path = locate(os.path.expandvars(name), card.path.parent)
            if section is None and path and path.resolve() not in seen:
                seen.add(path.resolve())
                with suppress(InputError):  # the netlist's reader reports it, and knows what may be quoted
                    _gather(lines_of(path, read_text(path)), 0, script, seen)
