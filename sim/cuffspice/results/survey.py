"""What the tissue models say of one cuff: its figures and its curves."""

from collections.abc import Mapping
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from cuffspice.results.record import Record


class SurveyAxis(Record):
    """What a curve's numbers are."""

    label: str
    unit: str = ""
    log: bool = False


class SurveyCurve(Record):
    """Named `series` of values against `x`."""

    title: str
    x_axis: SurveyAxis
    y_axis: SurveyAxis
    x: list[float]
    series: dict[str, list[float]]

    @classmethod
    def of(
        cls, title: str, x_axis: SurveyAxis, y_axis: SurveyAxis, x: ArrayLike, series: Mapping[str, ArrayLike]
    ) -> Self:
        """From arrays."""
        listed = {name: np.asarray(values, float).tolist() for name, values in series.items()}
        return cls(title=title, x_axis=x_axis, y_axis=y_axis, x=np.asarray(x, float).tolist(), series=listed)


class Figure(Record):
    """One number."""

    value: float
    unit: str
    about: str

    @classmethod
    def of(cls, value: float, unit: str, about: str) -> Self:
        """From its parts, in order."""
        return cls(value=value, unit=unit, about=about)


class TopicResults(NamedTuple):
    """One topic's figures and curves, by name."""

    figures: dict[str, Figure]
    curves: dict[str, SurveyCurve]


class Topic(Record):
    """The names of the figures and curves that belong together."""

    title: str
    about: str
    figures: list[str]
    curves: list[str]


class Geometry(Record):
    """The set-up in metres. `tubes` has the inner and outer radius of the cuff, and of its sleeve if it has one."""

    cuff_length: float
    tubes: list[tuple[float, float]]
    nerve_radius: float
    perineurium: float
    rings: list[float]
    ring_width: float
    fibre_diameter: float
    fibre_offset: float
    source_position: float
    source_distance: float


class SurveyRecord(Record):
    """What `cuffspice tissue --json` prints."""

    format: int = 1
    design: str
    title: str
    geometry: Geometry
    topics: dict[str, Topic]
    figures: dict[str, Figure]
    curves: dict[str, SurveyCurve]
    versions: dict[str, str]
