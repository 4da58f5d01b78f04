"""Nerve fibres, cuffs and electrodes: what a front end's inputs see. Every quantity is in SI units."""

from cuffspice.nerve.tissue import *  # noqa: F403
from cuffspice.nerve.tissue import __all__ as __all__
