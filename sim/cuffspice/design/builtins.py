"""Find the built-in designs, templates and models."""

from pathlib import Path

from cuffspice.errors import InputError, suggest
from cuffspice.files import find_file, locate

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries the three folders inside the package; a checkout has them at its root.
DATA = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parents[1]
CIRCUITS, TEMPLATES, MODELS = DATA / "circuits", DATA / "templates", DATA / "models"


def names_in(library: Path) -> list[str]:
    """Return the names of the built-ins in one folder. A file with a second suffix, such as a drawing, is not one."""
    return sorted(path.stem for path in library.glob("*.toml") if "." not in path.stem)


def find_named(name: str, library: Path, folder: Path, what: str, where: object) -> Path:
    """Return the path of a built-in by its name, or else of a TOML file from `folder`."""
    if name.lower() in names_in(library):
        return library / f"{name.lower()}.toml"
    for candidate in (name, f"{name}.toml", f"{name}/{Path(name).name}.toml"):
        if (path := locate(candidate, folder)) and not path.is_dir():
            return path
    if any(mark in name for mark in "./\\"):
        return find_file(name, folder, where)
    raise InputError(f"{where}: '{name}' is neither a built-in {what} nor a file. {suggest(name, names_in(library))}")
