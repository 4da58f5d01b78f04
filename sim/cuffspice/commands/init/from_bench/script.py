"""The commands of a bench, from its cards and its .control blocks alike. They are read, and never run."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import takewhile
from pathlib import Path

from cuffspice.files import locate, read_text
from cuffspice.netlist.cards import Card, join_lines, lines_of
from cuffspice.netlist.dialects.registry import DIALECTS, author_of
from cuffspice.netlist.includes import arguments_of

_CARDS = {".step", ".temp", ".option", ".options", *(card for dialect in DIALECTS for card in dialect.analysis_cards)}
VARIABLE = "§"
"""Stands for the $ before a control variable."""
UNKNOWN_FORM = "cuffspice does not read this form of it"


class NotCarried(Exception):
    """A command has no equal in a design file. The message says why."""


@dataclass
class Script:
    """Cards keep their dot, and come before the commands of .control blocks, which ngspice runs on the loaded deck."""

    is_ngspice: bool
    commands: list[Card] = field(default_factory=list)
    libraries: list[tuple[str, str]] = field(default_factory=list)
    """The path and any section, of each file that it includes."""
    declared: set[str] = field(default_factory=set)
    """The names that its .param cards assign to."""

    @property
    def names(self) -> set[str]:
        """Every word that could be a parameter."""
        return {word for command in self.commands for word in re.findall(r"\b[a-z_]\w*", command.rest.lower())}


def read_script(bench: Path) -> Script:
    """Of a netlist and of the files that it includes."""
    lines = lines_of(bench, read_text(bench))
    script = Script(author_of([line.text for line in lines]) is DIALECTS[0])
    script.commands = sorted(_commands(lines, 1, script, {bench.resolve()}), key=lambda card: card.text[0] != ".")
    return script


def _commands(lines: list[Card], first: int, script: Script, seen: set[Path]) -> Iterator[Card]:
    for card in join_lines(lines[first:]):
        if card.keyword in _CARDS:
            yield card
        elif card.keyword in (".param", ".params"):
            script.declared |= set(re.findall(r"(\w+)\s*=(?!=)", card.rest.lower()))
        elif card.keyword == ".control" and not lines[card.line - 1].text.strip().startswith("*#"):
            block = takewhile(lambda line: not line.text.strip().lower().startswith(".endc"), lines[card.line :])
            # Elsewhere a $ begins a comment; here it names a variable.
            kept = (line._replace(text=re.sub(r"\$(?=[&\w{])", VARIABLE, line.text)) for line in block)
            yield from (each for each in join_lines(kept) if not each.text.startswith("#"))
        elif card.keyword.startswith((".inc", ".lib")) and (arguments := arguments_of(card)):
            if card.keyword == ".lib" and len(arguments) > 1:
                script.libraries.append((" ".join(arguments[:-1]), arguments[-1]))
                continue
            script.libraries.append((name := " ".join(arguments), ""))
            if (path := locate(os.path.expandvars(name), card.path.parent)) and path.resolve() not in seen:
                seen.add(path.resolve())
                yield from _commands(lines_of(path, read_text(path)), 0, script, seen)
