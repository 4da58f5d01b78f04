"""A design that is given in Python. It is written to the user's cache folder, so that all that works on files works on it."""

import hashlib
import os
import re
import tempfile
from collections.abc import Mapping
from numbers import Integral
from pathlib import Path
from typing import Any

import tomlkit

from cuffspice.cache import designs_folder, write_whole
from cuffspice.design.builtins import CIRCUITS, MODELS, names_in
from cuffspice.errors import InputError
from cuffspice.files import find_file, locate
from cuffspice.netlist.objects import netlist_of

_INCLUDE = re.compile(r"""(?im)^([ \t]*\.(?:inc\w*|lib)[ \t]+)("[^"\n]+"|'[^'\n]+'|[^\s"']+)""")
_NAMING_FILES = {"process": MODELS, "extends": CIRCUITS, "parameters_from": CIRCUITS}


def design_file_of(mapping: Mapping[str, Any]) -> Path:
    """Its paths count from the working folder. The same mapping gives the same file."""
    keys, files = {str(key).lower(): value for key, value in mapping.items()}, {}
    if (given := keys.pop("netlist", None)) is None:
        raise InputError("The mapping has no netlist. Give a path, a netlist's text, or a PySpice or an lcapy Circuit.")
    if (text := given if isinstance(given, str) and "\n" in given.strip() else netlist_of(given)) is not None:
        name = "circuit.cir.j2" if "{%" in text or "{{" in text else "circuit.cir"
        files[name], keys["netlist"] = _INCLUDE.sub(_from_here, text.lstrip("\n")), name
    elif isinstance(given, str | os.PathLike):
        keys["netlist"] = find_file(os.fspath(given), Path(), "netlist").absolute()
    else:
        raise InputError(
            f"netlist: a {type(given).__name__} is none of a path, a netlist's text, or a PySpice or an lcapy Circuit."
        )
    table = _plain(keys, "")
    for key, library in _NAMING_FILES.items():
        if isinstance(names := table.get(key), str | list):
            found = [_absolute(name, names_in(library)) for name in ([names] if isinstance(names, str) else names)]
            table[key] = found[0] if isinstance(names, str) else found
    population = table.get("tissue", {}).get("population") if isinstance(table.get("tissue"), dict) else None
    if isinstance(population, dict) and isinstance(population.get("file"), str):
        population["file"] = str(Path(population["file"]).expanduser().absolute())
    files["design.toml"] = tomlkit.dumps(table)
    return _written(files) / "design.toml"


def _plain(value: Any, where: str) -> Any:
    """As TOML has it. A key whose value is None is left out."""
    if isinstance(value, Mapping):
        return {str(key): _plain(each, f"{where}.{key}".lstrip(".")) for key, each in value.items() if each is not None}
    if isinstance(value, str | bool | os.PathLike):
        return os.fspath(value) if isinstance(value, os.PathLike) else value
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
    return str(Path(name).expanduser().absolute()) if isinstance(name, str) and name.lower() not in built_in else name


def _from_here(include: re.Match[str]) -> str:
    path = locate(include[2].strip("\"'"), Path())
    return f'{include[1]}"{path.absolute()}"' if path and path.is_file() else include[0]


def _written(files: Mapping[str, str]) -> Path:
    def write(folder: Path) -> Path:
        for name, text in files.items():
            write_whole(folder / name, text.encode())
        return folder

    try:
        return write(designs_folder() / hashlib.sha256(repr(files).encode()).hexdigest()[:16])
    except OSError:
        return write(Path(tempfile.mkdtemp(prefix="cuffspice-")))
