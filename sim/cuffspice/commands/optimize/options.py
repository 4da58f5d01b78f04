"""Define the options of `optimize`."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Annotated

from cuffspice.commands.option import Option
from cuffspice.commands.options import DesignArgument, WithCluster, WithProcess, WithSeed
from cuffspice.limits import MAX_BUDGET, MIN_BUDGET


@dataclass(frozen=True)
class OptimizeOptions(WithProcess, WithSeed, WithCluster):
    design: DesignArgument
    _: KW_ONLY
    budget: Annotated[
        int | None,
        Option(
            "The most runs of the search, not of the verify that confirms it: the design's own, or 3000.",
            bounds=(MIN_BUDGET, MAX_BUDGET),
        ),
    ] = None
    trade_off: Annotated[
        str | Mapping[str, object] | None,
        Option(
            "Also trace the objective against one measure's limit, as in supply_current=10u..40u:5.", "MEASURE=VALUES"
        ),
    ] = None
