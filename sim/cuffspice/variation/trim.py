"""Trim a chip as a tester would: find the code that brings a measure nearest to its target. This runs in a worker."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cache
from typing import NamedTuple

import numpy as np

from cuffspice.arrays import Floats
from cuffspice.engine.ngspice import Session
from cuffspice.errors import SimulatorError
from cuffspice.measures.evaluator import Evaluator
from cuffspice.measures.measure import Readings
from cuffspice.measures.nominal import read_measures
from cuffspice.measures.plan import Plan, Trim, at_setting
from cuffspice.netlist.circuit import Circuit
from cuffspice.variation.draws import Variation

_ALL_TRIED, _FIRST_TRIED = 32, 9
"""Every code is tried if there are up to 32. Otherwise the search starts from the best of 9 that span the range."""
_MOST_PASSES = 5


class Trimmed(NamedTuple):
    """One trim of one chip. `before` and `after` are its measure on the tester, at the design's own value and at the code."""

    value: float
    before: float
    after: float
    is_out_of_range: bool


class Tester:
    """Trims one circuit in many states. `changing` names the parameters that will be given."""

    def __init__(self, circuit: Circuit, plan: Plan, session: Session, changing: Iterable[str] = ()) -> None:
        self._trims = plan.trims
        self._own = {trim.name.lower(): circuit.nominal[trim.name.lower()] for trim in plan.trims}
        moved = {*changing, *self._own}
        self._evaluators = {trim.name: Evaluator.on_ngspice(session, circuit, trim.plan, moved) for trim in plan.trims}

    def trim(self, given: Mapping[str, float] = {}) -> dict[str, Trimmed]:
        """Return each trim by its parameter's key. They are made in order, and again until none moves another."""
        values, found = dict(self._own), {}
        for _ in range(_MOST_PASSES if len(self._trims) > 1 else 1):
            earlier = dict(values)
            for trim in self._trims:
                values[trim.name.lower()], found[trim.name] = self._search(trim, {**given, **values})
            if values == earlier:
                break
        before, after = {**given, **self._own}, {**given, **values}
        return {
            trim.name.lower(): Trimmed(
                values[trim.name.lower()], self._read(trim, before), self._read(trim, after), found[trim.name]
            )
            for trim in self._trims
        }

    def values(self, given: Mapping[str, float] = {}) -> dict[str, float]:
        return {name: each.value for name, each in self.trim(given).items()}

    def _read(self, trim: Trim, given: Mapping[str, float]) -> float:
        try:
            return float(self._evaluators[trim.name].read(given)[trim.measure].value)
        except SimulatorError:
            return math.nan

    def _search(self, trim: Trim, given: Mapping[str, float]) -> tuple[float, bool]:
        """Return the value of the best code, and whether a code beyond the range would have been better."""
        table, last = trim.table, trim.table.last_code

        @cache
        def error(code: int) -> float:
            reading = self._read(trim, {**given, trim.name.lower(): table.value_of(code)})
            if isinstance(trim.target, str):
                return -reading if trim.target == "max" else reading
            return reading - trim.target

        def cost(code: int) -> float:
            if math.isnan(error(code)):
                return math.inf
            return error(code) if isinstance(trim.target, str) else abs(error(code))

        best = _best_code(cost, last)
        is_out_of_range = best in (0, last)
        if is_out_of_range and not isinstance(trim.target, str):
            beyond = 2 * error(best) - error(1 if best == 0 else last - 1)
            is_out_of_range = not abs(beyond) > cost(best) and error(best) != 0
        return table.value_of(best), is_out_of_range


def _best_code(cost: Callable[[int], float], last: int) -> int:
    if last < _ALL_TRIED:
        return min(range(last + 1), key=cost)
    best = min(np.linspace(0, last, _FIRST_TRIED).round().astype(int).tolist(), key=cost)
    stride = last / (_FIRST_TRIED - 1)
    while stride > 1:
        stride = math.ceil(stride / 2)
        best = min((best, max(best - stride, 0), min(best + stride, last)), key=cost)
    return int(best)


def trim_values(circuit: Circuit, plan: Plan, given: Mapping[str, float], session: Session) -> dict[str, float]:
    """Return the trimmed parameters' values in one state of a circuit."""
    return Tester(circuit, plan, session, given).values(given)


def trimmed_circuit(circuit: Circuit, plan: Plan, session: Session) -> Circuit:
    """Return a circuit without draws as it leaves the tester."""
    return at_setting(circuit, tuple(trim_values(circuit, plan, {}, session).items())) if plan.trims else circuit


def read_trimmed(circuit: Circuit, plan: Plan, session: Session) -> Readings:
    return read_measures(trimmed_circuit(circuit, plan, session), plan, session)


def trimmed_variation(variation: Variation, plan: Plan, session: Session) -> Variation:
    """Return a variation whose samples have been trimmed: each one's parameter values include its codes."""
    if not plan.trims:
        return variation
    tester = Tester(variation.circuit, plan, session, [each.symbol for each in variation.variables])
    return _TrimmedVariation(**{each.name: getattr(variation, each.name) for each in fields(Variation)}, tester=tester)


@dataclass(frozen=True)
class _TrimmedVariation(Variation):
    tester: Tester = field(kw_only=True)

    def deviations(self, normals: Floats) -> dict[str, Floats]:
        drawn = super().deviations(normals)
        rows = [self.tester.values({name: float(x[row]) for name, x in drawn.items()}) for row in range(len(normals))]
        return drawn | {name: np.array([row[name] for row in rows]) for name in rows[0]}


@dataclass(frozen=True)
class TrimJob:
    """A job that trims each sample, given as a row of standard normal numbers."""

    variation: Variation
    plan: Plan

    def start(self, session: Session) -> Callable[[Sequence[Floats]], Iterator[dict[str, Trimmed]]]:
        tester = Tester(self.variation.circuit, self.plan, session, [each.symbol for each in self.variation.variables])
        return lambda rows: (tester.trim(self.variation.given(row)) for row in rows)
