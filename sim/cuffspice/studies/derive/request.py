"""What is asked of `derive`, in a form that can be sent to its child process."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from cuffspice.engine.linear.equations import Equations
from cuffspice.errors import InputError
from cuffspice.measures.small_signal import Derivable

DEFAULT_TOLERANCE = 0.01
BALANCED = "the unwanted response cancels, so the rejection is infinite"
CANCELS = "the response cancels to rounding error"
LEFT_OUT = "left to the derive command"
_LARGEST_TOLERANCE = 0.5
_MOST_EXACT_TERMS = 5000


@dataclass(frozen=True)
class DeriveRequest:
    """`approximate` is a relative tolerance: 0 for exact, and None for exact where that is of a usable length."""

    keep: Sequence[str] | None = None
    fix: Sequence[str] = ()
    null: str | None = None
    approximate: float | None = None
    band: tuple[float, float] | None = None
    usable_terms: int = _MOST_EXACT_TERMS
    patience: float = math.inf
    """The CPU time, in s, after which no further measure is begun."""

    def __post_init__(self) -> None:
        if self.approximate is not None and not 0 <= self.approximate <= _LARGEST_TOLERANCE:
            raise InputError("--approximate: give a tolerance from 0 to 50%, such as 5% or 0.05.")
        if self.approximate and self.null:
            raise InputError(
                "--null needs the exact expression, since a null lies in the small terms. Drop --approximate."
            )

    @property
    def most_exact_terms(self) -> float:
        """Past this, the exact expression gives way to an approximate one."""
        is_open = self.approximate is None and self.keep is None and not self.fix and not self.null
        return self.usable_terms if is_open else math.inf


class Subject(NamedTuple):
    """A measure, its circuit's equations, and the band (Hz) in which an approximation must hold."""

    measure: Derivable
    equations: Equations
    band: tuple[float, float]
