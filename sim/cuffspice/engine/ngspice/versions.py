"""What differs between ngspice's versions in running a deck. Differences in reading one are in `dialects.ngspice_versions`."""

import re

START = (
    "set num_threads=1",  # workers on OpenMP's default threads spin against each other
    "unset sqrnoise",
    "set no_mem_check",  # from 46, it would read the system's free memory at each point
)
BEFORE_LOADING = "unset cshunt_value"
"""The option cshunt leaves this behind, for the next circuit to inherit."""


def warms_a_devices_noise(version: str) -> bool:
    """Whether a transistor's or a diode's dtemp counts in its thermal noise."""
    return int(major[0]) >= 44 if (major := re.match(r"\d+", version)) else True
