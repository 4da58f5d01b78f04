"""This package drives ngspice. Other packages use only the names that are listed here."""

from cuffspice.engine.ngspice.control import ControlBlock
from cuffspice.engine.ngspice.convergence import is_coarse
from cuffspice.engine.ngspice.engine import NgspiceEngine
from cuffspice.engine.ngspice.sample_engine import SampleEngine
from cuffspice.engine.ngspice.session import Session, version_of
from cuffspice.engine.ngspice.starts import NEWTON_ALONE

__all__ = ["NEWTON_ALONE", "ControlBlock", "NgspiceEngine", "SampleEngine", "Session", "is_coarse", "version_of"]
