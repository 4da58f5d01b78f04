"""A device is modelled by linear elements, its parts. This module names and flags them."""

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
    """A circuit has no linear form, because of the `element` of that name if one is given.

    Attributes:
        cause: The element and what is wrong with it, for a message about something other than `derive`.
        reason: The whole message, without the file and the line.
    """

    def __init__(self, where: str, why: str, element: str = "") -> None:
        super().__init__(where, why, element)
        self.where = where
        self.cause = f"{element}: {why}" if element else why
        self.reason = f"{element} cannot be derived: {why}" if element else why

    def __str__(self) -> str:
        return f"{self.where}: {self.reason}."


def refusal(element: Element, why: str) -> NotLinear:
    """Return the error for an element that has no linear form."""
    return NotLinear(element.where, why, element.name)


class LinearModel(NamedTuple):
    """A linear model is a circuit of R, L, C, K, V, I, E, F, G and H alone."""

    circuit: Circuit
    linearised: bool = False
    valid_below: Mapping[str, float] = {}
    """For each device whose gate resistance or excess phase it omits, the frequency (Hz) above which that matters."""
    noise_left_out: tuple[str, ...] = ()
    """The devices that have a noise source for which no part stands."""

    @property
    def highest(self) -> float:
        """The frequency (Hz) up to which it describes every device."""
        return min(self.valid_below.values(), default=math.inf)


def part(
    device: Element, prefix: str, kind: str, nodes: tuple[str, ...], value: Formula, *flags: str, **values: Formula
) -> Element:
    """Return a part of a device, whose symbol is such as gm_M1."""
    # The space keeps its key apart from any that a netlist can write.
    return Element(f"{prefix} {device.name}", kind, nodes, device.where, {VALUE: value, **values}, flags=flags)


def temperature_factor(values: Mapping[str, Formula], nominal: float) -> Formula:
    """Return the factor by which an element's tc1 and tc2 change its value. `nominal` is in Celsius."""
    linear, square = values.get("tc1", 0.0), values.get("tc2", 0.0)
    if linear == 0.0 and square == 0.0:
        return 1.0
    rise = total([Symbol(TEMPERATURE), values.get("dtemp", 0.0), -nominal])
    return call("+", 1.0, call("*", rise, linear if square == 0.0 else call("+", linear, call("*", square, rise))))


def symbol_name(written: str) -> str:
    """Return the symbol of a parameter, an element or a part."""
    return re.sub(r"\W", "_", written)


def device_of(element: Element) -> str:
    """Return the name of the netlist's element that this is, or is a part of."""
    return element.name.rpartition(" ")[2]


def is_part(name: str) -> bool:
    """Return whether a name or a key is that of a device's part, and not of an element of the netlist."""
    return " " in name
