"""Read the files of a netlist, and keep any that is not SPICE out of messages.

A design that someone sent can include any text file, and a message that quoted it might be sent back.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from cuffspice.errors import InputError
from cuffspice.files import read_text
from cuffspice.findings import Finding
from cuffspice.netlist.cards import REFUSED_LINES

_JINJA_STATEMENT = re.compile(r"\{%[^%]*+%\}|\{#[^#]*+#\}")
_JINJA_VALUE = re.compile(r"\{\{[^{}]*+\}\}")
_DOT_CARD = re.compile(
    r"(?im)^[ \t]*\.(subckt|ends?|model|params?|func|global|inc\w*|lib|options?|if|nodeset|ic|control|op|ac|dc|tran)(?!\S)"
)
_ELEMENT = re.compile(
    r"""(?ix)
    [a-z][\d§]\S*\s+[^\s=]                                              # a numbered name: R1 a
    | [xk]\S*(\s+[^\s=]+){2}                                            # an instance or a coupling
    | [a-z][^\s=:]*(\s+[^\s=]+)?\s+(0|gnd)(?!\S)                        # a node at ground
    | [a-z][^\s=:]*(\s+[^\s=]+){2,7}\s+\w+\s*=                          # nodes, then a setting
    | [rclviefgh][^\s=:]*(\s+[^\s=]+){2,4}\s+([-+]?\.?\d|[{']|\w+\()    # nodes, then a value
    """
)
_FRAGMENT_LENGTH = 12
"""How much of a word or a line is looked for in a message, which may have cut it short."""


def is_spice(text: str) -> bool:
    """Return whether a text is SPICE or a template of it, even with mistakes.

    It is if it has a common dot card, or if half of its cards have the shape of an element's.
    """
    if _DOT_CARD.search(text):
        return True
    lines = [line.strip() for line in _JINJA_VALUE.sub("1", _JINJA_STATEMENT.sub("", text)).split("\n")]
    if any(form.match(line) for line in lines for form in REFUSED_LINES):
        return True
    cards = [line for line in lines if line and not line.startswith(("*", ";", "+"))]
    if not cards:
        return not any(line.startswith("+") for line in lines)
    return 2 * sum(bool(_ELEMENT.match(card[:1000])) for card in cards) >= len(cards)


class InputFiles:
    """Reads the files of one circuit, and remembers their texts by the paths that messages give them."""

    def __init__(self) -> None:
        self._texts: dict[Path, str] = {}

    def read(self, path: Path, written: Path | None = None) -> str:
        """Return a file's text. If its path held a variable, messages give the path as it was `written`."""
        shown = written or path
        try:
            self._texts[shown] = read_text(path)
        except InputError as error:
            raise InputError(error.args[0].replace(str(path), str(shown), 1)) from None
        return self._texts[shown]

    def _foreign_file_quoted(self, message: str) -> Path | None:
        """Return a file that is not SPICE, if the message has a word or a line of it that no SPICE file has."""
        foreign = {path: text for path, text in self._texts.items() if not is_spice(text)}
        for path, text in foreign.items():
            pieces = (*re.findall(r"\w+", text), *map(str.strip, text.split("\n")))
            for fragment in {piece[:_FRAGMENT_LENGTH].lower() for piece in pieces if len(piece) > 2}:
                spice = (other for name, other in self._texts.items() if name not in foreign)
                if fragment in message.lower() and not any(fragment in other.lower() for other in spice):
                    return path
        return None

    def without_foreign_text(self, note: Finding) -> Finding:
        """Return a warning as it is, or without its text if that quotes a file that is not SPICE."""
        if path := self._foreign_file_quoted(note):
            return Finding(note.code, f"{path}: not a SPICE file, so a warning that quotes it is not shown.")
        return note

    @contextmanager
    def quoting_only_spice(self) -> Iterator[None]:
        """Replace an error that quotes a file that is not SPICE by one that only names the file."""
        try:
            yield
        except InputError as error:
            if path := self._foreign_file_quoted(str(error)):
                raise InputError(f"{path}: not a SPICE file, so its text is not shown. Check the path.") from None
            raise
