"""Decide whether two readings of a measure differ by more than rounding error and a simulator's tolerance."""

import math
from collections.abc import Mapping

from cuffspice.design.quantity import format_quantity
from cuffspice.engine.analyses import Gives
from cuffspice.measures.measure import Readings
from cuffspice.measures.plan import Plan
from cuffspice.measures.traces import Trace, peak_to_peak

_NULL_DB = 120
"""A ratio beyond this is a null, whose depth says nothing."""
_FLOORS = {"V": 1e-6, "A": 1e-14, "V/V": 1e-6, "": 1e-3, "°": 0.5, "1/°C": 1e-7}
_OF_A_WAVEFORM = 1e-3


def changes(
    plan: Plan, before: Readings, after: Readings, share: float, traces: Mapping[str, Trace] = {}
) -> dict[str, str]:
    """Return each simulated measure that moved by more than a `share` of itself, with the change in words.

    A level that is read off a waveform must also move by a thousandth of that waveform's size.
    """
    found = {}
    for name, reading in after.items():
        traits, unit, old, new = plan.traits[name], plan.criteria[name].unit, before[name].value, reading.value
        floor = _FLOORS.get(traits.unit, 0.0) if traits.gives is not Gives.NOISE else 0.0
        if name in plan.in_time and traits.unit in ("V", "A") and name in traces:
            floor = max(1e-3 * floor, _OF_A_WAVEFORM * peak_to_peak(traces[name]))
        if traits.unit == "dB":
            is_same = min(abs(old), abs(new)) > _NULL_DB or abs(new - old) < 20 * math.log10(1 + 2 * share)
        else:
            is_same = math.isclose(old, new, rel_tol=share, abs_tol=floor)
        if traits.analysis and not is_same and not (math.isnan(old) and math.isnan(new)):
            found[name] = f"{name} is {format_quantity(new, unit)}, not {format_quantity(old, unit)}"
    return found
