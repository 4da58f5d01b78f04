"""Write the text of ngspice commands, for a session and for a deck's own control block alike."""

from collections.abc import Iterable, Mapping

from cuffspice.design.formula import evaluate
from cuffspice.design.parameters import TEMPERATURE
from cuffspice.engine.analyses import STRETCH, AcSweep, Current, DcSweep, Drive, Output
from cuffspice.netlist.circuit import GROUND, Circuit
from cuffspice.netlist.deck import number
from cuffspice.netlist.names import DeckNames
from cuffspice.netlist.slots import Slots
from cuffspice.netlist.timing import has_zero_edge, shortest_time_constant

# A noise analysis must name an input, but ours are referred afterwards, so it names this source, which drives nothing.
IDLE_SOURCE = "v.cuffspice.idle"
IDLE_CARD = f"{IDLE_SOURCE} cuffspice.idle 0 0 ac 1"
_SHORTEST_EDGE, _LONGEST_EDGE = 1e-6, 1e-3
"""The bounds of an edge, in steps. Between them, it is 1% of the circuit's shortest time constant, given 2,000 steps."""


def change_drive(names: DeckNames, old: Drive, new: Drive) -> list[str]:
    """Return the commands that take the AC amplitudes from one drive to another."""
    before, after = dict(old), dict.fromkeys(dict(old), 0.0) | dict(new)
    return [
        f"alter @{names.elements[source]}[acmag] = {number(weight)}"
        for source, weight in after.items()
        if weight != before.get(source, 0.0)
    ]


def vectors(names: DeckNames, output: Output) -> list[str]:
    """Return an output's vectors: it is the first, less the second if there is one. Ground is "0" here."""
    if isinstance(output, Current):
        return [f"{names.elements[output.source]}#branch"]
    return [names.nodes[node] for node in (output[:1] if output[1] == GROUND else output)]


def save(names: DeckNames, outputs: Iterable[Output]) -> str | None:
    """Return the command that limits results to these outputs and to noise, or None if there are none to name."""
    saved = {name if "#" in name else f"v({name})" for each in outputs for name in vectors(names, each) if name != "0"}
    return " ".join(["save", *sorted(saved), "onoise_spectrum", "inoise_spectrum", "onoise_total"]) if saved else None


def _frequencies(sweep: AcSweep) -> str:
    if sweep.per_decade:  # ngspice counts the steps with floor(), so rounding must not leave one out
        return f"dec {sweep.per_decade} {number(sweep.start)} {number(sweep.stop * (1 + STRETCH))}"
    return f"lin {sweep.points} {number(sweep.start)} {number(sweep.stop)}"


def ac(sweep: AcSweep) -> str:
    return f"ac {_frequencies(sweep)}"


def noise(names: DeckNames, output: Output, sweep: AcSweep, *, by_source: bool = False, input: str = "") -> str:
    """Return the command for a noise analysis, referred to the source whose key is `input` if one is given."""
    nodes = ",".join(name for name in vectors(names, output) if name != "0")
    command = f"noise v({nodes}) {names.elements[input] if input else IDLE_SOURCE} {_frequencies(sweep)}"
    return f"{command} 1" if by_source else command  # each source's share needs a summary at every point


def dc(circuit: Circuit, names: DeckNames, slots: Slots, sweep: DcSweep, values: Mapping[str, float]) -> str | None:
    """Return ngspice's own sweep, which starts each point from the last; or None if what is swept must be altered."""
    if sweep.of_source:
        name, scale = names.elements[sweep.key], float(evaluate(circuit.by_key[sweep.key].folded, values))
    elif sweep.key == TEMPERATURE and len(slots.moved_by(TEMPERATURE)) == 1:
        name, scale = "temp", 1.0
    else:
        return None
    step = (sweep.stop - sweep.start) / (sweep.points - 1)
    # ngspice adds the steps up, so rounding must not leave the last one out.
    return f"dc {name} {' '.join(number(scale * each) for each in (sweep.start, sweep.stop + step / 4, step))}"


def transient(circuit: Circuit, values: Mapping[str, float], stop: float, step: float) -> str:
    """Return the command for a transient from the operating point, with no time step above `step` (s)."""
    edge = step  # ngspice puts the command's first number in place of a source's edge of 0
    if has_zero_edge(circuit, values):
        edge *= min(_LONGEST_EDGE, max(_SHORTEST_EDGE, 20 * shortest_time_constant(circuit, values) / stop))
    return f"tran {number(edge)} {number(stop)} 0 {number(step)}"
