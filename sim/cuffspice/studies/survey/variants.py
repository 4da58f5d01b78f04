"""The cuffs and rings that a survey tries beside the design's own."""

from dataclasses import replace

import numpy as np

from cuffspice.results.survey import Axis
from cuffspice.tissue import Preparation, VolumeConductor
from cuffspice.tissue.checks import Floats

CUFF_LENGTHS = np.array([5, 10, 15, 20, 30, 40, 50]) / 1e3
LENGTH = Axis(label="Cuff length", unit="m")
SEPARATION = Axis(label="Separation of the end rings", unit="m")


def with_cuff(conductor: VolumeConductor, **changes: float | None) -> VolumeConductor:
    """The same tissue, in a cuff of other dimensions."""
    return replace(conductor, cuff=replace(conductor.cuff, **changes))  # type: ignore[arg-type]


def separations(preparation: Preparation) -> Floats:
    """Distances between a centred tripole's end rings, from nearly touching the centre to the cuff's ends."""
    width = preparation.rings[0].width
    return np.linspace(max(2 * width, 0.1e-3), preparation.conductor.cuff.length - width, 25)[1:]
