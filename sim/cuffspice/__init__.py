"""Generate, simulate and verify analog front ends for nerve recording."""

from importlib import import_module
from typing import Any

import lazy_loader

# __init__.pyi lists the public names. Each is imported when first used, so that the command line and the workers start quickly.
_import_public, _, _names = lazy_loader.attach_stub(__name__, __file__)
# Functions come before classes, as the API reference lists them.
__all__ = sorted(set(_names) - {"tissue"}, key=str.swapcase)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("cuffspice")
    return _import_public(name)


def __dir__() -> list[str]:
    return sorted(["__version__", *_names])
