"""Turn the lines of a file into cards, without comments or .control blocks, and collect the warnings about them."""

import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from cuffspice.design.phrases import first_few
from cuffspice.design.quantity import plain
from cuffspice.errors import InputError
from cuffspice.findings import Code, Finding
from cuffspice.limits import MAX_LINES
from cuffspice.netlist.syntax import respelled

# $G_VDD and $N_0001 are PSpice's nodes, and $PDK_ROOT/ begins a path.
_COMMENT = re.compile(r";|(?:^|\s)\$(?:\s|$)|\s\$(?!g_|n_\d)|\s//", re.IGNORECASE)
_COMMENT_AFTER_PATH = re.compile(r";|\s\$(?![\w:{}]+[/\\])|\s//")
_PLAIN_CONTINUATION = re.compile(r"\+[\w \t=.+-]*", re.ASCII)
REFUSED_LINES = {
    re.compile(r"(?i)\*\s*ltspice encrypted file|\$cdnencstart|\*\*\$encrypted_lib"): (
        "this model is encrypted for another simulator. Ask its maker for a plain SPICE one"
    ),
    re.compile(r"(?i)(\S+)\s+__\1$"): (
        "KiCad has no model for this part. Give it one there, or exclude it from the simulation"
    ),
    re.compile(r"(?i)\*.*IS MISSING !!!!$"): (
        "xschem did not find this part's symbol, and left it out. Mend that, and export again"
    ),
}
"""The marks that other tools leave where a part cannot be simulated, and the message for each."""
_LONGEST_QUOTE = 100
_MOST_LINES_LISTED = 10


class Card(NamedTuple):
    """A card is one logical line, with the place where it starts."""

    text: str
    path: Path
    """The file as messages name it. Any $VARIABLE in its path is left as written."""
    line: int

    def __str__(self) -> str:
        return f"{self.path}:{self.line}"

    @property
    def keyword(self) -> str:
        """The first word, in lower case."""
        return self.text[:200].split(None, 1)[0].lower()

    @property
    def rest(self) -> str:
        """The text after the first word."""
        return "".join(self.text.split(None, 1)[1:])

    def error(self, problem: object) -> InputError:
        message = str(problem)
        quote = self.text.replace("{@", "{")[:_LONGEST_QUOTE] + ("..." if len(self.text) > _LONGEST_QUOTE else "")
        return InputError(f"{self}: {message}{'' if message[-1] in '.?' else '.'}\n    {quote}")


@contextmanager
def blaming(card: Card) -> Iterator[None]:
    """Turn a ValueError into an InputError that names the card."""
    try:
        yield
    except ValueError as error:
        raise card.error(error) from error
    except RecursionError as error:
        raise card.error("its parameters or functions are defined through too long a chain of others") from error


def lines_of(path: Path, text: str) -> list[Card]:
    """Return a file's physical lines."""
    if text.count("\n") > MAX_LINES:
        raise InputError(f"{path}: longer than the limit of {MAX_LINES:,} lines. Check that it is the file meant.")
    return [Card(line, path, number) for number, line in enumerate(text.split("\n"), 1)]


def join_lines(lines: Iterable[Card]) -> list[Card]:
    """Return the cards in these lines, without comments. A .control block is never run, so only its first line is kept."""
    pieces: list[tuple[Card, list[str]]] = []
    control: Card | None = None
    for line in lines:
        text = line.text.strip()
        if control:
            if text.lower().startswith(".endc"):
                control = None
            continue
        if pieces and _PLAIN_CONTINUATION.fullmatch(text) and not pieces[-1][1][-1].endswith("\\"):
            pieces[-1][1].append(text[1:])  # as most lines of a kit are
            continue
        if text.startswith("*#"):  # ngspice would run the rest of this comment as a command
            pieces.append((line, [".control"]))
            continue
        for form, why in REFUSED_LINES.items():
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


class Notes:
    """Remarks on cards. Those of one file on one topic make one warning, since a vendor's model may earn hundreds."""

    def __init__(self) -> None:
        self._topics: dict[tuple[Path, str], tuple[Finding, dict[int, None]]] = {}

    def add(self, card: Card, code: Code, remark: str, topic: str | None = None) -> None:
        _, lines = self._topics.setdefault((card.path, topic or remark), (Finding(code, f"{card}: {remark}."), {}))
        lines[card.line] = None

    def findings(self, vendors_files: Collection[str]) -> Iterator[Finding]:
        """Yield the warnings. One from the file of a macro-model names that file as its `inside`."""
        for (path, _), (note, (_, *others)) in self._topics.items():
            lines = "lines" if len(others) > 1 else "line"
            more = f" Likewise at {lines} {first_few(sorted(others), _MOST_LINES_LISTED)}." if others else ""
            yield Finding(note.code, note + more, str(path) if str(path) in vendors_files else "")
