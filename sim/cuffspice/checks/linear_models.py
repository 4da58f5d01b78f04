"""The linear model of a circuit under each measure's `set`."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

from cuffspice.engine.contract import Failure
from cuffspice.engine.linear.linearise import already_linear, linearised, needs_operating_point
from cuffspice.engine.linear.parts import LinearModel, NotLinear
from cuffspice.engine.ngspice import NgspiceEngine, Session
from cuffspice.engine.pool import Calls, Pool
from cuffspice.measures.plan import Setting
from cuffspice.netlist.circuit import Circuit


def linear_models(circuit: Circuit, settings: Iterable[Setting], pool: Pool) -> dict[Setting, LinearModel | NotLinear]:
    """Each setting has an operating point of its own. One that has no model gets the error that says why."""
    changed = {setting: replace(circuit, parameters={**circuit.parameters, **dict(setting)}) for setting in settings}
    if not any(map(needs_operating_point, circuit.elements)):
        return {setting: _model(each, None) for setting, each in changed.items()}
    outcomes = dict(pool.map(Calls[LinearModel | NotLinear](), [partial(_model, each) for each in changed.values()]))
    return {
        setting: NotLinear(str(circuit.files[0]), f"its devices could not be measured: {outcome.reason}")
        if isinstance(outcome := outcomes[index], Failure)
        else outcome
        for index, setting in enumerate(changed)
    }


def _model(circuit: Circuit, session: Session | None) -> LinearModel | NotLinear:
    try:
        return linearised(NgspiceEngine(session, circuit)) if session else already_linear(circuit)
    except NotLinear as error:
        return error
