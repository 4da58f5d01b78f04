"""Which draws a run makes. The command line needs this before it loads numpy."""

from typing import Literal, TypeAlias

Vary: TypeAlias = Literal["all", "process", "mismatch"]
