"""Run ngspice for the rare-failure estimator."""

from collections.abc import Iterator, Mapping

import numpy as np

from cuffspice.arrays import Floats, Phasors
from cuffspice.commands.tail.signal import Signal
from cuffspice.engine.contract import Failure
from cuffspice.engine.pool import Pool
from cuffspice.engine.progress import Progress
from cuffspice.findings import Finding
from cuffspice.measures.measure import Reading
from cuffspice.measures.plan import Plan
from cuffspice.netlist.physical import impossible_coupling
from cuffspice.variation.draws import Variation
from cuffspice.variation.sampling import TRIAL_RUNS, checked_job

RUNS_BEFORE = 1 + TRIAL_RUNS
"""With the nominal circuit."""


class Simulator:
    """Takes rows of normal numbers to signals, and keeps count of those that have none."""

    def __init__(
        self, variation: Variation, plan: Plan, signal: Signal, pool: Pool, progress: Progress, budget: int
    ) -> None:
        self._variation, self._signal, self._pool = variation, signal, pool
        self._job, self._settings = checked_job(variation, plan, pool), set(plan.settings.values())
        self._coupled = variation.circuit.has_couplings
        self._progress, self._budget, self._runs = progress, budget, RUNS_BEFORE
        self.without_value, self.not_simulated, self.first_reason = 0, 0, ""

    def __call__(self, rows: Floats) -> Phasors:
        results: dict[int, Mapping[str, Reading] | Failure] = {}
        for index, result in self._pool.map(self._job, rows, self._pool.batch_for(len(rows))):
            results[index] = self._unphysical(rows[index]) or result
            self._runs += 1
            self._progress("Rare failures", self._runs, self._budget)
        signals = np.array([self._signal.of(results[index]) for index in range(len(rows))], dtype=complex)
        for lost in (results[index] for index in np.flatnonzero(np.isnan(signals)).tolist()):
            self.without_value += 1
            self.not_simulated += isinstance(lost, Failure)
            reason = lost.reason if isinstance(lost, Failure) else lost[self._signal.name].reason
            self.first_reason = self.first_reason or reason.rstrip(".")
        return signals

    def _unphysical(self, row: Floats) -> Failure | None:
        """ngspice gives numbers for couplings that cannot exist, and the search goes where they may be drawn."""
        circuit = self._variation.circuit
        for setting in self._settings if self._coupled else ():
            if found := impossible_coupling(circuit, circuit.values(self._variation.given(row) | dict(setting))):
                return Failure(found[1])
        return None

    def warnings(self) -> Iterator[Finding]:
        """What the user should know of the runs."""
        if self.without_value:
            yield (
                Finding(
                    "no-value",
                    f"{self.without_value:,} runs, the search's far probes included, gave no value. "
                    f"Those that are samples count as failures. The first: {self.first_reason}.",
                )
            )
