"""Find ngspice's shared library."""

import ctypes.util
import os
from functools import cache
from pathlib import Path
from typing import Any

from cuffspice.errors import SimulatorError

_VARIABLE = "NGSPICE_LIBRARY_PATH"
_USUAL_PLACES = (
    "/opt/homebrew/lib/libngspice.dylib",
    "/usr/local/lib/libngspice.dylib",
    "/usr/local/lib/libngspice.so",
)
HOW_TO_INSTALL = f"""Install it with the system's package manager:
    Debian, Ubuntu:  sudo apt-get install ngspice libngspice0
    Fedora:          sudo dnf install ngspice libngspice
    macOS:           brew install ngspice libngspice
or set {_VARIABLE} to the libngspice file."""


def find_library() -> str:
    """Return the library's path or loader name. PySpice's own guess, libngspice.so, needs the -dev package."""
    if chosen := os.environ.get(_VARIABLE):
        return str(Path(chosen).absolute()) if Path(chosen).exists() else chosen
    if found := _installed():
        return found
    raise SimulatorError(f"ngspice's shared library was not found. {HOW_TO_INSTALL}")


def binding() -> Any:
    """Return PySpice's module for the library. It is slow to import, and loads nothing of ngspice by itself."""
    from PySpice.Spice.NgSpice import Shared

    return Shared


@cache
def _installed() -> str | None:
    return ctypes.util.find_library("ngspice") or next((path for path in _USUAL_PLACES if Path(path).exists()), None)
