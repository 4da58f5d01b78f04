"""Name the choices of which draws a run makes. The command line needs them before it loads numpy."""

from typing import Literal, TypeAlias

Vary: TypeAlias = Literal["all", "process", "mismatch"]
