"""Generate, simulate and verify analog front ends for nerve recording."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cuffspice.api.compare import Comparison, compare
    from cuffspice.api.derive import derive
    from cuffspice.api.designs import designs, init, load
    from cuffspice.api.netlist import deck
    from cuffspice.api.record import Recording, record
    from cuffspice.api.reopen import reopen
    from cuffspice.api.survey import Survey, survey
    from cuffspice.api.sweep import Sweep, sweep
    from cuffspice.api.tail import Tail, tail
    from cuffspice.api.verification import Verification
    from cuffspice.api.verify import verify
    from cuffspice.design.design import Design
    from cuffspice.errors import CuffspiceError, InputError, SimulatorError
    from cuffspice.papers.reproduction import Reproduction, reproduce
    from cuffspice.results.derivation import Derivation

# Each name is imported when first used, so that the command line and the workers start quickly.
_HOMES = {
    "Comparison": "api.compare",
    "CuffspiceError": "errors",
    "Derivation": "results.derivation",
    "Design": "design.design",
    "InputError": "errors",
    "Recording": "api.record",
    "Reproduction": "papers.reproduction",
    "SimulatorError": "errors",
    "Survey": "api.survey",
    "Sweep": "api.sweep",
    "Tail": "api.tail",
    "Verification": "api.verification",
    "compare": "api.compare",
    "deck": "api.netlist",
    "derive": "api.derive",
    "designs": "api.designs",
    "init": "api.designs",
    "load": "api.designs",
    "record": "api.record",
    "reopen": "api.reopen",
    "reproduce": "papers.reproduction",
    "survey": "api.survey",
    "sweep": "api.sweep",
    "tail": "api.tail",
    "verify": "api.verify",
}
__all__ = [
    "Comparison",
    "CuffspiceError",
    "Derivation",
    "Design",
    "InputError",
    "Recording",
    "Reproduction",
    "SimulatorError",
    "Survey",
    "Sweep",
    "Tail",
    "Verification",
    "compare",
    "deck",
    "derive",
    "designs",
    "init",
    "load",
    "record",
    "reopen",
    "reproduce",
    "survey",
    "sweep",
    "tail",
    "verify",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'cuffspice' has no attribute '{name}'")
    return getattr(import_module(f"cuffspice.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
