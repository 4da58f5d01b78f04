"""The base of every result."""

import platform
from importlib import metadata

from pydantic import BaseModel, ConfigDict

_LIBRARIES = ("cuffspice", "numpy", "scipy", "PySpice", "lcapy", "sympy")


class Record(BaseModel):
    """Immutable data in SI units. In JSON, what has no value is null: never NaN or Infinity."""

    model_config = ConfigDict(
        frozen=True, ser_json_inf_nan="null", serialize_by_alias=True, validate_by_name=True, defer_build=True
    )

    def to_json(self) -> str:
        """One JSON document."""
        return self.model_dump_json(indent=2)


def versions(ngspice: str) -> dict[str, str]:
    """The versions of what made a result."""
    return {name: metadata.version(name) for name in _LIBRARIES} | {
        "ngspice": ngspice,
        "python": platform.python_version(),
    }
