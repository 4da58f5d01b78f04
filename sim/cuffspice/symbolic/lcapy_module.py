"""lcapy itself. It is imported only when needed, since that takes two seconds."""

from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

OPPOSITE_TO_SPICE = "gi"
"""The kinds of element whose current lcapy counts the other way."""


@cache
def lcapy() -> Any:
    """The module, which is kept from taking over how the user's session prints."""
    import sympy

    usual, sympy.init_printing = sympy.init_printing, lambda *_, **__: None
    try:
        import lcapy
    finally:
        sympy.init_printing = usual
    return lcapy


def circuit_of(cards: list[str]) -> Any:
    """An lcapy `Circuit`."""
    circuit = lcapy().Circuit()
    for card in cards:
        circuit.add(card)
    return circuit


def nodal_analysis(cards: list[str]) -> Any:
    """lcapy's modified nodal equations in s, unsolved. Its matrices are private, so pyproject.toml bounds its version."""
    circuit = circuit_of(cards)
    from lcapy.subnetlist import SubNetlist

    return SubNetlist(circuit, "s").mna


def origin(source: str) -> str:
    """What a result that this source file gets from lcapy depends on."""
    return metadata.version("lcapy") + "".join(Path(file).read_text("utf-8") for file in (source, __file__))
