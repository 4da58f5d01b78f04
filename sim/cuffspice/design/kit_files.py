"""Where a process's model files are."""

import os
from functools import cache
from importlib import metadata
from pathlib import Path

from cuffspice.design.table import Name, Names, Table
from cuffspice.errors import InputError


class Wheel(Table):
    """A package that carries a kit's files: those that match `take` are unpacked, by their paths below `strip`."""

    name: Name
    take: Names
    strip: str = ""


class Location(Table):
    """Where the model files are, when they are not beside the description."""

    environment: Name | None = None
    pdk_root: Names = ()
    package: Name | None = None
    wheels: tuple[Wheel, ...] = ()
    hint: str = ""


def installed_folder(kit: str) -> Path:
    """Where `cuffspice install` puts a kit."""
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share", "cuffspice", kit)


def model_folder(description: Path, title: str, library: str, location: Location | None) -> Path:
    """The folder that a description's file names are relative to. Raises InputError."""
    if location is None:
        return description.parent
    if location.environment and (folder := os.environ.get(location.environment)):
        if (found := _nearest(Path(folder), library)) is None:
            raise InputError(
                f"{location.environment} is {folder}, which holds no {library}. Point it at the model files."
            )
    else:
        root = os.environ.get("PDK_ROOT")
        in_root = (hit for place in location.pdk_root if root for hit in sorted(Path(root).glob(f"{place}/{library}")))
        found = next(in_root, None) or (
            _nearest(installed_folder(description.stem), library) if location.wheels else None
        )
        found = found or (_in_package(location.package, library) if location.package else None)
    if found is None:
        ways = [
            location.hint,
            location.environment and f"set {location.environment} to the folder that holds {library}",
        ]
        raise InputError(
            f"{description}: the models of {title} are not installed. To get them: {', or '.join(filter(None, ways))}."
        )
    return found.parents[len(Path(library).parts) - 1]


def _nearest(folder: Path, library: str) -> Path | None:
    return min(folder.rglob(library), key=lambda hit: (len(hit.parts), hit), default=None)


@cache
def _in_package(package: str, library: str) -> Path | None:
    try:
        files = metadata.files(package) or []
    except metadata.PackageNotFoundError:
        return None
    return next((Path(str(file.locate())) for file in files if file.match(library)), None)
