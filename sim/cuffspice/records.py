"""The base of every result."""

import platform
from importlib import metadata
from typing import Any

from pydantic import BaseModel, ConfigDict, field_validator

from cuffspice.text import valid_unicode

_LIBRARIES = ("cuffspice", "numpy", "scipy", "PySpice", "lcapy", "sympy")


class Record(BaseModel):
    """Immutable data in SI units. In JSON, what has no value is null: never NaN or Infinity."""

    model_config = ConfigDict(
        frozen=True,
        ser_json_inf_nan="null",
        serialize_by_alias=True,
        validate_by_name=True,
        defer_build=True,
    )

    @field_validator("*", mode="before")
    @classmethod
    def _as_unicode(cls, value: Any) -> Any:
        """A file's name that the locale could not decode holds surrogates, which no JSON can carry."""
        if isinstance(value, str):
            return valid_unicode(value)
        if isinstance(value, list) and value and isinstance(value[0], str):
            return [cls._as_unicode(each) for each in value]
        if isinstance(value, dict):
            return {cls._as_unicode(key): each for key, each in value.items()}
        return value

    def to_json(self) -> str:
        """Return the record as one JSON document."""
        return self.model_dump_json(indent=2)


def versions(ngspice: str) -> dict[str, str]:
    """Return the versions of what made a result."""
    return {name: metadata.version(name) for name in _LIBRARIES} | {
        "ngspice": ngspice,
        "python": platform.python_version(),
    }
