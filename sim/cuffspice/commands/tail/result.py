"""The result of `tail`."""

from itertools import count, takewhile
from pathlib import Path
from typing import Any

from rich.console import Group

from cuffspice.commands.arguments import PathLike
from cuffspice.commands.result import Result
from cuffspice.commands.tail.record import TailResult, TailRun
from cuffspice.commands.tail.text import deck_name, tail_view


class Tail(Result[TailResult]):
    """The result of `tail`. Its attributes mirror keys of tail.json; `decks` has a deck for each of `worst_cases`."""

    def __init__(self, run: TailRun) -> None:
        super().__init__("tail", result := run.result, run.inputs)
        self._run = run
        self.design = result.design
        self.measure = result.measure
        self.outcome = result.outcome
        self.failure_probability = result.failure_probability
        self.interval = result.interval
        self.sigma = result.sigma
        self.by_limit = result.by_limit
        self.simulations = result.simulations
        self.trusted = result.trusted
        self.doubts = result.doubts
        self.worst_cases = result.worst_cases
        self.decks = run.decks

    def to_table(self) -> dict[str, list[Any]]:
        """A row for each draw of each worst case."""
        cases = enumerate(self.worst_cases, 1)
        rows = [{"worst_case": number, **dict(draw)} for number, case in cases for draw in case.draws]
        return {
            key: [row[key] for row in rows]
            for key in ("worst_case", "name", "device", "sigmas", "nominal", "value", "unit")
        }

    def to_html(self) -> str:
        """What tail.html holds."""
        from cuffspice.commands.tail.page import tail_page

        return tail_page(self._run)

    def save(self, folder: PathLike) -> None:
        """Write tail.html, tail.json, and worst-case-1.cir onward."""
        decks = {deck_name(number): deck for number, deck in enumerate(self.decks, 1)}
        self._save_with(folder, decks)
        # An earlier run's further decks would pass for this one's.
        for stale in takewhile(Path.is_file, (Path(folder, deck_name(number)) for number in count(len(decks) + 1))):
            if stale.resolve() not in self._inputs:
                stale.unlink()

    def __repr__(self) -> str:
        doubted = "" if self.trusted else ", not to be trusted"
        return f"<Tail of {self.design} {self.measure}: {self.failure_probability:.3g}{doubted}>"

    def __rich__(self) -> Group:
        return tail_view(self._record)
