"""Runs of a design that has only the measures under test."""

import cuffspice
from support import nominal_values, plain_ngspice, write_design


def design_of(folder, netlist, extra="", **measures):
    lines = "".join(f"{name} = {{ {keys} }}\n" for name, keys in measures.items())
    return write_design(folder, netlist, f"{extra}\n[measures]\n{lines}")


def results(folder, netlist, extra="", **measures):
    """Each measure's result, by name. A small-signal one must not fail its cross-check."""
    found = cuffspice.verify(design_of(folder, netlist, extra, **measures), samples=0, workers=1).measures
    assert [name for name, each in found.items() if each.cross_check and each.cross_check.status == "disagrees"] == []
    return found


def values(folder, netlist, extra="", **measures):
    return {name: result.nominal for name, result in results(folder, netlist, extra, **measures).items()}


def readings(folder, netlist, extra="", **measures):
    """Each measure's nominal value, without the checks and the cross-check that `values` pays for."""
    return nominal_values(design_of(folder, netlist, extra, **measures))


def printed_by_deck(folder):
    """What plain ngspice prints for the design that was last written here."""
    return plain_ngspice(cuffspice.deck(folder / "design.toml"), folder)
