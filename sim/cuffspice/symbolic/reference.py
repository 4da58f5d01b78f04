"""ngspice's own responses, which a linearised circuit must match before an expression of it is given."""

import math
from functools import partial
from typing import Any, NamedTuple

from cuffspice.measures.crossing import first_fall
from cuffspice.measures.responses import transfer
from cuffspice.netlist.circuit import Circuit
from cuffspice.ngspice.analyses import Floats, Phasors, Sweep
from cuffspice.ngspice.bench import Bench
from cuffspice.ngspice.session import Session

TOLERANCE = 0.01


class Reference(NamedTuple):
    """The response to each of a measure's drives, at some frequencies (Hz)."""

    frequencies: Floats
    responses: list[Phasors]


def reference(circuit: Circuit, measure: Any, session: Session) -> Reference:
    """From 1 Hz (or the measure's frequency, if lower) to the half-power point above it, or else a decade above it."""
    bench, at = Bench(session, circuit), measure.at or 1.0
    response = partial(transfer, bench, measure.input, measure.output)
    level = abs(response(Sweep.spot(at))[0]) / math.sqrt(2)
    edge = first_fall(response, at, level, upward=True) if level else None
    sweep = Sweep.covering(min(at, 1.0), edge or 10 * at, 10)
    return Reference(sweep.frequencies, [transfer(bench, drive, measure.output, sweep) for drive in measure.drives])
