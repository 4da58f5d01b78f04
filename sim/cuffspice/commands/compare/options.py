"""The options of `compare`."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Annotated

from cuffspice.commands.option import Option, split_names
from cuffspice.commands.verify.options import JudgingOptions

if TYPE_CHECKING:
    from cuffspice.commands.arguments import DesignLike


@dataclass(frozen=True)
class CompareOptions(JudgingOptions):
    designs: Annotated[
        "Sequence[DesignLike] | Mapping[str, DesignLike]",
        Option(
            "Two or more. DESIGN:NAME=VALUE,NAME=VALUE gives one of them settings, or a process, of its own.",
            "DESIGN DESIGN...",
            "It is a list, or a mapping from labels to designs.",
            repeated=list,
        ),
    ]
    _: KW_ONLY
    measures: Annotated[
        str | Sequence[str],
        Option(
            "Show only these measures. By default, the shared ones.", "NAMES", flag="--measure", repeated=split_names
        ),
    ] = ()
