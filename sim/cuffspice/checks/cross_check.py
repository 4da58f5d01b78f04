"""Check each of ngspice's nominal small-signal curves against the lcapy model of the same circuit."""

from dataclasses import replace

import numpy as np

from cuffspice.checks.linear_models import linear_models
from cuffspice.design.quantity import format_quantity
from cuffspice.engine.analyses import Gives
from cuffspice.engine.contract import Unmeasurable
from cuffspice.engine.linear.network import Network
from cuffspice.engine.linear.parts import LinearModel, NotLinear
from cuffspice.engine.pool import Pool
from cuffspice.measures.agreement import Agreement
from cuffspice.measures.comparison import Difference, compare
from cuffspice.measures.evaluator import Evaluator
from cuffspice.measures.measure import unless_nan
from cuffspice.measures.nominal import Nominal
from cuffspice.measures.plan import Plan, Setting
from cuffspice.measures.small_signal import SmallSignal
from cuffspice.measures.traces import LCAPY, Trace
from cuffspice.netlist.circuit import Circuit
from cuffspice.symbolic.whole_circuit import whole_equations

_ROOM_BELOW = 2


def cross_checked(
    circuit: Circuit, plan: Plan, nominal: Nominal, pool: Pool
) -> tuple[Nominal, dict[Setting, LinearModel | NotLinear]]:
    """Return `nominal` with each small-signal measure's agreement and modelled curves, and each setting's model."""
    names = [name for name, measure in plan.measures.items() if isinstance(measure, SmallSignal)]
    agreements, traces = dict[str, Agreement](), dict(nominal.traces)
    models = linear_models(plan.instrumented(circuit), {plan.settings[name] for name in names}, pool)
    for setting, model in models.items():
        own = plan.only([name for name in names if plan.settings[name] == setting])
        if isinstance(model, NotLinear):
            agreements |= dict.fromkeys(own.measures, Agreement(status="not checked", reason=model.reason))
        else:
            agreements |= check_model(model, own, traces)
    return replace(nominal, traces=traces, agreements=agreements), models


def check_model(model: LinearModel, plan: Plan, traces: dict[str, Trace]) -> dict[str, Agreement]:
    """Judge each measure of a plan, and add the model's curves to its trace."""
    network, agreements = Network(whole_equations(model.circuit)), {}
    readings = Evaluator(network, plan).read()
    for name, measure in plan.measures.items():
        assert isinstance(measure, SmallSignal)
        try:
            if name not in traces:
                raise Unmeasurable("ngspice gives it no curve")
            found = compare(measure, traces[name], network, linearised=model.linearised)
            agreements[name] = _judged(found, model, measure, readings[name].value)
        except Unmeasurable as why:
            agreements[name] = Agreement(status="not checked", reason=str(why), linearised=model.linearised)
        else:
            curves = {LCAPY + label: curve for label, curve in found.curves.items()}
            traces[name] = traces[name]._replace(series={**traces[name].series, **curves})
    return {name: each.model_copy(update={"method": network.equations.method}) for name, each in agreements.items()}


def _judged(found: Difference, model: LinearModel, measure: SmallSignal, value: float) -> Agreement:
    if not np.isfinite(found.errors).all():
        raise Unmeasurable("the linear model's response is not finite")
    # Where the devices outgrow their linear form far above the frequencies that a measure reads, the band ends there.
    valid = model.highest
    if found.errors.max() > found.tolerance and valid >= max(measure.frequencies(value)[-1], found.frequencies[0]):
        found = found.only(found.frequencies <= valid)
    # Below them, picosiemens of leakage decide a response, and a device's are not measured well enough.
    within = found.frequencies >= min(measure.frequencies(value)) / _ROOM_BELOW
    if model.linearised and within.any() and found.errors[within].max() <= found.tolerance < found.errors.max():
        found = found.only(within)
    reason = None
    if (beyond := found.frequencies[found.errors > found.tolerance]).size:
        _raise_if_explained(found, model, measure, float(beyond[0]))
        if found.amplifier:
            reason = f"the gain of {found.amplifier} is so high that ngspice loses digits to rounding. Lower it to 1e6"
    return Agreement(
        status="disagrees" if beyond.size else "agrees",
        reason=reason,
        relative_error=found.errors.max(),
        tolerance=found.tolerance,
        worst_at=found.frequencies[found.errors.argmax()],
        band=(found.frequencies[0], found.frequencies[-1]),
        linearised=model.linearised,
        at_floor=found.at_floor,
        value=unless_nan(value),
    )


def _raise_if_explained(found: Difference, model: LinearModel, measure: SmallSignal, first: float) -> None:
    """Raise Unmeasurable if the model is known to fall short where the two differ, so that ngspice is not blamed."""
    if found.ill_conditioned:
        why = "the equations are so ill-conditioned that rounding can cause that"
    elif outgrown := [name for name, frequency in model.valid_below.items() if frequency < first]:
        why = f"{outgrown[0]} has a series resistance or a delay that matters there, and the linear model omits it"
    elif measure.traits(model.circuit).gives is Gives.NOISE and model.noise_left_out:
        why = f"{model.noise_left_out[0]} has a noise source that the linear model lacks"
    else:
        return
    raise Unmeasurable(
        f"the two differ by up to {found.errors.max():.2g} from {format_quantity(first, 'Hz', 3)} on, but {why}"
    )
