"""The text of ngspice commands, for a session and for a deck's own control block alike."""

from collections.abc import Iterable

from cuffspice.engine.analyses import AcSweep, Drive, Output
from cuffspice.netlist.circuit import GROUND
from cuffspice.netlist.deck import number
from cuffspice.netlist.names import DeckNames

# A noise analysis must name an input, but ours are referred afterwards, so it names this source, which drives nothing.
_IDLE_SOURCE = "v.cuffspice.idle"
IDLE_CARD = f"{_IDLE_SOURCE} cuffspice.idle 0 0 ac 1"


def change_drive(names: DeckNames, old: Drive, new: Drive) -> list[str]:
    """The commands that take the AC amplitudes from one drive to another."""
    before, after = dict(old), dict.fromkeys(dict(old), 0.0) | dict(new)
    return [
        f"alter @{names.elements[source]}[acmag] = {number(weight)}"
        for source, weight in after.items()
        if weight != before.get(source, 0.0)
    ]


def save(names: DeckNames, nodes: Iterable[str], sources: Iterable[str]) -> str | None:
    """The command that limits results to these voltages and currents, and to noise; None if there are none to name."""
    vectors = {f"v({names.nodes[node]})" for node in nodes if node != GROUND}
    vectors |= {f"{names.elements[source]}#branch" for source in sources}
    return " ".join(["save", *sorted(vectors), "onoise_spectrum", "onoise_total"]) if vectors else None


def ac(sweep: AcSweep) -> str:
    """A small-signal analysis."""
    return f"ac {sweep.arguments}"


def noise(names: DeckNames, output: Output, sweep: AcSweep, *, by_source: bool = False) -> str:
    """A noise analysis. Each source's share needs a summary at every point."""
    nodes = ",".join(names.nodes[node] for node in output if node != GROUND)
    return f"noise v({nodes}) {_IDLE_SOURCE} {sweep.arguments}{' 1' * by_source}"


def transient(stop: float, step: float) -> str:
    """A transient analysis from the operating point, with no time step above `step`."""
    return f"tran {number(step)} {number(stop)} 0 {number(step)}"
