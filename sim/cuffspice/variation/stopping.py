"""The outcome of a run that stops once its yield is shown to be on one side of the target."""

from typing import Literal

from cuffspice.records import Record


class EarlyStop(Record):
    """What --stop-early decided. The run's yield intervals are then a confidence sequence's, valid wherever it stopped."""

    decision: Literal["above", "below", "undecided"]
    most_samples: int
    """The number of samples at which it would have stopped undecided."""
