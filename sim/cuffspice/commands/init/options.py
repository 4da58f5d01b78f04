"""The options of `init`."""

from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Annotated

from cuffspice.commands.option import Option, Options

if TYPE_CHECKING:
    from cuffspice.commands.arguments import DesignLike, PathLike


@dataclass(frozen=True)
class InitOptions(Options):
    name: Annotated["PathLike", Option("The folder to make. It must be new or empty.")]
    _: KW_ONLY
    source: Annotated[
        "DesignLike", Option("The design to copy, with the files that it uses.", "DESIGN", flag="--from")
    ] = "preamp"
    netlist: Annotated[
        "PathLike | None",
        Option(
            "Write the design from this SPICE bench instead. Its comments list what could not be carried over.", "BENCH"
        ),
    ] = None
