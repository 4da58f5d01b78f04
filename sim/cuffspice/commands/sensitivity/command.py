"""Define the function `sensitivity`."""

from cuffspice.commands.option import takes
from cuffspice.commands.result import run_and_save
from cuffspice.commands.sensitivity.options import SensitivityOptions
from cuffspice.commands.sensitivity.result import Sensitivity
from cuffspice.commands.sensitivity.run import examine_sensitivity


@takes(SensitivityOptions)
def sensitivity(options: SensitivityOptions) -> Sensitivity:
    """Find each measure's sigma, and each device's share of its variance, from about one run a random variable.

    Check each measure's `linear`: where it is false, the sigma takes Monte Carlo.

    Returns:
        Each measure's sigma, its range and its causes.

    Example:
        >>> round(cuffspice.sensitivity("true-tripole").measures["eng_gain"].sigma, 5)  # two gains of 0.1%
        0.00141
    """
    design = options.load(options.design)
    with options.open_pool() as pool:
        return run_and_save(lambda: Sensitivity(*examine_sensitivity(design, options, pool)), options.out)
