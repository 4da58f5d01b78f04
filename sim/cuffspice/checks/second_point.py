"""Look for another stable operating point, such as that of a self-biased circuit that never starts. This runs in a worker."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

from cuffspice.checks.simulator import changes
from cuffspice.checks.stability import StabilityCheck, is_passive
from cuffspice.design.quantity import format_quantity
from cuffspice.engine.linear.linearise import needs_operating_point
from cuffspice.engine.linear.parts import NotLinear
from cuffspice.engine.ngspice import NEWTON_ALONE, NgspiceEngine, Session
from cuffspice.errors import SimulatorError
from cuffspice.measures.evaluator import Evaluator
from cuffspice.measures.measure import Readings
from cuffspice.measures.plan import Plan, at_setting
from cuffspice.netlist.circuit import GROUND, Circuit, Hint
from cuffspice.netlist.macro_models import paths_to
from cuffspice.netlist.topology import held_nodes

_APART, _BEYOND_A_RAIL = 0.05, 0.7
"""How far some node must move for a point to count as another, and how far past a rail it may lie, in V."""
_OTHER_FIGURE = 0.1
_MOST_NODES = 3_000


def operating_point_plan(plan: Plan) -> Plan:
    """Return the plan of the measures that are taken at the operating point of the first setting that has any."""
    simulated = plan.simulated
    names = [name for name in plan.order if name in simulated and simulated[name].at_operating_point]
    return plan.only([name for name in names if plan.settings[name] == plan.settings[names[0]]])


def may_have_second_point(circuit: Circuit, plan: Plan) -> bool:
    """Return whether the circuit is active and nonlinear, and some measure depends on its operating point."""
    is_nonlinear = any(map(needs_operating_point, circuit.elements))
    return is_nonlinear and not is_passive(circuit) and bool(operating_point_plan(plan).measures)


def second_point(circuit: Circuit, plan: Plan, readings: Readings, starts: int, session: Session) -> str:
    """Return how the figures differ at another operating point, or "" if the first `starts` (of 3) find none."""
    if not may_have_second_point(circuit, plan):
        return ""
    if len(circuit.nodes) > _MOST_NODES:
        raise SimulatorError(f"ngspice takes too long to start more than {_MOST_NODES:,} nodes at chosen voltages")
    plan = operating_point_plan(plan)
    circuit = at_setting(circuit, plan.settings[plan.order[0]])
    nodes = [node for node in circuit.nodes if circuit.macro_models.keys().isdisjoint(paths_to(node))]
    known = _levels(NgspiceEngine(session, circuit), nodes)
    low, high = min(0.0, *known.values()), max(0.0, *known.values())
    for start in list(_starts(circuit, known, low, high))[:starts]:
        hints = tuple(Hint(".nodeset", node, level) for node, level in start.items())
        with suppress(SimulatorError, NotLinear):
            tried = replace(circuit, hints=hints, options={**circuit.options, **NEWTON_ALONE})
            other = _levels(NgspiceEngine(session, tried, retry=False), nodes)
            node = max(nodes, key=lambda node: abs(other[node] - known[node]))
            is_real = low - _BEYOND_A_RAIL < min(other.values()) and max(other.values()) < high + _BEYOND_A_RAIL
            if abs(other[node] - known[node]) < _APART or not (is_real or low == high):
                continue
            there = Evaluator.on_ngspice(session, tried, plan, retry=False).read()
            if (moved := changes(plan, readings, there, _OTHER_FIGURE)) and not StabilityCheck(tried, plan, session).at(
                {}
            ):
                new, old = (format_quantity(each[node], "V", 3) for each in (other, known))
                return f"the node '{node}' is at {new}, not {old}, and {next(iter(moved.values()))}"
    return ""


def _levels(engine: NgspiceEngine, nodes: list[str]) -> dict[str, float]:
    return {node: engine.level((node, GROUND)) for node in nodes}


def _starts(circuit: Circuit, known: Mapping[str, float], low: float, high: float) -> Iterator[dict[str, float]]:
    """Yield node voltages to start from: every transistor off, the known point's mirror image, every transistor on."""
    held = held_nodes(circuit)
    free = [node for node in known if node not in held]
    transistors = (element for element in circuit.elements if element.device.transistor)
    p_gates = {each.nodes[1] for each in transistors if circuit.models[str(each.model)][0].is_p_type}
    yield {node: high if node in p_gates else low for node in free}
    yield {node: low + high - known[node] for node in free}
    yield {node: low if node in p_gates else high for node in free}
