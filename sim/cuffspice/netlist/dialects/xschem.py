"""xschem's exports, which are ngspice's netlists but for one remark."""

from cuffspice.netlist.dialects.dialect import Dialect


class Xschem(Dialect):
    refused_lines = {
        r"\*.*IS MISSING !!!!$": "xschem did not find this part's symbol, and left it out. Mend that, and export again"
    }
