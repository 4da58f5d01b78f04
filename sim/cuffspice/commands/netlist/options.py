"""The options of `netlist`, and of `to_lcapy`."""

from dataclasses import KW_ONLY, dataclass
from typing import Annotated

from cuffspice.commands.option import Option
from cuffspice.commands.options import AtOneCorner, DesignArgument, OfOneSample, WithProcess


@dataclass(frozen=True)
class DeckOptions(WithProcess, AtOneCorner, OfOneSample):
    design: DesignArgument


@dataclass(frozen=True)
class LcapyOptions(WithProcess):
    design: DesignArgument
    _: KW_ONLY
    measure: Annotated[
        str | None,
        Option("The sources take the weights of this measure's input, under its `set`. By default each is a symbol."),
    ] = None
    symbols: Annotated[
        bool, Option("Make each element's value a symbol of its name, and not a number in SI units.")
    ] = False
