"""Run a design without its corners, with its parameters given as keywords."""

import cuffspice
from support import nominal_values


def run(design, samples=0, measures=None, **values):
    return cuffspice.verify(design, set=values, measures=measures, samples=samples, corners=False)


def nominal(design, *names, process=None, **values):
    """Return the named measures, or all if none is named. `test_a_built_in_raises_no_alarm` runs the checks."""
    return nominal_values(design, *names, set=values, process=process)
