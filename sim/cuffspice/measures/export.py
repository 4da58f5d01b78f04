"""Write a deck that plain ngspice runs as it is: the circuit, then a control block that prints each measure."""

from collections.abc import Mapping

from cuffspice.engine.ngspice import ControlBlock
from cuffspice.measures.plan import Plan
from cuffspice.netlist.circuit import Circuit
from cuffspice.netlist.deck import comment


def standalone_deck(circuit: Circuit, plan: Plan, given: Mapping[str, float], remark: str = "") -> str:
    """Return the deck of the nominal circuit, or of the sample whose draws are `given`."""
    block = ControlBlock(plan.instrumented(circuit), given, plan.parameters_moved(circuit))
    if not (simulated := [name for name in plan.order if plan.traits[name].analysis]):
        block.add("op", "print all")
    for name in simulated:
        block.add(comment(f"measure {name}"))
        if block.move_to(dict(plan.settings[name])):
            _write(block, plan, name)
        else:
            options = " ".join(f"--set {key}={value:g}" for key, value in plan.settings[name])
            block.add(comment(f"ngspice cannot alter what this measure sets. Write its deck with {options}"))
    return block.deck(remark)


def _write(block: ControlBlock, plan: Plan, name: str) -> None:
    label, conversion = block.label(name), plan.labels[name].conversion
    raw = f"{label}_unconverted" if conversion else label
    plan.measures[name].write(block, raw)
    if conversion and block.defines(raw):
        block.show(label, f"db(abs({raw}))" if conversion == "to dB" else f"10^({raw} / 20)")
