"""Define the options of `tail`."""

from dataclasses import KW_ONLY, dataclass
from typing import Annotated

from cuffspice.commands.option import Option
from cuffspice.commands.options import AtOneCorner, DesignArgument, WithCluster, WithDraws, WithProcess


@dataclass(frozen=True)
class TailOptions(WithProcess, AtOneCorner, WithDraws, WithCluster):
    design: DesignArgument
    measure: Annotated[str, Option("The measure whose failures to count.", "NAME", flag="--measure")]
    _: KW_ONLY
    min: Annotated[
        float | str | None, Option("A lower limit to try. Either limit replaces both of the measure's own.", "VALUE")
    ] = None
    max: Annotated[float | str | None, Option("An upper limit to try.", "VALUE")] = None
    budget: Annotated[int, Option("The most runs of ngspice.", bounds=(50, 1_000_000))] = 2000
