"""The options of `reproduce`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from cuffspice.commands.option import Option
from cuffspice.commands.options import WithSeed, WithWorkers


@dataclass(frozen=True)
class ReproduceOptions(WithSeed, WithWorkers):
    only: Annotated[
        str | Sequence[str],
        Option(
            "A source (gouyet, soulier, sahin, lu or thesis), a claim's id, or a glob of ids. By default all claims run.",
            "[CLAIMS]...",
            repeated=list,
        ),
    ] = ()
