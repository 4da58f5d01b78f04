"""The outcome of a run that stops once its yield is shown to be on one side of the target."""

from typing import Literal

from cuffspice.records import Record


class EarlyStop(Record):
    """With this, every yield interval of the run is a confidence sequence's: valid wherever the run stopped."""

    decision: Literal["above", "below", "undecided"]
    most_samples: int
    """Where it would have stopped undecided."""
