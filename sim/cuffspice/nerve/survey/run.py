"""Survey the tissue that a design's [tissue] table describes."""

from collections.abc import Mapping, Sequence

from cuffspice.design.design import Design
from cuffspice.design.parameters import TEMPERATURE
from cuffspice.errors import InputError, located, unknown
from cuffspice.nerve.survey import interference, nerve, sensitivity
from cuffspice.nerve.survey.record import Geometry, Section, SurveyRecord, gathered
from cuffspice.nerve.tissue import Preparation
from cuffspice.nerve.tissue.values import TissueValues
from cuffspice.records import versions

# The title, the description and the function of each topic.
_STUDIES = {
    "fibre": ("The fibre", "By the design's model of fibre.", nerve.fibre),
    "signal": (
        "One action potential",
        "By the volume conductor. Monopolar is the centre ring, bipolar the end rings, and tripolar all three weighted "
        "+1, -2 and +1. Mobipolar is a ring at mid-cuff against one outside it, under a second tube.",
        nerve.signal,
    ),
    "filter": (
        "The cuff as a filter",
        "By the one-dimensional model, which leaves out the radial spread of current and so reads high.",
        nerve.cuff_filter,
    ),
    "interference": (
        "Interference",
        "From a point current outside the cuff, by the volume conductor.",
        interference.interference,
    ),
    "sensitivity": (
        "A patch against the rings",
        "Each electrode is its centre against the mean of those around it. Only the figures and the curve that say so are of "
        "a fibre in this cuff. The others are of one point source in free space, with no nerve and no cuff wall.",
        sensitivity.sensitivity,
    ),
}
_LIBRARIES = ("cuffspice", "numpy", "scipy", "python")


def survey_design(design: Design, topics: Sequence[str]) -> SurveyRecord:
    """Return the figures and curves of some topics, or of all if none is named."""
    if design.file.tissue is None:
        raise InputError(
            f'{design.path}: there is no [tissue] table. Add one, with at least cuff = {{ length = "20mm" }}.'
        )
    for topic in topics:
        if topic not in _STUDIES:
            raise unknown("--topic", "topic", topic, _STUDIES)
    tissue = TissueValues.of(design)
    with located(f"{design.path}: tissue"):
        geometry = geometry_of(tissue.preparation())
        chosen = {name: study for name, study in _STUDIES.items() if name in topics or not topics}
        sections = [Section(name, title, about, run(tissue)) for name, (title, about, run) in chosen.items()]
    found = dict(gathered(sections))
    return SurveyRecord(design=design.name, title=design.title, geometry=geometry, **found, versions=tissue_versions())


def tissue_versions() -> dict[str, str]:
    """Return the versions of the libraries behind a study that runs no simulator."""
    return {name: version for name, version in versions("").items() if name in _LIBRARIES}


def with_settings(design: Design, settings: Mapping[str, object]) -> Design:
    """Apply settings to a design. No netlist is read, so each must be one of the design's own parameters."""
    for name in settings:
        if name.lower() not in (*map(str.lower, design.declared), TEMPERATURE):
            raise unknown("--set", "parameter", name, design.declared)
    return design.with_parameters(settings)


def geometry_of(preparation: Preparation) -> Geometry:
    conductor = preparation.conductor
    return Geometry(
        cuff_length=conductor.cuff.length,
        tubes=conductor.cuff.tubes,
        nerve_radius=conductor.nerve.radius,
        perineurium=conductor.nerve.perineurium,
        rings=[ring.position for ring in preparation.rings],
        ring_width=preparation.rings[0].width,
        fibre_model=preparation.fibre.model,
        fibre_diameter=preparation.fibre.diameter,
        fibre_offset=preparation.fibre.offset,
        source_position=preparation.source.position,
        source_distance=preparation.source.distance,
    )
