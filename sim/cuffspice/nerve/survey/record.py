"""The result of `survey`, and the figures, curves and sections that `record` and the papers use too."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from cuffspice.records import Record


class SurveyAxis(Record):
    """The label, unit and scale of one of a curve's axes."""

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
    rows_axis: SurveyAxis | None = None
    rows: list[float] = []
    """Each row's place on `rows_axis`, in a map. A map's series are its rows, and its `y_axis` is its colour."""

    def as_map(self, axis: SurveyAxis, rows: ArrayLike) -> Self:
        """Return the curve as a map, with each series as one row."""
        return self.model_copy(update={"rows_axis": axis, "rows": np.asarray(rows, float).tolist()})

    @classmethod
    def of(
        cls, title: str, x_axis: SurveyAxis, y_axis: SurveyAxis, x: ArrayLike, series: Mapping[str, ArrayLike]
    ) -> Self:
        listed = {name: np.asarray(values, float).tolist() for name, values in series.items()}
        return cls(title=title, x_axis=x_axis, y_axis=y_axis, x=np.asarray(x, float).tolist(), series=listed)


class Figure(Record):
    """One number, with its unit and its meaning."""

    value: float
    unit: str
    about: str

    @classmethod
    def of(cls, value: float, unit: str, about: str) -> Self:
        return cls(value=value, unit=unit, about=about)


class TopicResults(NamedTuple):
    figures: dict[str, Figure]
    curves: dict[str, SurveyCurve]


class Topic(Record):
    """The names of the figures and curves that belong together."""

    title: str
    about: str
    figures: list[str]
    curves: list[str]


class Section(NamedTuple):
    name: str
    title: str
    about: str
    results: TopicResults


class HasSections(Record):
    """A result with topics of figures and curves."""

    topics: dict[str, Topic] = {}
    """The names of the figures and curves that belong together, by topic."""
    figures: dict[str, Figure] = {}
    """Each single number, with its unit and its meaning, by name."""
    curves: dict[str, SurveyCurve] = {}
    """Each curve's axes and series, by name."""


def gathered(sections: Iterable[Section]) -> HasSections:
    every = HasSections()
    for name, title, about, (figures, curves) in sections:
        every.topics[name] = Topic(title=title, about=about, figures=[*figures], curves=[*curves])
        every.figures.update(figures)
        every.curves.update(curves)
    return every


class Geometry(Record):
    """The set-up in metres. `tubes` has the inner and outer radius of the cuff, and of its sleeve if it has one."""

    cuff_length: float
    tubes: list[tuple[float, float]]
    nerve_radius: float
    perineurium: float
    rings: list[float]
    ring_width: float
    fibre_model: str
    fibre_diameter: float
    fibre_offset: float
    source_position: float
    source_distance: float


class SurveyRecord(HasSections):
    """The contents of tissue.json."""

    format: int = 1
    design: str
    title: str
    geometry: Geometry
    """The cuff, the nerve, the fibre and the source, in metres."""
    versions: dict[str, str]
