"""`verify`."""

from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path

from cuffspice.api.arguments import DesignLike, PathLike, Settings
from cuffspice.api.designs import load
from cuffspice.api.verification import Verification
from cuffspice.design.design import Design
from cuffspice.engine.cluster import Scheduler, open_pool
from cuffspice.engine.pool import Pool
from cuffspice.limits import DEFAULT_TIMEOUT
from cuffspice.report.output import make_folder
from cuffspice.store.folder import RunFolder
from cuffspice.studies.progress import Progress, silent
from cuffspice.studies.verify.request import AtCorners, EngineName, Options
from cuffspice.studies.verify.run import verify_design
from cuffspice.variation.build import Vary
from cuffspice.variation.corners import Choice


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
    corner: Choice | None = None,
    at_corners: AtCorners | None = None,
    engine: EngineName = "ngspice",
    stop_early: bool = False,
    strict: bool = False,
    workers: int | None = None,
    scheduler: "Scheduler | None" = None,
    timeout: float = DEFAULT_TIMEOUT,
    out: PathLike | None = None,
    progress: Progress = silent,
) -> Verification:
    """Judge a design at nominal, at its corners and over Monte Carlo samples.

    design      A built-in's name, a design file's path, or what `load` gave.
    set         Parameter values by name: numbers in SI units, or quantities such as "4.7k".
    process     A built-in process's name or a description file, in place of the design's own.
    measures    Keeps the run, and so its verdict, to these and to those that their formulas use.
    samples     How many Monte Carlo samples: the design's own number by default, and 0 for none.
    seed        Of all draws. With it, a sample's number decides that sample.
    vary        Which draws to make: "all", "mismatch" or "process".
    corners     Whether to run the design's corners.
    corner      Keeps them to those with these values, as in {"process": "ss", "temperature": [0, 85]}.
    at_corners  Run Monte Carlo at the "worst" corners too, or at "all".
    engine      What runs the samples: "ngspice", or "symbolic" for the linear model of a linear circuit.
    stop_early  End once the yield is shown to be above or below the design's target; `samples` is then the most to run.
    strict      Fail on any warning that the design does not waive.
    workers     How many ngspice processes: one for each core by default.
    scheduler   A Dask scheduler's address, or a `distributed.Client`, to simulate on.
    timeout     The time in seconds that one sample may take.
    out         A folder for the report and the samples. A run that was cut short there carries on.
    progress    Called with a stage's name, how many of its items are done, and how many there are.
    """
    chosen = None if measures is None else (measures,) if isinstance(measures, str) else tuple(measures)
    options = Options(samples, seed, vary, corners, engine, stop_early, chosen, strict, corner, at_corners)
    loaded = load(design, set=set, process=process)
    with open_pool(workers, timeout, scheduler) as pool:
        return verified(loaded, options, pool, progress, None if out is None else Path(out))


def verified(design: Design, options: Options, pool: Pool, progress: Progress, out: Path | None) -> Verification:
    """The same, on a pool that is open."""
    if out:
        make_folder(out)
    with RunFolder(out) if out else nullcontext() as folder:
        return Verification(verify_design(design, options, pool, progress, folder), folder)
