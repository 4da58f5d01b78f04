"""A process description gives a kit's model files, corners, devices and statistics. See docs/processes.md."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Literal, Self

from pydantic import model_validator

from cuffspice.design.builtins import MODELS, find_named
from cuffspice.design.kit_files import Location, model_folder
from cuffspice.design.spread import Spread
from cuffspice.design.table import (
    FORMAT,
    ByName,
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
from cuffspice.files import find_file, locate


class Switches(Table):
    """The library sections and .param values that choose a corner, or turn on one kind of a kit's own draws."""

    sections: Names = ()
    parameters: dict[str, Real] = {}


class ProcessCorner(Switches):
    sections: Names
    mismatch: Names = ()
    """The sections to load in their place for mismatch, in a kit that switches it on by section."""
    by_name_only: bool = False
    """Whether process = "all" leaves it out."""


class ProcessDevice(Table):
    """A device says what a role such as `nmos` stands for. `avt` (V) and `abeta` are the sigmas of a 1 µm² pair."""

    name: Name
    inner: Name | None = None
    in_metres: bool = False
    """Whether a netlist gives its w and l in metres, in a kit whose option `scale` means other units."""
    defaults: dict[str, FormulaField] = {}
    min_width: Positive | None = None
    max_width: Positive | None = None
    min_length: Positive | None = None
    max_length: Positive | None = None
    avt: NotNegative = 0.0
    abeta: NotNegative = 0.0
    length_offset: Real = 0.0
    width_offset: Real = 0.0


class Statistics(Switches):
    """[statistics] turns on global variation, and may add draws on the library's own parameters."""

    vary: dict[str, Spread] = {}


class ProcessFile(Table):
    format: FormatVersion = FORMAT
    title: str
    notice: str = ""
    library: Name
    include: Names = ()
    nominal: Name
    location: Location | None = None
    parameters: dict[str, Real] = {}
    corners: ByName[ProcessCorner]
    devices: ByName[ProcessDevice] = {}
    ratings: dict[str, Positive] = {}
    statistics: Statistics | None = None
    mismatch: Switches | None = None
    replaces: Names = ()
    options: dict[Literal["wnflag", "scale"], Real] = {}
    osdi: Names = ()

    @model_validator(mode="after")
    def _nominal_is_a_corner(self) -> Self:
        if self.nominal.lower() not in map(str.lower, self.corners):
            raise ValueError(f"nominal: unknown corner '{self.nominal}'. {suggest(self.nominal, self.corners)}")
        return self


@dataclass(frozen=True)
class Process:
    """A process is a description whose model files have been found."""

    name: str
    path: Path
    file: ProcessFile
    library: Path
    includes: tuple[Path, ...]
    source: str
    """The name or path that it was loaded by."""

    def corner(self, name: str | None = None, draws: Collection[str] = ()) -> ProcessCorner:
        """Return a corner (the nominal one by default), or the model set for draws of "process", "mismatch" or both.

        With both, the mismatch's sections come first: the first of two subcircuits holds, and the last of two .params.
        A corner that is named stands for the global variation, so none is drawn on top of it.
        """
        corners = {key.lower(): corner for key, corner in self.file.corners.items()}
        nominal = corners[self.file.nominal.lower()]
        corner = corners[name.lower()] if name else nominal
        mismatch = self.file.mismatch or Switches()
        tables: list[Switches] = []
        if "mismatch" in draws:
            if mismatch.sections and not corner.mismatch and corner.sections != nominal.sections:
                raise InputError(
                    f"{self.path}: corners.{name}: the sections of [mismatch] are the nominal corner's, and would undo "
                    "this one. Give it its own, as mismatch = [...]."
                )
            tables.append(Switches(sections=corner.mismatch or mismatch.sections, parameters=mismatch.parameters))
        if "process" in draws and not name and self.file.statistics:
            tables.append(self.file.statistics)
        sections = tuple(dict.fromkeys(section for table in tables for section in table.sections))
        parameters = self.file.parameters | corner.parameters
        for table in tables:
            parameters |= table.parameters
        return ProcessCorner(sections=sections or corner.sections, parameters=parameters)

    def section(self, written: str) -> tuple[Path, str]:
        """Return the file and the name of a section, which is written FILE:NAME where it is not in the library."""
        file, _, name = written.rpartition(":")
        return self.library.with_name(file) if file else self.library, name

    @cached_property
    def sections(self) -> set[tuple[Path, str]]:
        """Return each section that the process may load, as its file and its name in lower case."""
        tables = (*self.file.corners.values(), self.file.statistics, self.file.mismatch)
        written = [each for table in tables if table for each in (*table.sections, *getattr(table, "mismatch", ()))]
        return {(path, name.lower()) for path, name in map(self.section, written)}

    @property
    def native_models(self) -> tuple[Path, ...]:
        """Return the OSDI files that are installed. They are programs, so only a built-in description can ask for them."""
        if self.path.resolve().parent != MODELS.resolve():
            return ()
        paths = ((self.library.parent / path).resolve() for path in self.file.osdi)
        return tuple(path for path in paths if path.is_file())


def load_process(name: str, folder: Path, where: object) -> Process:
    """Load a built-in process by name, or a description file from `folder`."""
    path = find_named(name, MODELS, folder, "process", where)
    file = read_table(path, ProcessFile)
    home = model_folder(path, file.title, file.library, file.location)

    def model_file(written: str, key: str) -> Path:
        if file.location and not locate(written, home):  # `home` may come from the environment, so it is not shown
            raise InputError(f"{path}: {key}: the model files of {file.title} lack '{written}'. Correct the path.")
        return find_file(written, home, f"{path}: {key}")

    library = model_file(file.library, "library")
    includes = tuple(model_file(include, "include") for include in file.include)
    return Process(path.stem, path, file, library, includes, name)
