"""Generate, simulate and verify analog front ends for nerve recording."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cuffspice.api.derive import derive
    from cuffspice.api.designs import designs, init
    from cuffspice.api.netlist import deck
    from cuffspice.api.verification import Verification
    from cuffspice.api.verify import verify
    from cuffspice.design.design import Design, load
    from cuffspice.errors import CuffspiceError, InputError, SimulatorError

# Each name is imported when first used, so that the command line and the workers start quickly.
_HOMES = {
    "CuffspiceError": "errors",
    "Design": "design.design",
    "InputError": "errors",
    "SimulatorError": "errors",
    "Verification": "api.verification",
    "deck": "api.netlist",
    "derive": "api.derive",
    "designs": "api.designs",
    "init": "api.designs",
    "load": "design.design",
    "verify": "api.verify",
}
__all__ = [
    "CuffspiceError",
    "Design",
    "InputError",
    "SimulatorError",
    "Verification",
    "deck",
    "derive",
    "designs",
    "init",
    "load",
    "verify",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'cuffspice' has no attribute '{name}'")
    return getattr(import_module(f"cuffspice.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
