"""Find a process's model files."""

import os
from functools import cache
from importlib import metadata
from pathlib import Path

from cuffspice.design.table import Name, Names, Table
from cuffspice.errors import InputError


class Wheel(Table):
    """A wheel is a package that carries a kit's files. Those that match `take` are unpacked, by their paths below `strip`."""

    name: Name
    take: Names
    strip: str = ""


class Location(Table):
    """[location] says where the model files are, when they are not beside the description."""

    environment: Name | None = None
    pdk_root: Names = ()
    package: Name | None = None
    wheels: tuple[Wheel, ...] = ()
    hint: str = ""


def installed_folder(kit: str) -> Path:
    """Return the folder in which `cuffspice install` puts a kit."""
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share", "cuffspice", kit)


def model_folder(description: Path, title: str, library: str, location: Location | None) -> Path:
    """Return the folder that a description's file names are relative to. Raises InputError."""
    if location is None:
        return description.parent
    variable = location.environment
    if variable and (folder := os.environ.get(variable)):
        found = _nearest(Path(folder), library)
        if found is None:  # a description may name any variable, so its value is never shown
            raise InputError(f"{variable} names no folder that holds {library}. Point it at the model files.")
    else:
        found = _installed_library(description.stem, library, location)
    if found is None:
        ways = [location.hint] if location.hint else []
        if variable:
            ways.append(f"set {variable} to the folder that holds {library}")
        raise InputError(f"{description}: the models of {title} are not installed. To get them: {', or '.join(ways)}.")
    return found.parents[len(Path(library).parts) - 1]


def _installed_library(kit: str, library: str, location: Location) -> Path | None:
    """Look under $PDK_ROOT, then where `install` puts the kit, then in its package."""
    if root := os.environ.get("PDK_ROOT"):
        for place in location.pdk_root:
            if hits := sorted(Path(root).glob(f"{place}/{library}")):
                return hits[0]
    if location.wheels and (found := _nearest(installed_folder(kit), library)):
        return found
    return _in_package(location.package, library) if location.package else None


def _nearest(folder: Path, library: str) -> Path | None:
    try:
        return min(folder.rglob(library), key=lambda hit: (len(hit.parts), hit), default=None)
    except (OSError, NotImplementedError):  # the folder's name is too long, or the library's is absolute
        return None


@cache
def _in_package(package: str, library: str) -> Path | None:
    try:
        files = metadata.files(package) or []
    except metadata.PackageNotFoundError:
        return None
    return next((Path(str(file.locate())) for file in files if file.match(library)), None)
