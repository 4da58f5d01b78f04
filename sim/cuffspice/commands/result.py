"""What every command's result can do."""

import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, Generic, TypeVar

from rich.console import RenderableType

from cuffspice.commands.arguments import PathLike
from cuffspice.records import Record
from cuffspice.report.columns import csv_text
from cuffspice.report.notebook import Page, summary
from cuffspice.report.output import Content, make_folder, write_files
from cuffspice.waivers import Warned

_RecordT = TypeVar("_RecordT", bound=Record)


class Result(ABC, Generic[_RecordT]):
    """A command's result: as JSON, as a table, in the terminal, and as a summary or a whole page in a notebook."""

    def __init__(self, name: str, record: _RecordT, inputs: Iterable[Path] = ()) -> None:
        """`name` is that of its files, which are saved over none of the `inputs`."""
        self._name, self._record, self._inputs = name, record, frozenset(inputs)
        self.exit_status: int = getattr(record, "exit_status", 0)
        self.warnings: list[str] = (
            record.coded_warnings if isinstance(record, Warned) else list(getattr(record, "warnings", ()))
        )

    def to_json(self) -> str:
        """What --json prints."""
        return self._record.to_json()

    def to_dict(self) -> dict[str, Any]:
        """What --json prints, parsed."""
        return dict(json.loads(self.to_json()))

    @abstractmethod
    def to_table(self) -> dict[str, list[Any]]:
        """The main figures as columns by name, as `pandas.DataFrame` takes them."""

    @abstractmethod
    def to_html(self) -> str:
        """The report, as one page that needs no network."""

    def save(self, folder: PathLike) -> None:
        """Write the files that --out gives: the page, the JSON and the table."""
        self._save_with(folder, {f"{self._name}.csv": csv_text(self.to_table())})

    def _save_with(self, folder: PathLike, data: Mapping[str, Content]) -> None:
        """Write NAME.json, the `data` and NAME.html."""
        files = {f"{self._name}.json": self.to_json() + "\n", **data, f"{self._name}.html": self.to_html()}
        write_files(Path(folder), files, self._inputs)

    def page(self) -> Page:
        """The whole report, for a notebook to show in place of the summary."""
        return Page(self.to_html())

    @abstractmethod
    def __rich__(self) -> RenderableType: ...

    def _repr_html_(self) -> str:
        return summary(self.__rich__(), self.warnings)


_ResultT = TypeVar("_ResultT", bound=Result[Any])


def run_and_save(run: Callable[[], _ResultT], out: PathLike | None) -> _ResultT:
    """Run a command, and save its result if `out` is given. A bad folder is refused before it can cost a whole run."""
    if out is None:
        return run()
    make_folder(Path(out))
    result = run()
    result.save(out)
    return result
