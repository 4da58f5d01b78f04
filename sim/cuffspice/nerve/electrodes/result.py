"""The result of `electrodes`."""

from typing import Any

from rich.console import Group

from cuffspice.commands.result import Result
from cuffspice.nerve.electrodes.record import ElectrodesRecord
from cuffspice.nerve.electrodes.text import advice, columns, terminal_view


class Electrodes(Result[ElectrodesRecord]):
    """The result of `electrodes`. `arrangements` mirrors that key of electrodes.json."""

    def __init__(self, record: ElectrodesRecord) -> None:
        super().__init__("electrodes", record)
        self.design = record.design
        self.arrangements = record.arrangements
        self.advice = list(advice(record))

    def to_table(self) -> dict[str, list[Any]]:
        """A row for each arrangement."""
        return columns(self._record)

    def to_html(self) -> str:
        """What electrodes.html holds."""
        from cuffspice.nerve.electrodes.page import html_page

        return html_page(self._record)

    def __repr__(self) -> str:
        return f"<Electrodes in {self.design}: {', '.join(self.arrangements)}>"

    def __rich__(self) -> Group:
        return terminal_view(self._record)
