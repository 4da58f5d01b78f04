"""The fields that the results of `optimize`, `sensitivity`, `sweep` and `tail` have in common."""

import math
from collections.abc import Iterable
from typing import Any

from cuffspice.design.design import Design
from cuffspice.engine.ngspice import version_of
from cuffspice.engine.pool import Pool
from cuffspice.findings import Finding
from cuffspice.measures.criteria import Criteria
from cuffspice.measures.plan import Plan
from cuffspice.records import Record, versions
from cuffspice.store.verdict import ProcessUsed
from cuffspice.waivers import Warned, reported


class DesignRecord(Warned):
    format: int = 1
    design: str
    title: str
    seed: int
    process: ProcessUsed | None
    versions: dict[str, str]
    exit_status: int


def design_fields(design: Design, seed: int, warnings: Iterable[Finding], pool: Pool) -> dict[str, Any]:
    """Return the fields of a `DesignRecord`, all but its exit status."""
    return {
        "design": design.name,
        "title": design.title,
        "seed": seed,
        "process": ProcessUsed.by(design),
        "versions": versions(pool.call(version_of, "ngspice")),
        **reported(warnings, design.file.waive),
    }


class MeasureRecord(Record):
    kind: str
    unit: str
    min: float | None
    max: float | None

    def holds(self, value: float | None) -> bool:
        """Return whether a value meets the limits."""
        return bool(Criteria(self.unit, self.min, self.max).holds(math.nan if value is None else value))


def measure_fields(plan: Plan, name: str) -> dict[str, Any]:
    criteria = plan.criteria[name]
    return {"kind": plan.measures[name].kind, "unit": criteria.unit, "min": criteria.min, "max": criteria.max}
