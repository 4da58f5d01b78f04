"""The work behind `to_lcapy`."""

import warnings
from typing import Any

from cuffspice.checks.linear_models import linear_models
from cuffspice.design.design import Design
from cuffspice.engine.linear.parts import NotLinear
from cuffspice.engine.pool import Pool
from cuffspice.errors import InputError
from cuffspice.measures.measure import drive_of
from cuffspice.measures.small_signal import Derivable
from cuffspice.run.prepare import prepare
from cuffspice.symbolic.export import lcapy_circuit
from cuffspice.waivers import unwaived


def lcapy_circuit_of(design: Design, measure: str | None, *, symbols: bool) -> Any:
    """Return the circuit, linearised at the operating point under the measure's `set` if one is named."""
    prepared = prepare(design).trimmed()
    circuit, plan, drives = prepared.circuit, prepared.plan, None
    for note in unwaived(circuit.notes, design.file.waive):
        warnings.warn(str(note), stacklevel=4)
    if name := measure and plan.find(measure, "measure"):
        if not isinstance(chosen := plan.measures[name], Derivable):
            raise InputError(f"measure: {name} has no small-signal input. Name a gain, or leave the measure out.")
        drives = chosen.drives
    (model,) = linear_models(circuit, [plan.settings[name] if name else ()], Pool()).values()
    if isinstance(model, NotLinear):
        raise model
    drive = None if drives is None else dict(drive_of(drives[0], model.circuit.nominal) if drives else ())
    return lcapy_circuit(model.circuit, drive, symbols=symbols)
