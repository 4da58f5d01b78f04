"""Generate, simulate and verify analog front ends for nerve recording."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

# Each name is imported when first used, so that the command line and the workers start quickly.
_HOMES = {
    "api.compare": ["Comparison", "compare"],
    "api.derive": ["derive"],
    "api.designs": ["designs", "init", "install", "load"],
    "api.electrodes": ["Electrodes", "electrodes"],
    "api.netlist": ["deck", "to_lcapy"],
    "api.optimize": ["Optimization", "optimize"],
    "api.record": ["Recording", "record"],
    "api.reopen": ["reopen"],
    "api.sensitivity": ["Sensitivity", "sensitivity"],
    "api.survey": ["Survey", "survey"],
    "api.sweep": ["Sweep", "sweep"],
    "api.tail": ["Tail", "tail"],
    "api.verification": ["Verification"],
    "api.verify": ["verify"],
    "design.design": ["Design"],
    "errors": ["CuffspiceError", "InputError", "SimulatorError"],
    "papers.reproduction": ["Reproduction", "reproduce"],
    "results.derivation": ["Derivation"],
}


def __getattr__(name: str) -> Any:
    if name == "tissue":
        return import_module("cuffspice.tissue")
    if name == "__version__":
        return import_module("importlib.metadata").version("cuffspice")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"cuffspice.{home}"), name)
    raise AttributeError(f"module 'cuffspice' has no attribute '{name}'")


def __dir__() -> list[str]:
    return sorted(["__version__", "tissue", *(name for names in _HOMES.values() for name in names)])


if TYPE_CHECKING:
    __version__: str
    from cuffspice import tissue as tissue
    from cuffspice.api.compare import Comparison as Comparison
    from cuffspice.api.compare import compare as compare
    from cuffspice.api.derive import derive as derive
    from cuffspice.api.designs import designs as designs
    from cuffspice.api.designs import init as init
    from cuffspice.api.designs import install as install
    from cuffspice.api.designs import load as load
    from cuffspice.api.electrodes import Electrodes as Electrodes
    from cuffspice.api.electrodes import electrodes as electrodes
    from cuffspice.api.netlist import deck as deck
    from cuffspice.api.netlist import to_lcapy as to_lcapy
    from cuffspice.api.optimize import Optimization as Optimization
    from cuffspice.api.optimize import optimize as optimize
    from cuffspice.api.record import Recording as Recording
    from cuffspice.api.record import record as record
    from cuffspice.api.reopen import reopen as reopen
    from cuffspice.api.sensitivity import Sensitivity as Sensitivity
    from cuffspice.api.sensitivity import sensitivity as sensitivity
    from cuffspice.api.survey import Survey as Survey
    from cuffspice.api.survey import survey as survey
    from cuffspice.api.sweep import Sweep as Sweep
    from cuffspice.api.sweep import sweep as sweep
    from cuffspice.api.tail import Tail as Tail
    from cuffspice.api.tail import tail as tail
    from cuffspice.api.verification import Verification as Verification
    from cuffspice.api.verify import verify as verify
    from cuffspice.design.design import Design as Design
    from cuffspice.errors import CuffspiceError as CuffspiceError
    from cuffspice.errors import InputError as InputError
    from cuffspice.errors import SimulatorError as SimulatorError
    from cuffspice.papers.reproduction import Reproduction as Reproduction
    from cuffspice.papers.reproduction import reproduce as reproduce
    from cuffspice.results.derivation import Derivation as Derivation
else:  # a type checker cannot read a computed __all__, and would take it to export nothing
    # Functions before classes, as the API reference lists them.
    __all__ = sorted((name for names in _HOMES.values() for name in names), key=str.swapcase)
