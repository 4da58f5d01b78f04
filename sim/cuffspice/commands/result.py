"""The base class of every command's result."""

import json
from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, Generic, TypeVar

from rich.console import RenderableType

from cuffspice.commands.arguments import PathLike
from cuffspice.commands.result_docs import ListsAttributes, public_attributes
from cuffspice.records import Record
from cuffspice.report.blocks import Block
from cuffspice.report.columns import csv_text
from cuffspice.report.console import terminal_view
from cuffspice.report.notebook import Page, notebook_view
from cuffspice.report.output import Content, make_folder, write_files
from cuffspice.waivers import Warned

_RecordT = TypeVar("_RecordT", bound=Record)


class Result(Generic[_RecordT], metaclass=ListsAttributes):
    """A command's result: as JSON, as a table, in the terminal, and as a summary or a whole page in a notebook.

    A subclass declares its public attributes by annotations. Each that its record has is taken from the record,
    with its docstring. The subclass sets the others, and describes them under `Attributes:`, a line each.
    """

    _name: str
    """The name of its files, without their suffixes."""
    exit_status: int = 0
    warnings: list[str]

    def __init__(self, record: _RecordT, inputs: Iterable[Path] = ()) -> None:
        """Wrap a record. Its files are never saved over one of the `inputs`."""
        self._record, self._inputs, self.warnings = record, frozenset(inputs), []
        for name in public_attributes(type(self)):
            if hasattr(record, name):
                setattr(self, name, getattr(record, name))
        self.warnings = record.coded_warnings if isinstance(record, Warned) else list(self.warnings)

    def to_json(self) -> str:
        """Return what --json prints."""
        return self._record.to_json()

    def to_dict(self) -> dict[str, Any]:
        """Return what --json prints, parsed."""
        return dict(json.loads(self.to_json()))

    @abstractmethod
    def to_table(self) -> dict[str, list[Any]]:
        """Return the main figures as columns by name, as `pandas.DataFrame` takes them."""

    @abstractmethod
    def to_html(self) -> str:
        """Return the report, as one page that needs no network."""

    @abstractmethod
    def _summary(self) -> Iterable[Block]:
        """Return what the terminal and a notebook show."""

    def save(self, folder: PathLike) -> None:
        """Write the files that --out gives: the page, the JSON and the table."""
        self._save_with(folder, {f"{self._name}.csv": csv_text(self.to_table())})

    def _save_with(self, folder: PathLike, data: Mapping[str, Content]) -> None:
        """Write NAME.json, the `data` and NAME.html."""
        files = {f"{self._name}.json": self.to_json() + "\n", **data, f"{self._name}.html": self.to_html()}
        write_files(Path(folder), files, self._inputs)

    def page(self) -> Page:
        """Return the whole report, for a notebook to show in place of the summary."""
        return Page(self.to_html())

    def __rich__(self) -> RenderableType:
        return terminal_view(self._summary())

    def _repr_html_(self) -> str:
        return notebook_view(self._summary(), self.warnings)


_ResultT = TypeVar("_ResultT", bound=Result[Any])


def run_and_save(run: Callable[[], _ResultT], out: PathLike | None) -> _ResultT:
    """Run a command, and save its result if `out` is given. A bad folder is refused before it can cost a whole run."""
    if out is None:
        return run()
    make_folder(Path(out))
    result = run()
    result.save(out)
    return result
