"""`verify`."""

from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path

from cuffspice.api.arguments import DesignLike, PathLike, Settings
from cuffspice.api.designs import load
from cuffspice.api.verification import Verification
from cuffspice.engine.cluster import Scheduler, open_pool
from cuffspice.limits import DEFAULT_TIMEOUT
from cuffspice.report.output import make_folder
from cuffspice.store.folder import RunFolder
from cuffspice.studies.progress import Progress, silent
from cuffspice.studies.verify.request import Engine, Options
from cuffspice.studies.verify.run import verify_design
from cuffspice.variation.build import Vary


def verify(
    design: DesignLike,
    *,
    set: Settings | None = None,
    process: PathLike | None = None,
    measures: str | Sequence[str] | None = None,
    samples: int | None = None,
    seed: int = 1,
    vary: Vary = "all",
    corners: bool = True,
    engine: Engine = "ngspice",
    stop_early: bool = False,
    workers: int | None = None,
    scheduler: "Scheduler | None" = None,
    timeout: float = DEFAULT_TIMEOUT,
    out: PathLike | None = None,
    progress: Progress = silent,
) -> Verification:
    """Judge a design at nominal, at its corners and over Monte Carlo samples.

    `measures` keeps the run, and so its verdict, to these and to those that their formulas use.
    `samples` is the design's own number by default, and 0 skips Monte Carlo. With `stop_early` it is the most to run:
    the run ends once the yield is shown to be above or below the design's target. `scheduler` is a Dask scheduler's
    address, or a `distributed.Client`. `timeout` is the time in seconds that one sample may take. `out` is a folder for
    the report and the samples; a run that was cut short there carries on.
    """
    chosen = None if measures is None else (measures,) if isinstance(measures, str) else tuple(measures)
    options = Options(samples, seed, vary, corners, engine, stop_early, chosen)
    loaded = load(design, set=set, process=process)
    if out is not None:
        make_folder(Path(out))
    with nullcontext() if out is None else RunFolder(Path(out)) as folder:
        with open_pool(workers, timeout, scheduler) as pool:
            run = verify_design(loaded, options, pool, progress, folder)
        return Verification(run, folder)
