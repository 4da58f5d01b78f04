"""Every dialect, in the order in which the reader asks them."""

import re

from cuffspice.netlist.dialects.dialect import Dialect
from cuffspice.netlist.dialects.kicad import KiCad
from cuffspice.netlist.dialects.ltspice import LTspice
from cuffspice.netlist.dialects.ngspice import Ngspice
from cuffspice.netlist.dialects.pspice import PSpice
from cuffspice.netlist.dialects.xschem import Xschem

DIALECTS = (Ngspice(), LTspice(), PSpice(), KiCad(), Xschem())
STAND_INS = {key: stand_in for dialect in DIALECTS for key, stand_in in dialect.stand_ins.items()}
_RESPELLINGS = [(re.compile(old, re.I), new) for dialect in DIALECTS for old, new in dialect.respellings.items()]


def respelled(text: str) -> str:
    """Text with each dialect's names in the one spelling that the reader knows."""
    for old, new in _RESPELLINGS:
        text = old.sub(new, text)
    return text


def author_of(lines: list[str]) -> Dialect:
    """The dialect whose mark a main netlist bears, title included; else ngspice."""
    text = "\0" + "\n".join(lines)
    marked = (each for each in DIALECTS if each.signature and re.search(each.signature, text, re.I | re.MULTILINE))
    return next(marked, DIALECTS[0])
