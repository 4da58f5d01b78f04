"""From files to cards: comments, continuation lines and .control are dealt with here."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from cuffspice.design.quantity import plain
from cuffspice.errors import InputError
from cuffspice.limits import MAX_LINES
from cuffspice.netlist.dialects.registry import DIALECTS, respelled

# $G_VDD and $N_0001 are PSpice's nodes, and $PDK_ROOT/ begins a path.
_COMMENT = re.compile(r";|(?:^|\s)\$(?:\s|$)|\s\$(?!g_|n_\d)|\s//", re.IGNORECASE)
_COMMENT_AFTER_PATH = re.compile(r";|\s\$(?![\w:{}]+[/\\])|\s//")
_PLAIN_CONTINUATION = re.compile(r"\+[\w \t=.+-]*", re.ASCII)
_REFUSED = [(re.compile(form, re.IGNORECASE), why) for each in DIALECTS for form, why in each.refused_lines.items()]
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
        quote = self.text.replace("{@", "{")[:_LONGEST_QUOTE] + ("..." if len(self.text) > _LONGEST_QUOTE else "")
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
        if pieces and _PLAIN_CONTINUATION.fullmatch(text) and not pieces[-1][1][-1].endswith("\\"):
            pieces[-1][1].append(text[1:])  # as most lines of a kit are
            continue
        if text.startswith("*#"):  # ngspice would run the rest of this comment as a command
            pieces.append((line, [".control"]))
            continue
        for form, why in _REFUSED:
            if form.match(text):
                raise line.error(why)
        if text.startswith("*"):
            continue
        if text.lower().startswith((".inc", ".lib")):
            text = _COMMENT_AFTER_PATH.split(text, maxsplit=1)[0].strip()
        elif not (text := respelled(plain(_COMMENT.split(text, maxsplit=1)[0])).strip()):
            continue
        if text.lower().startswith(".control"):
            control, text = line, ".control"
        if pieces and pieces[-1][1][-1].endswith("\\\\"):
            pieces[-1][1][-1:] = [pieces[-1][1][-1][:-2], text.removeprefix("+")]
        elif not text.startswith("+"):
            pieces.append((line, [text]))
        elif pieces:
            pieces[-1][1].append(text[1:])
        else:
            raise line.error("a continuation line with no card before it. Line 1 is the title, so put one above")
    if control:
        raise control.error("this .control block has no .endc. Add one")
    return [line._replace(text=text) for line, parts in pieces if (text := " ".join(parts).strip())]
