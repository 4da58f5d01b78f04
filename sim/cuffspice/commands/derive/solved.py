"""A derived measure, with what it takes to check it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from cuffspice.arrays import Floats, Phasors
from cuffspice.commands.derive.moved import Binding
from cuffspice.commands.derive.record import DerivedMeasure
from cuffspice.commands.derive.request import Subject

DEVIATION = "d_"
"""What a symbol's name is given in a first-order expression."""


class Solved(NamedTuple):
    """`origins` has the symbols to be checked: its own, and those that it claims to have no effect."""

    measure: DerivedMeasure
    subject: Subject
    expression: Any
    origins: dict[str, Binding]

    @property
    def frequencies(self) -> Floats:
        """Hz: the ends of the band in which it must hold."""
        return np.unique(self.measure.approximation.band if self.measure.approximation else self.subject.band)

    def curve(self, moved: Mapping[str, float], frequencies: Floats | None = None) -> Phasors:
        """As `curve_of` gives it, with some symbols at other values."""
        from cuffspice.symbolic.numbers import value_of  # late: it brings in sympy

        values: dict[str, complex] = {**self.measure.symbols, **moved}
        if self.measure.first_order:
            values |= {
                DEVIATION + name: (x - self.origins[name].value) / (self.origins[name].value or 1)
                for name, x in moved.items()
            }
        is_rejection = self.subject.measure.kind == "rejection"
        expression = 1 / self.expression if is_rejection else self.expression
        points = self.frequencies if frequencies is None else frequencies
        return np.array(
            [value_of(expression, values | {"s": 2j * np.pi * hertz}) for hertz in points.tolist()], complex
        )


class Solutions(NamedTuple):
    """By measure: those that have an expression, and for the others why not."""

    solved: dict[str, Solved]
    not_derived: dict[str, str]
