"""The range checks that the tissue models share."""

import math

from cuffspice.errors import InputError

# Lengths that differ by less than this are equal: 9.75 mm + 0.25 mm must fit in 10 mm.
ROUNDING = 1e-12


def mm(length: float) -> str:
    return f"{length * 1e3:.6g} mm"


def microns(length: float) -> str:
    return f"{length * 1e6:.4g} µm"


def require_between(name: str, value: float, low: float, high: float, unit: str) -> None:
    if not low <= value <= high:
        suffix = f" {unit}" if unit else ""
        raise InputError(f"{name} is {value:g}{suffix}: it must be from {low:g} to {high:g}{suffix}.")


def require_length(name: str, value: float, low: float, high: float) -> None:
    """Refuse a length outside a closed range. The usual cause is millimetres given as metres."""
    if not low - ROUNDING <= value <= high + ROUNDING:
        raise InputError(f"{name} is {mm(value)}: it must be from {mm(low)} to {mm(high)}. Bare numbers are metres.")


def require_finite(name: str, value: float) -> None:
    if not math.isfinite(value):
        raise InputError(f"{name} is {value}: it must be a finite number.")
