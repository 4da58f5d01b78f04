"""The result of `electrodes`."""

from collections.abc import Iterable
from typing import Any

from cuffspice.commands.result import Result
from cuffspice.nerve.electrodes.advice import advice
from cuffspice.nerve.electrodes.page import html_page
from cuffspice.nerve.electrodes.record import ArrangementResult, ElectrodesRecord
from cuffspice.nerve.electrodes.text import conditions, tables
from cuffspice.report.blocks import Block, Title


class Electrodes(Result[ElectrodesRecord]):
    """The result of `electrodes`: arrangements of electrodes in one cuff, compared.

    Attributes:
        advice: A line for each aim, naming the arrangements that serve it best.
    """

    _name = "electrodes"
    design: str
    arrangements: dict[str, ArrangementResult]
    advice: list[str]

    def __init__(self, record: ElectrodesRecord) -> None:
        super().__init__(record)
        self.advice = list(advice(record))

    def to_table(self) -> dict[str, list[Any]]:
        """Return a row for each arrangement, with four columns for each ratio."""
        ratios, selectivities = tables(self._record)
        return {"arrangement": list(self.arrangements), **ratios.values(), **selectivities.values()}

    def to_html(self) -> str:
        return html_page(self._record, self.advice)

    def __repr__(self) -> str:
        return f"<Electrodes in {self.design}: {', '.join(self.arrangements)}>"

    def _summary(self) -> Iterable[Block]:
        record = self._record
        return [Title(f"Electrodes in {record.title}"), *conditions(record), *tables(record), *self.advice]
