"""Functions that tests run on a cluster's workers, which import them by name."""

import os

from cuffspice import InputError


def echo(value, session):
    return value


def crash(session):
    os.abort()


def refuse(session):
    raise InputError("A refusal from afar.")
