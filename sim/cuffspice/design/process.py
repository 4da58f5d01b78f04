"""A process description: its model files, corners, devices and statistics."""

import os
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Annotated, Self

from pydantic import model_validator

from cuffspice.design.builtins import MODELS, find_named
from cuffspice.design.spread import Spread
from cuffspice.design.table import (
    FORMAT,
    Distinct,
    FormatVersion,
    FormulaField,
    Name,
    Names,
    NotNegative,
    Positive,
    Real,
    Table,
    read_table,
)
from cuffspice.errors import InputError, suggest
from cuffspice.files import find_file


class Location(Table):
    """Where the model files are, when they are not beside the description."""

    environment: Name | None = None
    package: Name | None = None
    hint: str = ""


class ProcessCorner(Table):
    """The library sections and the .param values of one corner."""

    sections: Names
    parameters: dict[str, Real] = {}


class ProcessDevice(Table):
    """What a role such as `nmos` stands for. `avt` (V) and `abeta` are the sigmas of a 1 µm² pair."""

    name: Name
    inner: Name | None = None
    defaults: dict[str, FormulaField] = {}
    min_width: Positive | None = None
    max_width: Positive | None = None
    min_length: Positive | None = None
    max_length: Positive | None = None
    avt: NotNegative = 0.0
    abeta: NotNegative = 0.0
    length_offset: Real = 0.0
    width_offset: Real = 0.0


class Statistics(Table):
    """Global variation, as draws on the library's own parameters."""

    sections: Names = ()
    parameters: dict[str, Real] = {}
    vary: dict[str, Spread] = {}


class ProcessFile(Table):
    """A process description as written. docs/processes.md describes each key."""

    format: FormatVersion = FORMAT
    title: str
    notice: str = ""
    library: Name
    include: Names = ()
    nominal: Name
    location: Location | None = None
    parameters: dict[str, Real] = {}
    corners: Annotated[dict[str, ProcessCorner], Distinct]
    devices: Annotated[dict[str, ProcessDevice], Distinct] = {}
    statistics: Statistics | None = None

    @model_validator(mode="after")
    def _nominal_is_a_corner(self) -> Self:
        if self.nominal.lower() not in map(str.lower, self.corners):
            raise ValueError(f"nominal: unknown corner '{self.nominal}'. {suggest(self.nominal, self.corners)}")
        return self


@dataclass(frozen=True)
class Process:
    """A process whose model files have been found."""

    name: str
    path: Path
    file: ProcessFile
    library: Path
    includes: tuple[Path, ...]
    source: str
    """The name or path that it was loaded by."""

    def corner(self, name: str | None = None, *, statistical: bool = False) -> ProcessCorner:
        """A corner (the nominal one by default), or the model set that global draws apply to."""
        wanted = (name or self.file.nominal).lower()
        corner = next(corner for key, corner in self.file.corners.items() if key.lower() == wanted)
        statistics = self.file.statistics if statistical and self.file.statistics else Statistics()
        return ProcessCorner(
            sections=statistics.sections or corner.sections,
            parameters=self.file.parameters | corner.parameters | statistics.parameters,
        )


def load_process(name: str, folder: Path, where: object) -> Process:
    """A built-in process, or one described by a file."""
    path = find_named(name, MODELS, folder, "process", where)
    file = read_table(path, ProcessFile)
    home = _model_folder(path, file)
    library = find_file(file.library, home, f"{path}: library")
    includes = tuple(find_file(include, home, f"{path}: include") for include in file.include)
    return Process(path.stem, path, file, library, includes, name)


def _model_folder(path: Path, file: ProcessFile) -> Path:
    location = file.location
    if location is None:
        return path.parent
    library = Path(file.library)
    if location.environment and (folder := os.environ.get(location.environment)):
        found = min(Path(folder).rglob(file.library), key=lambda hit: (len(hit.parts), hit), default=None)
        if found is None:
            raise InputError(
                f"{location.environment} is {folder}, which holds no {library}. Point it at the model files."
            )
    else:
        found = _in_package(location.package, file.library) if location.package else None
    if found is None:
        ways = [
            location.hint,
            location.environment and f"set {location.environment} to the folder that holds {library}",
        ]
        raise InputError(
            f"{path}: the models of {file.title} are not installed. To get them: {', or '.join(filter(None, ways))}."
        )
    return found.parents[len(library.parts) - 1]


@cache
def _in_package(package: str, library: str) -> Path | None:
    try:
        files = metadata.files(package) or []
    except metadata.PackageNotFoundError:
        return None
    return next((Path(str(file.locate())) for file in files if file.match(library)), None)
