"""What is asked of `derive`, in a form that can be sent to its child process."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cuffspice.arrays import Floats, Phasors
from cuffspice.engine.linear.equations import Equations
from cuffspice.errors import InputError
from cuffspice.measures.small_signal import Derivable

DEFAULT_TOLERANCE = 0.01
BALANCED = (
    "the unwanted response cancels, so the rejection is infinite. Only a mismatch in the kept symbols would limit it"
)
CANCELS = "the response cancels to rounding error"
LEFT_OUT = "left to the derive command"
_LARGEST_TOLERANCE = 0.5
_MOST_EXACT_TERMS = 5000


@dataclass(frozen=True)
class DeriveRequest:
    """What to derive. `approximate` is a relative tolerance: 0 for exact, and None for exact if that is short enough."""

    keep: Sequence[str] | None = None
    fix: Sequence[str] = ()
    null: str | None = None
    approximate: float | None = None
    band: tuple[float, float] | None = None
    first_order: bool = False
    samples: int = 200
    """How many samples give the sigma of a balanced or a first-order expression."""
    seed: int = 1
    is_asked: bool = False
    """Whether the tolerance is the user's own."""
    names_are_checked: bool = False
    usable_terms: int = _MOST_EXACT_TERMS
    usable_noise_terms: int = _MOST_EXACT_TERMS
    patience: float = math.inf
    """The CPU time, in s, after which no further measure is begun."""

    def __post_init__(self) -> None:
        if self.approximate is not None and not 0 <= self.approximate <= _LARGEST_TOLERANCE:
            raise InputError("--approximate: give a tolerance from 0 to 50%, such as 5% or 0.05.")
        if self.band and (self.approximate == 0 or self.null or self.first_order):
            raise InputError(
                "--band says where an approximation must hold. An exact expression holds everywhere, and a first-order "
                "one at the measure's own frequency: drop --band."
            )
        if self.first_order and (self.null or self.approximate is not None):
            raise InputError("--first-order is an approximation of its own. Drop --null and --approximate.")
        if self.approximate and self.null:
            raise InputError(
                "--null needs the exact expression, since a null lies in the small terms. Drop --approximate."
            )

    def most_exact_terms(self, kind: str = "gain") -> float:
        """Return the number of terms past which the exact expression gives way to an approximate one."""
        is_open = self.approximate is None and self.keep is None and not (self.fix or self.null or self.first_order)
        return (self.usable_noise_terms if kind == "noise" else self.usable_terms) if is_open else math.inf


class Subject(NamedTuple):
    """A measure, its circuit's equations, and the band (Hz) in which an approximation must hold."""

    measure: Derivable
    equations: Equations
    band: tuple[float, float]
    cancels: bool = False
    """Whether a response of the linearised circuit is only rounding error."""
    whole: Phasors | None = None
    """Where blocks stand for vendors' models: the curve of the circuit without them, on `grid`."""
    held: Mapping[str, str] = {}
    """The symbols that take their values, since the algebra cannot follow them, and how that showed."""

    @property
    def grid(self) -> Floats:
        """The frequencies in Hz at which an approximation is tested, ten a decade."""
        low, high = self.band
        return np.geomspace(low, high, 1 + math.ceil(10 * math.log10(high / low))) if low else np.zeros(1)
