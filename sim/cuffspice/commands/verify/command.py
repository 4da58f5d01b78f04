"""The function `verify`."""

from contextlib import nullcontext
from pathlib import Path

from cuffspice.commands.option import takes
from cuffspice.commands.verify.junit import write_junit
from cuffspice.commands.verify.options import VerifyOptions
from cuffspice.commands.verify.result import Verification
from cuffspice.commands.verify.run import verify_design
from cuffspice.design.design import Design
from cuffspice.engine.pool import Pool
from cuffspice.errors import InputError
from cuffspice.report.output import make_folder
from cuffspice.store.folder import RunFolder


@takes(VerifyOptions)
def verify(options: VerifyOptions) -> Verification:
    """Judge a design at nominal, at its corners and over Monte Carlo samples.

    A run that was cut short carries on from the samples in its `out` folder.

    Returns:
        The verdict, with each measure's values, the yield and the samples.

    Example:
        >>> result = cuffspice.verify("true-tripole", samples=100)
        >>> result.passed, round(1e6 * result.measures["residual_emg"].nominal, 6)
        (True, 12.5)
    """
    if options.measures is not None and not len(options.measures):
        raise InputError("--measure: name at least one measure, or leave the option out to run them all.")
    design = options.load(options.design)
    with options.open_pool() as pool:
        result = verified(design, options, pool, None if options.out is None else Path(options.out))
    write_junit(options.junit, {design.name: result.verdict})
    return result


def verified(design: Design, options: VerifyOptions, pool: Pool, out: Path | None) -> Verification:
    """Verify a design on a pool that is open, and keep the run in `out` if that is given."""
    if out:
        make_folder(out)
    with RunFolder(out) if out else nullcontext() as folder:
        return Verification(verify_design(design, options.measures, options, pool, folder), folder)
