"""Run ngspice for the rare-failure estimator, and turn a measure into the smooth signal that it searches."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from cuffspice.arrays import Floats, Phasors, decibels
from cuffspice.commands.tail.rare.problem import Side
from cuffspice.engine.contract import Failure
from cuffspice.engine.pool import Pool
from cuffspice.findings import Finding
from cuffspice.measures.criteria import Criteria
from cuffspice.measures.measure import Reading, SecondPointReadings
from cuffspice.measures.plan import Plan
from cuffspice.netlist.physical import impossible_coupling
from cuffspice.run.budget import Budget
from cuffspice.run.start_up import sample_job, second_point_warning
from cuffspice.variation.draws import Variation

_RAREST = 1e-9
_LARGEST_DB = 3000


@dataclass(frozen=True)
class Signal:
    """The signal is the measure's value; or for a gain or a rejection its complex response, which is smooth at a null."""

    name: str
    response: str | None
    """The kind of response, as in `Traits.response`."""
    criteria: Criteria

    @property
    def sides(self) -> list[Side]:
        """The measure's limits, as levels of the signal."""
        low, high = self.criteria.min, self.criteria.max
        if self.response == "rejection":
            sides = [Side("min", "outside", _ratio(low or 0)), Side("max", "inside", _ratio(high or 0))]
        elif self.response == "magnitude":
            sides = [Side("min", "inside", low or 0), Side("max", "outside", high or 0)]
        else:
            sides = [Side("min", "below", low or 0), Side("max", "above", high or 0)]
        return [side for side, limit in zip(sides, (low, high), strict=True) if limit is not None]

    def of(self, result: Mapping[str, Reading] | Failure) -> complex:
        """Return the signal in one run, or NaN if it has none."""
        if isinstance(result, Failure) or math.isnan(result[self.name].value):
            return math.nan
        return complex(result[self.name].response if self.response else result[self.name].value)

    def value(self, signal: complex) -> float:
        if self.response == "rejection":
            return -float(decibels(signal))
        return abs(signal) if self.response == "magnitude" else signal.real


def _ratio(rejection: float) -> float:
    return float(10 ** (min(-rejection, _LARGEST_DB) / 20))


class Simulator:
    """The simulator takes rows of normal numbers to signals, and counts the runs that give none."""

    def __init__(self, variation: Variation, plan: Plan, signal: Signal, pool: Pool, budget: Budget) -> None:
        self._job = sample_job(variation, plan, pool, 1 / _RAREST)
        self._signal, self._pool, self._budget = signal, pool, budget
        self._runs, self._second_points = 0, 0
        self._settings_to_check = set(plan.settings.values()) if variation.circuit.has_couplings else set()
        self.without_value, self.not_simulated, self.first_reason = 0, 0, ""

    def __call__(self, rows: Floats) -> Phasors:
        results: dict[int, Mapping[str, Reading] | Failure] = {}
        for index, result in self._pool.map(self._job, rows, self._pool.batch_for(len(rows))):
            results[index] = self._unphysical(rows[index]) or result
            self._budget.report(len(results), len(rows))
        self._runs += len(rows)
        self._second_points += sum(
            isinstance(each, SecondPointReadings) and not self._job.plan.holds(each) for each in results.values()
        )
        signals = np.array([self._signal.of(results[index]) for index in range(len(rows))], dtype=complex)
        for lost in (results[index] for index in np.flatnonzero(np.isnan(signals)).tolist()):
            self.without_value += 1
            if isinstance(lost, Failure):
                self.not_simulated += 1
            reason = lost.reason if isinstance(lost, Failure) else lost[self._signal.name].reason
            self.first_reason = self.first_reason or reason.rstrip(".")
        return signals

    def _unphysical(self, row: Floats) -> Failure | None:
        """Fail a row whose couplings cannot exist. The search may go there, and ngspice would give numbers."""
        variation, circuit = self._job.variation, self._job.variation.circuit
        for setting in self._settings_to_check:
            if found := impossible_coupling(circuit, circuit.values(variation.given(row) | dict(setting))):
                return Failure(found[1])
        return None

    def warnings(self) -> Iterator[Finding]:
        if self._second_points:
            yield second_point_warning(self._second_points, self._runs, "With the search's far probes, ")
        if self.without_value:
            text = f"{self.without_value:,} runs, the search's far probes included, gave no value."
            yield Finding(
                "no-value", f"{text} Those that are samples count as failures. The first: {self.first_reason}."
            )
