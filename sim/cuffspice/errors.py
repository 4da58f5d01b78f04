"""The errors that a user is meant to see, each with the exit status it stands for."""

import difflib
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_MOST_NAMES_LISTED = 12
on_command_line = ContextVar("on_command_line", default=False)
_FLAG = re.compile(
    r"`[^`]*`|(?<![^\s(])--(approximate|at-corners|band|bin|budget|bursts|corner|diameters|duration|engine|fibre|first-order|fix|junit|order|spectrogram|start|together|from|keep|max|measure|min|netlist|null|out|"
    r"process|rate|samples?|scheduler|seed|set|stop-early|strict|timeout|topic|trade-off|vary|workers|(?:signal|muscle|mains)(?:-rms|-unit)?)"
    r"(?![\w-])(?: (symbolic|ngspice|mismatch)\b)?"
)
_ARGUMENTS = {"from": "source", "measure": "measures"}


def for_caller(message: str, **arguments: str) -> str:
    """Messages are written with the command's flags. A caller in Python reads the function's arguments in their place."""

    def respelled(flag: re.Match[str]) -> str:
        if not flag[1]:
            return flag[0]
        name = (_ARGUMENTS | arguments).get(flag[1], flag[1].replace("-", "_"))
        return f'{name}="{flag[2]}"' if flag[2] else name + "=" * (not message.startswith(":", flag.end()))

    return message if on_command_line.get() else _FLAG.sub(respelled, message)


class CuffspiceError(Exception):
    """An error whose message is complete: it names the cause and the cure."""

    exit_status = 2

    def __str__(self) -> str:
        return for_caller(super().__str__())

    def _render_traceback_(self) -> list[str]:
        """What a notebook shows in place of a traceback."""
        return [f"{type(self).__name__}: {self}", *getattr(self, "__notes__", ())]


class InputError(CuffspiceError):
    """A design file, netlist, value or option is wrong."""


class SimulatorError(CuffspiceError):
    """ngspice is missing, or could not solve a well-formed circuit."""

    exit_status = 3


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that names the nearest valid name, and the others where they are few."""
    spelled = {candidate.lower(): candidate for candidate in known}
    if not spelled:
        return "There are none to choose from."
    nearest = spelled[difflib.get_close_matches(name.lower()[:100], spelled, n=1, cutoff=0)[0]]
    if len(spelled) == 1 or len(spelled) > _MOST_NAMES_LISTED:
        return f"Did you mean '{nearest}'?"
    return f"Did you mean '{nearest}'? The choices are: {', '.join(sorted(spelled.values()))}."


def unknown(where: object, what: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a name that does not exist."""
    return InputError(f"{where}: unknown {what} '{name}'. {suggest(name, known)}")


@contextmanager
def located(where: object, kind: type[InputError | ValueError] = InputError) -> Iterator[None]:
    """Raise an error of this kind again as an InputError that starts with its place. A ValueError gains a full stop."""
    try:
        yield
    except kind as error:
        raise InputError(f"{where}: {error}{'' if kind is InputError else '.'}") from error
