"""Tell ngspice's failures from its chatter. It reports both on either stream, and its return codes mean little."""

import re
from collections.abc import Iterable
from functools import lru_cache

from cuffspice.errors import SimulatorError

_FAILURE = re.compile(
    r"^\s*(fatal|error|parse\s*error)\b|: error\b|aborted|interrupted|^doanalyses:|timestep too small|no such (device|parameter)|"
    r"can't find model|could not find a valid modelname|unknown (subckt|parameter)|"
    # This fallback reports success on circuits that have no operating point.
    r"transient op",
    re.IGNORECASE,
)
_SINGULAR = re.compile(r"singular matrix:\s*check nodes? (\S+)", re.IGNORECASE)
_DIVERGENCE = re.compile(r"no operating point|timestep too small|iteration limit|converge", re.IGNORECASE)
_WORTH_TELLING = re.compile(r"unrecognized parameter|warning", re.IGNORECASE)
_HARMLESS = re.compile(
    r"gmin|source step|singular matrix|\bp[ds] = 0 is less than w|no dc value|has no value, dc 0|model issue on line",
    re.IGNORECASE,
)
CHATTER = (b"Doing analysis at", b"Reference value", b" Reference value", b"No. of Data Rows")
"""The beginnings of the lines that every analysis prints."""
_MOST_LINES = 6
_CURE = "Check the supplies and the order of pins, or add a .nodeset"


class NotConverged(SimulatorError):
    """ngspice did not converge, which other tolerances or another first guess may cure."""


@lru_cache(maxsize=256)  # every analysis prints the same few lines
def _is_failure(line: str) -> bool:
    return _FAILURE.search(line) is not None


def failure(lines: list[str]) -> SimulatorError | None:
    """Return the error that ngspice's output reports, if it reports one."""
    if not any(map(_is_failure, lines)):
        return None
    if singular := next(filter(None, map(_SINGULAR.search, lines)), None):
        return NotConverged(f"no operating point: the matrix is singular at {singular[1]}")
    if any("transient op" in line.lower() or "source stepping failed" in line.lower() for line in lines):
        return NotConverged(
            f"no operating point: Newton iteration, gmin stepping and source stepping all failed. {_CURE}"
        )
    first = next(index for index, line in enumerate(lines) if _is_failure(line))
    distinct = dict.fromkeys(" ".join(line.split()) for line in lines[first:] if line.strip())
    return error_quoting(list(distinct)[:_MOST_LINES])


def error_quoting(lines: list[str], preface: str = "") -> SimulatorError:
    """Return an error that quotes lines of ngspice's. It is a NotConverged if they say so."""
    quoted = " | ".join(lines)
    return NotConverged(preface + quoted) if _DIVERGENCE.search(quoted) else SimulatorError(preface + quoted)


def without_pauses(lines: list[str]) -> list[str]:
    """Return the lines without those of a pause that was asked for, which ngspice reports as it does a failure.

    The reason that it gives may be left over from a difficulty that an earlier analysis overcame.
    """
    pauses = [at for at, line in enumerate(lines) if line.endswith("simulation interrupted")]
    reasons = [at - 1 for at in pauses if lines[at - 1].startswith("doAnalyses:")]
    return [line for at, line in enumerate(lines) if at not in pauses and at not in reasons]


def warnings(lines: Iterable[str]) -> list[str]:
    """Return the messages that a designer should see."""
    return [" ".join(line.split()) for line in lines if _WORTH_TELLING.search(line) and not _HARMLESS.search(line)]
