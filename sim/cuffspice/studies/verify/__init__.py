"""The work behind `verify`."""

from cuffspice.studies.verify.request import Options

__all__ = ["Options"]
