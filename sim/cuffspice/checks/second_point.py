"""Look for another stable operating point, such as that of a self-biased circuit that never starts. This runs in a worker."""

from contextlib import suppress
from itertools import islice

from cuffspice.checks.operating_points import MOST_NODES, is_another_point, node_levels, own_nodes, starting_engines
from cuffspice.checks.simulator import changes
from cuffspice.checks.stability import StabilityCheck, is_passive
from cuffspice.design.quantity import format_quantity
from cuffspice.engine.linear.linearise import needs_operating_point
from cuffspice.engine.linear.parts import NotLinear
from cuffspice.engine.ngspice import NgspiceEngine, Session
from cuffspice.errors import SimulatorError
from cuffspice.measures.evaluator import Evaluator
from cuffspice.measures.measure import Readings
from cuffspice.measures.plan import Plan, at_setting
from cuffspice.netlist.circuit import Circuit

_OTHER_FIGURE = 0.1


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
    if len(circuit.nodes) > MOST_NODES:
        raise SimulatorError(f"ngspice takes too long to start more than {MOST_NODES:,} nodes at chosen voltages")
    plan = operating_point_plan(plan)
    circuit = at_setting(circuit, plan.settings[plan.order[0]])
    nodes = own_nodes(circuit)
    (known,) = node_levels(NgspiceEngine(session, circuit), nodes)
    for engine in islice(starting_engines(circuit, dict(zip(nodes, known, strict=True)), session), starts):
        (other,) = node_levels(engine, nodes)
        if not is_another_point(other, [known]):
            continue
        with suppress(SimulatorError, NotLinear):
            there = Evaluator.on_ngspice(session, engine.circuit, plan, retry=False).read()
            moved = changes(plan, readings, there, _OTHER_FIGURE)
            if moved and not StabilityCheck(engine.circuit, plan, session).at({}):
                furthest = int(abs(other - known).argmax())
                new, old = (format_quantity(each[furthest], "V", 3) for each in (other, known))
                return f"the node '{nodes[furthest]}' is at {new}, not {old}, and {next(iter(moved.values()))}"
    return ""
