"""Define the function `tail`."""

from cuffspice.commands.option import takes
from cuffspice.commands.result import run_and_save
from cuffspice.commands.tail.options import TailOptions
from cuffspice.commands.tail.result import Tail
from cuffspice.commands.tail.run import estimate_tail


@takes(TailOptions)
def tail(options: TailOptions) -> Tail:
    """Estimate how rarely one measure misses its limits, by importance sampling. Check the result's `trusted`.

    Returns:
        The probability of failure with its interval, and the likeliest circuits to fail.

    Example:
        >>> result = cuffspice.tail("true-tripole", "eng_gain", max=2 + 5 * 0.001414, budget=600)
        >>> f"{result.failure_probability:.0e}"  # five sigma
        '3e-07'
    """
    design = options.load(options.design)
    with options.open_pool() as pool:
        return run_and_save(lambda: Tail(estimate_tail(design, options, pool)), options.out)
