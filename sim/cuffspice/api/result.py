"""What every command's result can do."""

import html
import json
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

from cuffspice.results.record import Record

if TYPE_CHECKING:
    from rich.console import RenderableType


class Result(ABC):
    """A command's result: as JSON, as a table, in the terminal, and as a page in a notebook."""

    def __init__(self, record: Record) -> None:
        self._record = record

    def to_json(self) -> str:
        """What --json prints."""
        return self._record.to_json()

    def to_dict(self) -> dict[str, Any]:
        """The same, parsed."""
        return dict(json.loads(self.to_json()))

    @abstractmethod
    def to_table(self) -> dict[str, list[Any]]:
        """The main figures as columns by name, as `pandas.DataFrame` takes them."""

    @abstractmethod
    def to_html(self) -> str:
        """The report, as one page that needs no network."""

    @abstractmethod
    def __rich__(self) -> "RenderableType": ...

    def _repr_html_(self) -> str:
        return f'<iframe srcdoc="{html.escape(self.to_html())}" style="width: 100%; height: 40em; border: 0"></iframe>'
