"""Hold a derived measure, with what it takes to check it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from cuffspice.arrays import Floats, Phasors
from cuffspice.commands.derive.moved import Binding
from cuffspice.commands.derive.record import DerivedMeasure
from cuffspice.commands.derive.request import Subject

DEVIATION = "d_"
"""The prefix of a symbol's name in a first-order expression."""


class Solved(NamedTuple):
    """This is a measure's expression. `bindings` has the symbols to check: its own, and those it claims have no effect."""

    measure: DerivedMeasure
    subject: Subject
    expression: Any
    bindings: dict[str, Binding]

    @property
    def frequencies(self) -> Floats:
        """The ends of the band in which the expression must hold, in Hz."""
        return np.unique(self.measure.approximation.band if self.measure.approximation else self.subject.band)

    def curve(self, moved: Mapping[str, float], frequencies: Floats | None = None) -> Phasors:
        """Return the expression's curve in the form that `curve_of` gives, with some symbols at other values."""
        from cuffspice.symbolic.numbers import value_of  # late: it brings in sympy

        values: dict[str, complex] = {**self.measure.symbols, **moved}
        if self.measure.first_order:
            for name, value in moved.items():
                nominal = self.bindings[name].value
                values[DEVIATION + name] = (value - nominal) / (nominal or 1)
        expression = 1 / self.expression if self.subject.measure.kind == "rejection" else self.expression
        points = (self.frequencies if frequencies is None else frequencies).tolist()
        return np.array([value_of(expression, values | {"s": 2j * np.pi * hertz}) for hertz in points], complex)


class Solutions(NamedTuple):
    """These hold, by measure, each expression that was found and the reason for each that was not."""

    solved: dict[str, Solved]
    not_derived: dict[str, str]
