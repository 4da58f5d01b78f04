"""Check the options that count something."""

from numbers import Integral

from cuffspice.errors import InputError


def check_count(option: str, given: object, least: int, most: int) -> None:
    """Raise InputError unless the option's value is a whole number within the bounds."""
    if not (isinstance(given, Integral) and least <= int(given) <= most):
        raise InputError(f"{option}: {given!r} is not a whole number from {least} to {most:,}.")
