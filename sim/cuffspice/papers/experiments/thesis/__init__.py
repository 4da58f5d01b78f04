"""The thesis, with a module for each of its subjects."""

from cuffspice.papers.experiments.thesis.circuits import adaptation, formulas, tripoles
from cuffspice.papers.experiments.thesis.muscle import interference, screening
from cuffspice.papers.experiments.thesis.nerve import cuff_filter, fibre, mobipolar, radius, signal, spacing

__all__ = [
    "adaptation",
    "cuff_filter",
    "fibre",
    "formulas",
    "interference",
    "mobipolar",
    "radius",
    "screening",
    "signal",
    "spacing",
    "tripoles",
]
