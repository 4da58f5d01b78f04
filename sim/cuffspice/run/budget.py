"""Count a search's runs of ngspice against its budget, and divide that among its stages."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from cuffspice.engine.progress import Progress, silent


class BudgetExhausted(Exception):
    """The runs allowed for this stage are used up."""


@dataclass
class Budget:
    """A budget allows a `total` of runs, and shows how many are `used` as progress under its `title`."""

    total: int
    title: str = ""
    progress: Progress = silent
    used: int = 0
    was_short: bool = False
    """Whether any stage has run out."""
    _stage_end: float = math.inf

    @property
    def left(self) -> int:
        """The number of runs that the present stage may still make."""
        return int(min(self.total, self._stage_end)) - self.used

    def spend(self, count: int) -> None:
        """Count runs that are about to be made. Raise BudgetExhausted if the stage has not that many left."""
        if count > self.left:
            self.was_short = True
            raise BudgetExhausted
        self.used += count

    def report(self, done: int, count: int) -> None:
        """Show the progress, when `done` of the last `count` runs that were spent have finished."""
        self.progress(self.title, self.used - count + done, self.total)

    @contextmanager
    def limited_to(self, end: float) -> Iterator[None]:
        """Refuse any run within the block that would take `used` past `end`."""
        outer, self._stage_end = self._stage_end, end
        try:
            yield
        finally:
            self._stage_end = outer

    @contextmanager
    def stage(self, share: float = 1.0) -> Iterator[None]:
        """Run a block that ends quietly once it has used this share of the runs that are left."""
        with self.limited_to(self.used + math.ceil(share * self.left)), suppress(BudgetExhausted):
            yield
