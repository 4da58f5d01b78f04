"""The numbers in a deck that change when some parameters do."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cuffspice.design.formula import Formula, Number, Symbol, evaluate, symbols
from cuffspice.design.parameters import TEMPERATURE
from cuffspice.netlist.bins import SIZES
from cuffspice.netlist.circuit import VALUE, Circuit, Element
from cuffspice.netlist.deck import DeckWriter
from cuffspice.netlist.names import DeckNames

_SIZES = ("w", "l", "m", "area", "scale")


class Slot(NamedTuple):
    """One number. `command`, followed by the number, changes it in a loaded circuit; without one, it takes a reload."""

    label: str
    formula: Formula
    command: str | None = None
    keeps_sign: bool = False


class Slots:
    """Every number that depends on the given parameters."""

    def __init__(self, circuit: Circuit, names: DeckNames, changing: Iterable[str]) -> None:
        self._circuit, dependents = circuit, circuit.dependents(changing)
        self.slots = (
            [slot for slot in _all_slots(circuit, names, dependents) if dependents & symbols(slot.formula)]
            if dependents
            else []
        )
        self._signs = np.array([np.sign(evaluate(s.formula, circuit.nominal)) * s.keeps_sign for s in self.slots])

    def table(self, values: Mapping[str, Number], count: int) -> NDArray[np.float64]:
        """Their values, one row to a sample."""
        table = np.empty((count, len(self.slots)))
        for column, slot in enumerate(self.slots):
            table[:, column] = evaluate(slot.formula, values)
        return table

    def moved_by(self, name: str) -> list[Slot]:
        """Those that depend on one of the parameters."""
        dependents = self._circuit.dependents([name])
        return [slot for slot in self.slots if dependents & symbols(slot.formula)]

    def problems(self, table: NDArray[np.float64]) -> dict[int, str]:
        """The rows that describe no real circuit, such as a negative resistor from a wide normal draw, and why."""
        with np.errstate(invalid="ignore"):
            bad = ~np.isfinite(table) | ((table * self._signs <= 0) & (self._signs != 0))
        return {
            int(row): f"{self.slots[column].label} would be {table[row, column]:.4g}, which is not physical"
            for row, column in zip(*np.nonzero(bad), strict=True)
        }


def _all_slots(circuit: Circuit, names: DeckNames, changing: set[str]) -> Iterator[Slot]:
    yield Slot(TEMPERATURE, Symbol(TEMPERATURE), "option temp=")
    for element in circuit.elements:
        yield from _element_slots(element, names.elements[element.key])
    # A size that changes may take its transistor to another bin, which only a new deck can do.
    sizes = (x for element in circuit.elements if element.model for key, x in element.values.items() if key in SIZES)
    keeps_bins = not any(changing & symbols(size) for size in sizes)
    for name, model in DeckWriter(circuit, names, circuit.nominal).models().items():
        for key, formula in model.values.items():
            if not isinstance(formula, float):
                alterable = keeps_bins and model.type in ("nmos", "pmos") and key.isascii() and key.isidentifier()
                yield Slot(f"{model.name}.{key}", formula, f"altermod @{name}[{key}] = " if alterable else None)
    for hint in circuit.hints:
        if hint.keyword == ".ic":  # a .nodeset is only a first guess, so its nominal value serves every sample
            yield Slot(f"v({hint.node})", hint.value)


def _element_slots(element: Element, name: str) -> Iterator[Slot]:
    for key, formula in element.values.items():
        if key == VALUE:
            yield Slot(element.name, formula, f"alter @{name}[{element.device.value}] = ", element.kind in "rcl")
        else:
            command = f"alter @{name}[{key}] = " if key in ("delvto", "mulu0") else None
            yield Slot(f"{element.name}.{key}", formula, command, key in (*_SIZES, "mulu0"))
    for argument in element.waveform.arguments if element.waveform else ():
        yield Slot(f"the waveform of {element.name}", argument)
    for parameter in sorted(symbols(element.behaviour.formula)) if element.behaviour else ():
        yield Slot(f"a parameter of {element.name}", Symbol(parameter))
