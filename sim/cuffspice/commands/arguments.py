"""The arguments that the interface's functions share."""

import os
from collections.abc import Mapping
from typing import Any, TypeAlias

from cuffspice.design.design import Design

PathLike: TypeAlias = str | os.PathLike[str]
DesignLike: TypeAlias = PathLike | Mapping[str, Any] | Design
"""A built-in's name, a design file's path, a mapping with a design file's keys, or a loaded design."""
Settings: TypeAlias = Mapping[str, object]
"""Parameter values by name: numbers, or quantities such as "4.7k"."""
