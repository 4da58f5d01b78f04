"""The errors that a user is meant to see, each with the exit status it stands for."""

import difflib
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple, TypeAlias

_MOST_NAMES_LISTED = 12
on_command_line = ContextVar("on_command_line", default=False)
_FLAG = re.compile(r"`[^`]*`|(?<![^\s(])(--[a-z]+(?:-[a-z]+)*)(?![\w-])( [a-z]+\b)?")


class Argument(NamedTuple):
    """What a flag of the command line is called in Python, and the words that it takes if they are fixed."""

    name: str
    choices: tuple[str, ...] = ()


Spelling: TypeAlias = Mapping[str, Argument]
current_spelling: ContextVar[Spelling] = ContextVar("current_spelling")
"""The arguments of the public function that is running, by their flags."""
_SPELLING_IN_METHODS = {"--set": Argument("set"), "--out": Argument("out")}


def for_caller(message: str, spelling: Spelling | None = None) -> str:
    """Return a message as its reader would write it: with flags on the command line, and with arguments in Python.

    Messages are written with flags. One in backquotes is part of a command to type, and stays.
    """
    arguments = spelling or current_spelling.get(_SPELLING_IN_METHODS)

    def respelled(found: re.Match[str]) -> str:
        if found[1] not in arguments:
            return found[0]
        (name, choices), next_word = arguments[found[1]], found[2] or ""
        if next_word.strip() in choices:
            return f'{name}="{next_word.strip()}"'
        return name if message.startswith(":", found.end(1)) else f"{name}={next_word}"

    return message if on_command_line.get() else _FLAG.sub(respelled, message)


class CuffspiceError(Exception):
    """An error whose message is complete: it names the cause and the cure."""

    exit_status = 2
    spelling: Spelling | None = None
    """The arguments of the public function that raised it."""

    def __str__(self) -> str:
        return for_caller(super().__str__(), self.spelling)

    def _render_traceback_(self) -> list[str]:
        """Return what a notebook shows in place of a traceback."""
        return [f"{type(self).__name__}: {self}", *getattr(self, "__notes__", ())]


class InputError(CuffspiceError):
    """A design file, netlist, value or option is wrong."""


class SimulatorError(CuffspiceError):
    """ngspice is missing, or could not solve a well-formed circuit."""

    exit_status = 3


def suggest(name: str, known: Iterable[str]) -> str:
    """Return a sentence that names the nearest valid name, and the others where they are few."""
    spelled = {candidate.lower(): candidate for candidate in known}
    if not spelled:
        return "There are none to choose from."
    nearest = spelled[difflib.get_close_matches(name.lower()[:100], spelled, n=1, cutoff=0)[0]]
    if len(spelled) == 1 or len(spelled) > _MOST_NAMES_LISTED:
        return f"Did you mean '{nearest}'?"
    return f"Did you mean '{nearest}'? The choices are: {', '.join(sorted(spelled.values()))}."


def unknown(where: object, what: str, name: str, known: Iterable[str]) -> InputError:
    """Return the error for a name that does not exist."""
    return InputError(f"{where}: unknown {what} '{name}'. {suggest(name, known)}")


@contextmanager
def located(where: object, kind: type[InputError | ValueError] = InputError) -> Iterator[None]:
    """Raise an error of this kind again as an InputError that starts with its place. A ValueError gains a full stop."""
    try:
        yield
    except kind as error:
        full_stop = "" if kind is InputError else "."
        raise InputError(f"{where}: {error}{full_stop}") from error
