"""The cuffs and rings that a survey tries beside the design's own."""

from dataclasses import replace

import numpy as np

from cuffspice.arrays import Floats
from cuffspice.nerve.survey.record import SurveyAxis
from cuffspice.nerve.tissue import Preparation, VolumeConductor

CUFF_LENGTHS = np.array([5, 10, 15, 20, 30, 40, 50]) / 1e3
ALONG = SurveyAxis(label="Along the nerve", unit="m")
LENGTH = SurveyAxis(label="Cuff length", unit="m")
SEPARATION = SurveyAxis(label="Separation of the end rings", unit="m")


def with_cuff(conductor: VolumeConductor, **changes: float | None) -> VolumeConductor:
    return replace(conductor, cuff=replace(conductor.cuff, **changes))  # type: ignore[arg-type]


def separations(preparation: Preparation) -> Floats:
    """Return distances (m) between a centred tripole's end rings, from nearly touching to the cuff's ends."""
    width = preparation.rings[0].width
    return np.linspace(max(2 * width, 0.1e-3), preparation.conductor.cuff.length - width, 25)[1:]
