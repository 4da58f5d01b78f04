"""ngspice's versions differ in these ways in running a deck. See `dialects.ngspice` for reading one."""

import re

START = (
    "set num_threads=1",  # workers on OpenMP's default threads spin against each other
    "unset sqrnoise",
    "set no_mem_check",  # from 46, it would read the system's free memory at each point
)
BEFORE_LOADING = "unset cshunt_value"
"""The command that clears what the option cshunt leaves behind, which the next circuit would inherit."""


def dtemp_counts_in_noise(version: str) -> bool:
    """Return whether a transistor's or a diode's dtemp counts in its thermal noise."""
    major = re.match(r"\d+", version)
    return major is None or int(major[0]) >= 44
