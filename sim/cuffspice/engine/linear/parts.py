"""The linear elements that stand for a device, and the circuit that they make."""

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

from cuffspice.design.formula import Formula, Symbol, call, total
from cuffspice.design.parameters import TEMPERATURE
from cuffspice.errors import InputError
from cuffspice.netlist.circuit import VALUE, Circuit, Element

LINEARISED = "linearised"
"""The flag of an element whose value holds at the operating point alone."""
WRITTEN = "written"
"""The flag of a gain that is a number in a formula, and so has no name to be a symbol by."""
CHARGE = "charge"
"""The flag of a G whose value is a capacitance, in farads."""
NOISE = "noise"
"""The flag of an I whose value is a power density at 1 Hz, in A²/Hz. It falls as frequency to the power SLOPE."""
NOMINAL_CELSIUS = 27.0
SLOPE = "slope"
SIZE = "size"
"""The key of the device's multiplier m, among a part's values."""


class NotLinear(InputError):
    """An element has no linear form. `reason` says so without the file and the line."""

    def __init__(self, where: str, reason: str) -> None:
        super().__init__(where, reason)
        self.where, self.reason = where, reason

    def __str__(self) -> str:
        return f"{self.where}: {self.reason}."


def refusal(element: Element, why: str) -> NotLinear:
    """The error for one element."""
    return NotLinear(element.where, f"{element.name} cannot be derived: {why}")


class LinearModel(NamedTuple):
    """A circuit of R, L, C, K, V, I, E, F, G and H alone."""

    circuit: Circuit
    linearised: bool = False
    valid_below: Mapping[str, float] = {}
    """For each device whose gate resistance or excess phase it omits, the frequency (Hz) above which that matters."""
    noise_left_out: tuple[str, ...] = ()
    """Devices with a noise source that no part stands for."""

    @property
    def highest(self) -> float:
        """The frequency (Hz) up to which it describes every device."""
        return min(self.valid_below.values(), default=math.inf)


def part(
    device: Element, prefix: str, kind: str, nodes: tuple[str, ...], value: Formula, *flags: str, **values: Formula
) -> Element:
    """A part of a device, whose symbol is such as gm_M1."""
    # The space keeps its key apart from any that a netlist can write.
    return Element(f"{prefix} {device.name}", kind, nodes, device.where, {VALUE: value, **values}, flags=flags)


def temperature_factor(values: Mapping[str, Formula], nominal: float) -> Formula:
    """What an element's tc1 and tc2 make of its value."""
    linear, square = values.get("tc1", 0.0), values.get("tc2", 0.0)
    if linear == 0.0 and square == 0.0:
        return 1.0
    rise = total([Symbol(TEMPERATURE), values.get("dtemp", 0.0), -nominal])
    return call("+", 1.0, call("*", rise, linear if square == 0.0 else call("+", linear, call("*", square, rise))))


def symbol_name(written: str) -> str:
    """The symbol of a parameter, an element or a part."""
    return re.sub(r"\W", "_", written)


def device_of(element: Element) -> str:
    """The name of the netlist's element that this is, or is a part of."""
    return element.name.rpartition(" ")[2]
