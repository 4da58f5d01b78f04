"""`verify`."""

from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path

from cuffspice.commands.arguments import DesignLike, PathLike, Settings
from cuffspice.commands.documented import documented
from cuffspice.commands.load.command import load
from cuffspice.commands.verify.request import AtCorners, EngineName, Options
from cuffspice.commands.verify.result import Verification
from cuffspice.commands.verify.run import verify_design
from cuffspice.design.design import Design
from cuffspice.engine.cluster import Scheduler, open_pool
from cuffspice.engine.pool import Pool
from cuffspice.engine.progress import Progress, silent
from cuffspice.errors import InputError
from cuffspice.limits import DEFAULT_TIMEOUT
from cuffspice.report.output import make_folder, write_files
from cuffspice.store.folder import RunFolder
from cuffspice.variation.build import Vary
from cuffspice.variation.corners import Choice


@documented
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
    junit: PathLike | None = None,
    progress: Progress = silent,
) -> Verification:
    """Judge a design at nominal, at its corners and over Monte Carlo samples.

    Args:
        measures: Keeps the run, and so its verdict, to these and to those that their formulas use.
        samples: How many Monte Carlo samples: the design's own number by default, and 0 for none.
        corner: Keeps the corners to those with these values, as in {"process": "ss", "temperature": [0, 85]}.
        at_corners: Run Monte Carlo at the "worst" corners too, or at "all".
        engine: What runs the samples: "ngspice", or "symbolic" for the linear model of a linear circuit.
        stop_early: End once the yield is shown to be above or below the design's target. `samples` is then the most to run.
        strict: Fail on any warning that the design does not waive.
        out: A folder for the report and the samples. A run that was cut short there carries on.
        junit: An .xml file to write, with each limit as a JUnit test.

    Example:
        >>> result = cuffspice.verify("true-tripole", samples=100)
        >>> result.passed, round(1e6 * result.measures["residual_emg"].nominal, 6)
        (True, 12.5)
    """
    chosen = None if measures is None else (measures,) if isinstance(measures, str) else tuple(measures)
    options = Options(samples, seed, vary, corners, engine, stop_early, chosen, strict, corner, at_corners)
    loaded = load(design, set=set, process=process)
    if junit is not None and (Path(junit).suffix.lower() != ".xml" or Path(junit).is_dir()):
        raise InputError(f"--junit: {junit} must be a file whose name ends in .xml.")
    with open_pool(workers, timeout, scheduler) as pool:
        result = verified(loaded, options, pool, progress, None if out is None else Path(out))
    if junit is not None:
        write_files(Path(junit).parent, {Path(junit).name: result.to_junit()})
    return result


def verified(design: Design, options: Options, pool: Pool, progress: Progress, out: Path | None) -> Verification:
    """The same, on a pool that is open."""
    if out:
        make_folder(out)
    with RunFolder(out) if out else nullcontext() as folder:
        return Verification(verify_design(design, options, pool, progress, folder), folder)
