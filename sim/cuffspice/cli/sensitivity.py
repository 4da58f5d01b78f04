"""`cuffspice sensitivity`."""

from cuffspice.cli.options import Arguments, DesignArgument, MeasuresOption, names, study


@study("out", "set", "process", "corner", "seed", "vary", "workers", "scheduler", "timeout")
def sensitivity(design: DesignArgument, measures: MeasuresOption = None) -> Arguments:
    """Give each measure's sigma and its causes, from about one run a random variable."""
    return {"measures": names(measures) or None}
