"""What a report needs of the design behind it, as plain data, so that a run folder can stand alone."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

from cuffspice.arrays import Floats
from cuffspice.records import Record

Draws: TypeAlias = Callable[[int, int], Mapping[str, Floats]]
"""A function that gives each variable's drawn value, by name, in samples start to stop - 1."""


class Origin(Record):
    """Where a run came from."""

    fingerprint: str | None
    """A hash of all that decides a sample. The first release recorded none."""
    sample_command: str
    """The command that writes a sample's deck, once its number is appended."""
    setups: dict[str, dict[str, Any]]
    """The keys of each measure, for its plot."""
