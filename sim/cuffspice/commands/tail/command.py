"""The function `tail`, and the result that it returns."""

from collections.abc import Iterable
from itertools import count, takewhile
from pathlib import Path
from typing import Any

from cuffspice.arrays import Floats
from cuffspice.commands.arguments import PathLike
from cuffspice.commands.option import takes
from cuffspice.commands.result import Result, run_and_save
from cuffspice.commands.tail.options import TailOptions
from cuffspice.commands.tail.rare.estimate import Outcome
from cuffspice.commands.tail.record import TailResult, WorstCase
from cuffspice.commands.tail.run import estimate_tail
from cuffspice.commands.tail.view import deck_name, draw_columns, html_page, summary
from cuffspice.report.blocks import Block
from cuffspice.report.columns import Table


class Tail(Result[TailResult]):
    """The result of `tail`: the probability of a rare failure, and the worst cases behind it.

    Attributes:
        decks: A deck for each of `worst_cases`, for `ngspice -b`.
    """

    _name = "tail"
    design: str
    measure: str
    outcome: Outcome
    failure_probability: float
    interval: tuple[float, float]
    sigma: float | None
    by_limit: dict[str, float]
    simulations: int
    trusted: bool
    doubts: list[str]
    worst_cases: list[WorstCase]
    decks: list[str]

    def __init__(self, record: TailResult, decks: list[str], terms: Floats, inputs: Iterable[Path]) -> None:
        super().__init__(record, inputs)
        self.decks, self._terms = decks, terms

    def to_table(self) -> dict[str, list[Any]]:
        """Return a row for each draw of each worst case."""
        numbers = [number for number, case in enumerate(self.worst_cases, 1) for _ in case.draws]
        draws = [draw for case in self.worst_cases for draw in case.draws]
        return {"worst_case": numbers, **Table(draw_columns(), draws).values()}

    def to_html(self) -> str:
        return html_page(self._record, self._terms)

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

    def _summary(self) -> Iterable[Block]:
        return summary(self._record)


@takes(TailOptions)
def tail(options: TailOptions) -> Tail:
    """Estimate how rarely one measure misses its limits, by importance sampling. Check the result's `trusted`.

    Returns:
        The probability of failure with its interval, and the likeliest circuits to fail.

    Example:
        >>> result = cuffspice.tail("true-tripole", "eng_gain", max=2 + 5 * 0.001414, budget=600)
        >>> f"{result.failure_probability:.0e}"  # five sigma
        '3e-07'
    """
    design = options.load(options.design)
    with options.open_pool() as pool:
        return run_and_save(lambda: Tail(*estimate_tail(design, options, pool)), options.out)
