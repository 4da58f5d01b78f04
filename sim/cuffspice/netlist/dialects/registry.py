"""Every dialect, in the order in which the reader asks them."""

import re

from cuffspice.netlist.dialects.dialect import Dialect
from cuffspice.netlist.dialects.kicad import KiCad
from cuffspice.netlist.dialects.ltspice import LTspice
from cuffspice.netlist.dialects.ngspice import Ngspice
from cuffspice.netlist.dialects.pspice import PSpice

DIALECTS = (Ngspice(), LTspice(), PSpice(), KiCad())
STAND_INS = {key: stand_in for dialect in DIALECTS for key, stand_in in dialect.stand_ins.items()}


def author_of(lines: list[str]) -> Dialect:
    """Return the dialect whose signature is in a main netlist's lines, title included. The default is ngspice."""
    text = "\0" + "\n".join(lines)
    marked = (each for each in DIALECTS if each.signature and re.search(each.signature, text, re.I | re.MULTILINE))
    return next(marked, DIALECTS[0])
