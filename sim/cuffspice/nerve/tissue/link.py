"""Turn a cuff's geometry into the parameters of a tripole network.

The volume conductor is solved once, at the design's own values. The netlist then gets formulas in the rings' positions,
the resistivity and the source's current, so that corners and draws of those need no further solve.
"""

import itertools
import math
from collections.abc import Iterator, Mapping
from fnmatch import fnmatchcase

import numpy as np

from cuffspice.design.design import Design
from cuffspice.design.formula import Formula, call
from cuffspice.design.quantity import parse_quantity
from cuffspice.design.schema import DesignFile
from cuffspice.design.tissue import ARTEFACTS
from cuffspice.errors import InputError, located
from cuffspice.nerve.tissue import Fascicle, Preparation
from cuffspice.nerve.tissue.preparation import CENTRE_AGAINST_ENDS
from cuffspice.nerve.tissue.values import TissueValues

# A normal draw goes further than this once in 16,000.
_SIGMAS = 4


def linked_formulas(design: Design) -> dict[str, Formula]:
    """Return the parameters that the [tissue] table gives, as formulas of the design's others."""
    tissue = TissueValues.of(design)
    table = tissue.table
    with located(f"{design.path}: tissue"):
        preparation = tissue.preparation()
        if not table.linked:
            return {}
        _check_changes(tissue, design.file)
        at_nominal = {}
        if table.signal:
            field = preparation.conductor.lead_field(preparation.tripole.contacts)
            whole_nerve = Fascicle(preparation.conductor.nerve.radius)
            rms = tissue.population().rms(field, np.array(CENTRE_AGAINST_ENDS), whole_nerve, tissue.spikes_per_second())
            at_nominal[table.signal.lower()] = rms
        if table.stimulator:
            at_nominal |= dict(zip(ARTEFACTS, tissue.stimulator().artefact().tolist(), strict=True))
    resistivity = tissue.value(table.resistivity)
    formulas = {name: call("*", table.resistivity, value / resistivity) for name, value in at_nominal.items()}
    return formulas | (_loop_formulas(tissue, preparation) if table.rings else {})


def _loop_formulas(tissue: TissueValues, preparation: Preparation) -> dict[str, Formula]:
    table, bore = tissue.table, preparation.conductor.bore
    resistivity = tissue.value(table.resistivity)

    def resistance(nominal: float, gained: Formula, lost: Formula) -> Formula:
        return call("*", table.resistivity, call("-", call("+", nominal / resistivity, gained), lost))

    moves = [
        call("*", bore.resistance_per_length(ring) / resistivity, call("-", position, ring.position))
        for position, ring in zip(table.rings, preparation.rings, strict=True)
    ]
    # z0 closes the loop from the last ring to the first.
    spans = itertools.pairwise([moves[-1], *moves])
    formulas = {
        name: resistance(nominal, end, start)
        for (name, nominal), (start, end) in zip(bore.impedances(preparation.rings).items(), spans, strict=True)
    }
    drive = call("/", table.resistivity, resistivity)
    if table.source and table.source.current is not None and preparation.source.current:
        drive = call("*", drive, call("abs", call("/", table.source.current, preparation.source.current)))
    emf, end_effect = bore.emf(preparation.source), preparation.end_effect
    formulas["i_emg"] = call("/", call("*", abs(emf), drive), formulas["z0"])
    formulas["end_effect"] = call("*", abs(end_effect), drive)
    # i_emg flows from the first ring to the last whichever way the source drives, and the centre ring's weight is -2.
    formulas["v_end_effect"] = call("*", math.copysign(0.5, -emf) * end_effect, drive)
    return formulas


def _check_changes(tissue: TissueValues, file: DesignFile) -> None:
    """Refuse a corner, draw or measure that the formulas could not follow."""
    table = tissue.table
    source = table.source.model_copy(update={"current": None}) if table.source else ()
    shape = [formula for _, formula in (*table.cuff, *(table.nerve or ()), *source)]
    if table.signal:
        shape += [table.population.mean, table.population.sigma, table.population.backward, *table.population.diameters]
    if table.stimulator:
        shape += [table.stimulator.distance, *table.rings]
    fixed = tissue.inputs(*(each for each in (*shape, table.ring_width, table.fluid_conductivity) if each is not None))
    for where, name, value in _changes(file, fixed | tissue.inputs(*table.rings, table.resistivity)):
        if name in fixed:
            raise InputError(
                f"{where} changes '{name}', on which the field's solution rests. Within a run only the resistivity, the source's "
                "current and, with no stimulator, the rings' positions can change: use --set, or a sweep."
            )
        try:
            tissue.with_value(name, value).preparation()
        except InputError as error:
            raise InputError(f"{where} takes '{name}' to {value:.4g}. {error}") from error


def _changes(file: DesignFile, nominal: Mapping[str, float]) -> Iterator[tuple[str, str, float]]:
    """Yield the extreme values that a run gives to these parameters, each as (key, parameter, value)."""
    for (pattern, spread), (name, value) in itertools.product(file.vary.items(), nominal.items()):
        if not spread.pelgrom and spread.only != "elements" and fnmatchcase(name, pattern.lower()):
            for sign in (-1, 1):
                step = sign * spread.width.value * (_SIGMAS if spread.sigma else 1)
                if spread.distribution == "lognormal":
                    step = math.expm1(min(step, 100))
                where = f"vary.{pattern}, at {_SIGMAS} sigma," if spread.sigma else f"vary.{pattern}"
                yield where, name, value + step * (value if spread.relative else 1)
    listed = [("corners", name, value) for name, values in file.corners.items() for value in values]
    for title, measure in file.measures.items():
        listed += [(f"measures.{title}.{key}", name, value) for key, name, value in measure.parameter_values]
    for where, name, written in listed:
        if name.lower() in nominal:
            with located(f"{where}.{name}", ValueError):
                value = nominal[name.lower()] if written is None else parse_quantity(written).linear
            yield f"{where}.{name}", name.lower(), value
