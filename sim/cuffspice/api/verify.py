"""`verify`."""

from pathlib import Path

from cuffspice.api.arguments import DesignLike, PathLike, Settings
from cuffspice.api.verification import Verification
from cuffspice.design.design import load
from cuffspice.limits import DEFAULT_TIMEOUT
from cuffspice.ngspice.pool import Pool
from cuffspice.report.output import make_folder
from cuffspice.studies.progress import Progress, silent
from cuffspice.studies.verify import Engine, Options, verify_design
from cuffspice.variation.build import Vary


def verify(
    design: DesignLike,
    *,
    set: Settings | None = None,
    process: PathLike | None = None,
    samples: int | None = None,
    seed: int = 1,
    vary: Vary = "all",
    corners: bool = True,
    engine: Engine = "ngspice",
    workers: int | None = None,
    timeout: float = DEFAULT_TIMEOUT,
    out: PathLike | None = None,
    progress: Progress = silent,
) -> Verification:
    """Judge a design at nominal, at its corners and over Monte Carlo samples.

    `samples` is the design's own number by default, and 0 skips Monte Carlo. `timeout` is the time in seconds that one
    sample may take. `out` is a folder for the report and the samples.
    """
    options = Options(samples, seed, vary, corners, engine)
    loaded = load(design, set=set, process=process)
    if out is not None:
        make_folder(Path(out))
    verification = Verification(verify_design(loaded, options, Pool(workers, timeout), progress))
    if out is not None:
        verification.save(out)
    return verification
