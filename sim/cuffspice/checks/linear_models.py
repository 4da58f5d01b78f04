"""Make the linear model of a circuit under each measure's `set`."""

from collections.abc import Iterable
from functools import partial

from cuffspice.engine.contract import Failure
from cuffspice.engine.linear.linearise import already_linear, linearised, needs_operating_point
from cuffspice.engine.linear.parts import LinearModel, NotLinear
from cuffspice.engine.ngspice import NgspiceEngine, Session
from cuffspice.engine.pool import Calls, Pool
from cuffspice.measures.plan import Setting, at_setting
from cuffspice.netlist.circuit import Circuit


def linear_models(circuit: Circuit, settings: Iterable[Setting], pool: Pool) -> dict[Setting, LinearModel | NotLinear]:
    """Return each setting's model, at its own operating point, or the error that says why it has none."""
    changed = {setting: at_setting(circuit, setting) for setting in settings}
    if not any(map(needs_operating_point, circuit.elements)):
        return {setting: _model(each, None) for setting, each in changed.items()}
    outcomes = dict(pool.map(Calls[LinearModel | NotLinear](), [partial(_model, each) for each in changed.values()]))
    models: dict[Setting, LinearModel | NotLinear] = {}
    for index, setting in enumerate(changed):
        outcome = outcomes[index]
        if isinstance(outcome, Failure):
            outcome = NotLinear(str(circuit.files[0]), f"its devices could not be measured: {outcome.reason}")
        models[setting] = outcome
    return models


def _model(circuit: Circuit, session: Session | None) -> LinearModel | NotLinear:
    try:
        return linearised(NgspiceEngine(session, circuit)) if session else already_linear(circuit)
    except NotLinear as error:
        return error
