"""Reach lcapy through this module. It is imported only when needed, since that takes two seconds."""

from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

OPPOSITE_TO_SPICE = ("g", "i")
"""The kinds of element whose current lcapy counts the other way."""


@cache
def lcapy() -> Any:
    """Import and return lcapy, without letting it take over how the user's session prints."""
    import sympy

    usual, sympy.init_printing = sympy.init_printing, lambda *_, **__: None
    try:
        import lcapy
    finally:
        sympy.init_printing = usual
    return lcapy


def circuit_of(cards: list[str]) -> Any:
    """Return the lcapy `Circuit` of these cards."""
    circuit = lcapy().Circuit()
    for card in cards:
        circuit.add(card)
    return circuit


def nodal_analysis(cards: list[str]) -> Any:
    """Return lcapy's modified nodal equations in s, unsolved. They are private, so pyproject.toml bounds its version."""
    circuit = circuit_of(cards)
    from lcapy.subnetlist import SubNetlist

    return SubNetlist(circuit, "s").mna


def sign_and_powers(product: Any) -> tuple[int, dict[str, float]]:
    """Split a term of lcapy's matrices into its sign, and the power of each symbol by name."""
    sign, rest = product.as_coeff_Mul()
    return int(sign), {str(base): float(power) for base, power in rest.as_powers_dict().items() if base != 1}


def origin(source: str) -> str:
    """Return the text that keys the cache of what a source file gets from lcapy."""
    return metadata.version("lcapy") + "".join(Path(file).read_text("utf-8") for file in (source, __file__))
