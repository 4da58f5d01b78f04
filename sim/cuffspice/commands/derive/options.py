"""The options of `derive`."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Annotated

from cuffspice.commands.option import Option
from cuffspice.commands.options import DesignArgument, WithProcess, WithSeed
from cuffspice.limits import DEFAULT_TIMEOUT


@dataclass(frozen=True)
class DeriveOptions(WithProcess, WithSeed):
    design: DesignArgument
    _: KW_ONLY
    measure: Annotated[
        str | None, Option("Derive only this measure. By default, all that have an expression.", "NAME")
    ] = None
    keep: Annotated[
        Sequence[str] | None, Option("Keep only these symbols, by name or glob.", "NAMES", repeated=list)
    ] = None
    fix: Annotated[Sequence[str], Option("Give these symbols their values.", "NAMES", repeated=list)] = ()
    null: Annotated[str | None, Option("Solve for the value of this symbol that nulls the output.", "NAME")] = None
    approximate: Annotated[
        float | str | None,
        Option("Keep only the dominant terms, such as to 5%. 0 insists on the exact expression.", "TOLERANCE"),
    ] = None
    band: Annotated[
        Sequence[float | str] | str | None,
        Option(
            "Two frequencies in Hz, between which the dominant terms must hold. Alone, it asks for them to 1%.",
            "LOW,HIGH",
        ),
    ] = None
    first_order: Annotated[bool, Option("Give the response to first order in each symbol's deviation.")] = False
    samples: Annotated[
        int,
        Option(
            "Monte Carlo samples for the sigma of a balanced or a first-order expression; 0 for none.",
            bounds=(0, 100_000),
        ),
    ] = 200
    timeout: Annotated[float, Option("The seconds that the algebra may take.")] = DEFAULT_TIMEOUT
