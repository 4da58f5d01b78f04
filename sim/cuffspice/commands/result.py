"""The base class of every command's result."""

import inspect
import json
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, Generic, TypeVar, get_args

from rich.console import RenderableType

from cuffspice.commands.arguments import PathLike
from cuffspice.records import Record
from cuffspice.report.blocks import Block
from cuffspice.report.columns import csv_text
from cuffspice.report.console import terminal_view
from cuffspice.report.notebook import Page, notebook_view
from cuffspice.report.output import Content, make_folder, write_files
from cuffspice.waivers import Warned

_RecordT = TypeVar("_RecordT", bound=Record)
_COMMON_MEANINGS = {
    "design": "The design's name.",
    "versions": "The versions of cuffspice, ngspice and the libraries that made the result.",
    "exit_status": "The status with which the command would exit.",
    "warnings": "The text of each warning that the design does not waive.",
}


def _public_attributes(result: type) -> dict[str, Any]:
    """Return the types of the public attributes that a class and its bases declare, by name."""
    declared = (item for owner in result.__mro__ for item in inspect.get_annotations(owner).items())
    return {name: annotation for name, annotation in declared if not name.startswith("_")}


def _with_attributes(result: Any) -> str:
    """Return a result's docstring with each attribute's type and meaning: its own, or that of its record's field."""
    head, _, own = inspect.cleandoc(result.__doc__ or "").partition("\n\nAttributes:\n")
    (record,) = get_args(result.__orig_bases__[0])
    meanings = {name: field.description for name, field in getattr(record, "model_fields", {}).items()}
    meanings |= _COMMON_MEANINGS | dict(re.findall(r"(\w+): (.*)", own))
    lines = [head, "", "Attributes:"]
    for name, annotation in _public_attributes(result).items():
        short_type = re.sub(r"(\w+\.)+", "", inspect.formatannotation(annotation))
        lines.append(f"    {name} ({short_type}): {meanings.get(name) or ''}")
    return "\n".join(lines)


class Result(ABC, Generic[_RecordT]):
    """A command's result: as JSON, as a table, in the terminal, and as a summary or a whole page in a notebook.

    A subclass declares its public attributes by annotations. Each that its record has is taken from the record,
    with its docstring. The subclass sets the others, and describes them under `Attributes:`, a line each.
    """

    _name: str
    """The name of its files, without their suffixes."""
    exit_status: int = 0
    warnings: list[str]

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls.__doc__ = _with_attributes(cls)

    def __init__(self, record: _RecordT, inputs: Iterable[Path] = ()) -> None:
        """Wrap a record. Its files are never saved over one of the `inputs`."""
        self._record, self._inputs, self.warnings = record, frozenset(inputs), []
        for name in _public_attributes(type(self)):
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
