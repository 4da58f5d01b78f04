"""Tell ngspice's failures from its chatter. It reports both on either stream, and its return codes mean little."""

import re
from collections.abc import Iterable
from functools import lru_cache

_FAILURE = re.compile(
    r"^\s*(fatal|error|parse\s*error)\b|: error\b|aborted|interrupted|^doanalyses:|timestep too small|no such (device|parameter)|"
    r"can't find model|could not find a valid modelname|unknown (subckt|parameter)|"
    # This fallback reports success on circuits that have no operating point.
    r"transient op",
    re.IGNORECASE,
)
_SINGULAR = re.compile(r"singular matrix:\s*check nodes? (\S+)", re.IGNORECASE)
_WORTH_TELLING = re.compile(r"unrecognized parameter|warning", re.IGNORECASE)
_HARMLESS = re.compile(
    r"gmin|source step|singular matrix|\bp[ds] = 0 is less than w|no dc value|has no value, dc 0|model issue on line",
    re.IGNORECASE,
)
CHATTER = (b"Doing analysis at", b"Reference value", b" Reference value", b"No. of Data Rows")
"""How the lines that every analysis prints begin."""
_MOST_LINES = 6
_CURE = "Check the supplies and the order of pins, or add a .nodeset"


@lru_cache(maxsize=256)  # every analysis prints the same few lines
def _is_failure(line: str) -> bool:
    return _FAILURE.search(line) is not None


def failure(lines: list[str]) -> str | None:
    """What went wrong, in ngspice's words, if anything did."""
    if not any(map(_is_failure, lines)):
        return None
    first = next(index for index, line in enumerate(lines) if _is_failure(line))
    if singular := next(filter(None, map(_SINGULAR.search, lines)), None):
        return f"no operating point: the matrix is singular at {singular[1]}"
    if any("transient op" in line.lower() or "source stepping failed" in line.lower() for line in lines):
        return f"no operating point: Newton iteration, gmin stepping and source stepping all failed. {_CURE}"
    return " | ".join(
        list(dict.fromkeys(" ".join(line.split()) for line in lines[first:] if line.strip()))[:_MOST_LINES]
    )


def without_pauses(lines: list[str]) -> list[str]:
    """For an analysis that was asked to pause, which ngspice reports as it does a failure.

    The reason that it gives may be left over from a difficulty that an earlier analysis overcame.
    """
    pauses = [at for at, line in enumerate(lines) if line.endswith("simulation interrupted")]
    reasons = [at - 1 for at in pauses if lines[at - 1].startswith("doAnalyses:")]
    return [line for at, line in enumerate(lines) if at not in pauses and at not in reasons]


def is_divergence(failure: str) -> bool:
    """Whether a failure is one of convergence, which other tolerances or another first guess may cure."""
    return re.search(r"(?i)no operating point|timestep too small|iteration limit|converge", failure) is not None


def warnings(lines: Iterable[str]) -> list[str]:
    """The messages that a designer should see."""
    return [" ".join(line.split()) for line in lines if _WORTH_TELLING.search(line) and not _HARMLESS.search(line)]
