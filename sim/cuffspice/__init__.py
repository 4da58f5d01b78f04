"""Generate, simulate and verify analog front ends for nerve recording."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

# Each name is imported when first used, so that the command line and the workers start quickly.
_HOMES = {
    "commands.compare.result": ["Comparison"],
    "commands.compare.command": ["compare"],
    "commands.derive.command": ["derive"],
    "commands.init.command": ["init"],
    "commands.install.command": ["install"],
    "commands.load.command": ["designs", "load"],
    "nerve.electrodes.result": ["Electrodes"],
    "nerve.electrodes.command": ["electrodes"],
    "commands.netlist.command": ["deck", "to_lcapy"],
    "commands.optimize.result": ["Optimization"],
    "commands.optimize.command": ["optimize"],
    "nerve.record.result": ["Recording"],
    "nerve.record.command": ["record"],
    "commands.report.command": ["reopen"],
    "commands.sensitivity.result": ["Sensitivity"],
    "commands.sensitivity.command": ["sensitivity"],
    "nerve.survey.result": ["Survey"],
    "nerve.survey.command": ["survey"],
    "commands.sweep.result": ["Sweep"],
    "commands.sweep.command": ["sweep"],
    "commands.tail.result": ["Tail"],
    "commands.tail.command": ["tail"],
    "commands.verify.result": ["Verification"],
    "commands.verify.command": ["verify"],
    "design.design": ["Design"],
    "errors": ["CuffspiceError", "InputError", "SimulatorError"],
    "papers.reproduction": ["Reproduction", "reproduce"],
    "commands.derive.record": ["Derivation"],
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
    from cuffspice.commands.compare.command import compare as compare
    from cuffspice.commands.compare.result import Comparison as Comparison
    from cuffspice.commands.derive.command import derive as derive
    from cuffspice.commands.derive.record import Derivation as Derivation
    from cuffspice.commands.init.command import init as init
    from cuffspice.commands.install.command import install as install
    from cuffspice.commands.load.command import designs as designs
    from cuffspice.commands.load.command import load as load
    from cuffspice.commands.netlist.command import deck as deck
    from cuffspice.commands.netlist.command import to_lcapy as to_lcapy
    from cuffspice.commands.optimize.command import optimize as optimize
    from cuffspice.commands.optimize.result import Optimization as Optimization
    from cuffspice.commands.report.command import reopen as reopen
    from cuffspice.commands.sensitivity.command import sensitivity as sensitivity
    from cuffspice.commands.sensitivity.result import Sensitivity as Sensitivity
    from cuffspice.commands.sweep.command import sweep as sweep
    from cuffspice.commands.sweep.result import Sweep as Sweep
    from cuffspice.commands.tail.command import tail as tail
    from cuffspice.commands.tail.result import Tail as Tail
    from cuffspice.commands.verify.command import verify as verify
    from cuffspice.commands.verify.result import Verification as Verification
    from cuffspice.design.design import Design as Design
    from cuffspice.errors import CuffspiceError as CuffspiceError
    from cuffspice.errors import InputError as InputError
    from cuffspice.errors import SimulatorError as SimulatorError
    from cuffspice.nerve.electrodes.command import electrodes as electrodes
    from cuffspice.nerve.electrodes.result import Electrodes as Electrodes
    from cuffspice.nerve.record.command import record as record
    from cuffspice.nerve.record.result import Recording as Recording
    from cuffspice.nerve.survey.command import survey as survey
    from cuffspice.nerve.survey.result import Survey as Survey
    from cuffspice.papers.reproduction import Reproduction as Reproduction
    from cuffspice.papers.reproduction import reproduce as reproduce
else:  # a type checker cannot read a computed __all__, and would take it to export nothing
    # Functions before classes, as the API reference lists them.
    __all__ = sorted((name for names in _HOMES.values() for name in names), key=str.swapcase)
