"""Take the gradient in the draws by forward differences, with one run for each random variable."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cuffspice.arrays import Floats
from cuffspice.engine.pool import Pool
from cuffspice.variation.sampling import SampleJob
from cuffspice.variation.table import SampleTable

_Report: TypeAlias = Callable[[int, int], None]
"""A function that is told how many runs are done, and of how many."""


def stepped_rows(base: Floats, stepped: Floats, variables: Iterable[int]) -> Iterator[Floats]:
    """Yield a copy of the `base` row for each of the `variables`, in which it alone has its value from `stepped`."""
    for variable in variables:
        row = base.copy()
        row[variable] = stepped[variable]
        yield row


def simulate_rows(job: SampleJob, rows: Iterable[Floats], count: int, pool: Pool, report: _Report) -> SampleTable:
    """Simulate `count` rows of standard normal numbers."""
    table = SampleTable.empty(job.plan.traits, count)
    for done, (index, result) in enumerate(pool.map(job, rows, pool.batch_for(count)), 1):
        table.put(index, result)
        report(done, count)
    return table


def simulate_steps(job: SampleJob, base: Floats, stepped: Floats, pool: Pool, report: _Report) -> SampleTable:
    """Simulate the `base` row as sample 0, and then a step in each variable."""
    rows = chain([base], stepped_rows(base, stepped, range(len(base))))
    return simulate_rows(job, rows, len(base) + 1, pool, report)


def differences(column: NDArray[Any]) -> NDArray[Any]:
    """Return the change that each variable's step makes, given the result at the base and then those of the steps."""
    return np.asarray(column[1:] - column[0])
