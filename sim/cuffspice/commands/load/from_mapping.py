"""A design that is given in Python is written to the user's cache folder, so that all that works on files works on it."""

import hashlib
import os
import tempfile
from collections.abc import Mapping
from numbers import Integral
from pathlib import Path
from typing import Any

import tomlkit

from cuffspice.cache import designs_folder, write_whole
from cuffspice.commands.load.references import IN_NETLIST, names_referred_to, renamed
from cuffspice.design.builtins import CIRCUITS, MODELS, names_in
from cuffspice.errors import InputError
from cuffspice.files import find_file, locate
from cuffspice.netlist.objects import netlist_of

_NAMING_FILES = {"process": MODELS, "extends": CIRCUITS, "parameters_from": CIRCUITS}


def design_file_of(mapping: Mapping[str, Any]) -> Path:
    """Write the design file and return it. Paths count from the working folder, and one mapping always gives one file."""
    keys, files = {str(key).lower(): value for key, value in mapping.items()}, {}
    if (given := keys.pop("netlist", None)) is None:
        raise InputError("The mapping has no netlist. Give a path, a netlist's text, or a PySpice or an lcapy Circuit.")
    text = given if isinstance(given, str) and "\n" in given.strip() else netlist_of(given)
    if text is not None:
        name = "circuit.cir.j2" if "{%" in text or "{{" in text else "circuit.cir"
        files[name], keys["netlist"] = _with_absolute_includes(text.lstrip("\n")), name
    elif isinstance(given, str | os.PathLike):
        keys["netlist"] = find_file(os.fspath(given), Path(), "netlist").absolute()
    else:
        raise InputError(
            f"netlist: a {type(given).__name__} is none of a path, a netlist's text, or a PySpice or an lcapy Circuit."
        )
    table = _plain(keys, "")
    for key, library in _NAMING_FILES.items():
        if key in table:
            table[key] = _absolute(table[key], names_in(library))
    population = table.get("tissue", {}).get("population") if isinstance(table.get("tissue"), dict) else None
    if isinstance(population, dict) and "file" in population:
        population["file"] = _absolute(population["file"], [])
    files["design.toml"] = tomlkit.dumps(table)
    return _written(files) / "design.toml"


def _plain(value: Any, where: str) -> Any:
    """Return a value in the types that TOML has. A key whose value is None is left out."""
    if isinstance(value, Mapping):
        return {str(key): _plain(each, f"{where}.{key}".lstrip(".")) for key, each in value.items() if each is not None}
    if isinstance(value, str | bool):
        return value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "tolist"):
        return _plain(value.tolist(), where)
    if isinstance(value, list | tuple | range):
        return [_plain(each, where) for each in value]
    try:
        return int(value) if isinstance(value, Integral) else float(value)
    except (TypeError, ValueError):
        raise InputError(
            f"{where}: a design cannot hold a {type(value).__name__}. Give a number, a text, a list or a mapping."
        ) from None


def _absolute(name: object, built_in: list[str]) -> object:
    """Return a path, or a list of them, made absolute. A built-in's name stays as it is."""
    if isinstance(name, list):
        return [_absolute(each, built_in) for each in name]
    return str(Path(name).expanduser().absolute()) if isinstance(name, str) and name.lower() not in built_in else name


def _with_absolute_includes(text: str) -> str:
    paths = {name: locate(name, Path()) for name in names_referred_to(text, IN_NETLIST)}
    return renamed(text, IN_NETLIST, {name: path.absolute() for name, path in paths.items() if path and path.is_file()})


def _written(files: Mapping[str, str]) -> Path:
    def write(folder: Path) -> Path:
        for name, text in files.items():
            write_whole(folder / name, text.encode())
        return folder

    try:
        return write(designs_folder() / hashlib.sha256(repr(files).encode()).hexdigest()[:16])
    except OSError:
        return write(Path(tempfile.mkdtemp(prefix="cuffspice-")))
