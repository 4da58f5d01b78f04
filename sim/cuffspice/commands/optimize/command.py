"""Define the function `optimize`."""

from contextlib import nullcontext
from pathlib import Path

from cuffspice.commands.optimize.options import OptimizeOptions
from cuffspice.commands.optimize.result import Optimization, check_not_an_input
from cuffspice.commands.optimize.run import size_design
from cuffspice.commands.option import takes
from cuffspice.commands.verify.command import verified
from cuffspice.commands.verify.options import VerifyOptions
from cuffspice.commands.verify.result import Verification
from cuffspice.design.design import Design
from cuffspice.report.output import make_folder
from cuffspice.store.folder import RunFolder
from cuffspice.store.names import CONFIRMATION, OPTIMIZE_LOG, SIZED
from cuffspice.store.verdict import Verdict


@takes(OptimizeOptions)
def optimize(options: OptimizeOptions) -> Optimization:
    """Find values of the design's [optimize.parameters] that meet every limit at every corner, and its yield target.

    The same seed gives the same answer. `out` gets sized.toml too, and a run that was cut short there carries on.

    Returns:
        The sizes, whether they are feasible, the sized design, and the `verify` that confirmed it.

    Example:
        >>> result = cuffspice.optimize({
        ...     "netlist": "Divider\\nV1 in 0 3\\nR1 in out {r}\\nR2 out 0 1k",
        ...     "parameters": {"r": "1k"},
        ...     "measures": {"level": {"kind": "dc", "output": "out", "max": 1}},
        ...     "optimize": {"maximize": "level", "parameters": {"r": {"min": 100, "max": "10k"}}},
        ... })
        >>> result.feasible, round(result.parameters["r"], -2)
        (True, 2000.0)
    """
    design = options.load(options.design)
    folder = None if options.out is None else Path(options.out)
    verifications: list[Verification] = []

    def verify(sized: Design, fresh_seed: int) -> Verdict:
        confirming = VerifyOptions(sized, seed=fresh_seed, progress=options.progress)
        verifications.append(verified(sized, confirming, pool, folder / CONFIRMATION if folder else None))
        return verifications[-1].verdict

    if folder:
        check_not_an_input(folder / SIZED, design)
        make_folder(folder)
    with RunFolder(folder) if folder else nullcontext(), options.open_pool() as pool:
        sizing = size_design(design, options, pool, folder / OPTIMIZE_LOG if folder else None, verify)
        result = Optimization(sizing, verifications[-1])
        if folder:
            result.save(folder)
    return result
