"""Find the numbers in a deck that change when some parameters do."""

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

_KEYS_THAT_KEEP_SIGN = ("w", "l", "m", "area", "scale", "mulu0")


class Slot(NamedTuple):
    """A slot is one number in a deck. `command`, then the number, changes it in a loaded circuit; with none, it takes a reload."""

    label: str
    formula: Formula
    command: str | None = None
    keeps_sign: bool = False


class Slots:
    """The slots that depend on the `changing` parameters."""

    def __init__(self, circuit: Circuit, names: DeckNames, changing: Iterable[str]) -> None:
        self._circuit, dependents = circuit, circuit.dependents(changing)
        candidates = _all_slots(circuit, names, dependents) if dependents else ()
        self.slots = [slot for slot in candidates if dependents & symbols(slot.formula)]
        self._signs = np.array([np.sign(evaluate(s.formula, circuit.nominal)) * s.keeps_sign for s in self.slots])

    def table(self, values: Mapping[str, Number], count: int) -> NDArray[np.float64]:
        """Return the slots' values, with one row for each sample."""
        table = np.empty((count, len(self.slots)))
        for column, slot in enumerate(self.slots):
            table[:, column] = evaluate(slot.formula, values)
        return table

    def moved_by(self, name: str) -> list[Slot]:
        dependents = self._circuit.dependents([name])
        return [slot for slot in self.slots if dependents & symbols(slot.formula)]

    def problems(self, table: NDArray[np.float64]) -> dict[int, str]:
        """Return why each row describes no real circuit, as with a negative resistor from a wide normal draw. Good rows are left out."""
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
    device = element.device
    for key, formula in element.values.items():
        if key == VALUE:
            yield Slot(element.name, formula, f"alter @{name}[{device.value}] = ", device.is_passive_part)
        else:
            command = f"alter @{name}[{key}] = " if key in ("delvto", "mulu0") else None
            yield Slot(f"{element.name}.{key}", formula, command, key in _KEYS_THAT_KEEP_SIGN)
    if element.waveform:
        yield from (Slot(f"the waveform of {element.name}", argument) for argument in element.waveform.arguments)
    if element.behaviour:
        for parameter in sorted(symbols(element.behaviour.formula)):
            yield Slot(f"a parameter of {element.name}", Symbol(parameter))
