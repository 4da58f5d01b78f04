"""The sensitivity of rings, patches and the concentric ring to a point source in free space, and of a patch in the cuff."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from cuffspice.arrays import Floats
from cuffspice.errors import InputError
from cuffspice.nerve.survey.record import Figure, SurveyAxis, SurveyCurve, TopicResults
from cuffspice.nerve.survey.variants import ALONG
from cuffspice.nerve.tissue import Montage, Preparation, SpatialFilter
from cuffspice.nerve.tissue.lattice import patch
from cuffspice.nerve.tissue.values import TissueValues

# In cuff radii.
_NEAR, _OFF_AXIS, _FAR = 0.9, 0.8, 100
_DEPTHS = {"2 mm deep": 2e-3, "5 mm deep": 5e-3, "10 mm deep": 10e-3}
_DIRECTIONS = {"x": "along the nerve", "y": "straight out from the patch", "z": "to the side of the patch"}
_SHAPES = ("wrapped", "flat")
_NODE = SurveyAxis(label="Response to one node", unit="V", log=True)
_ACROSS = SurveyAxis(label="From the axis towards the patch", unit="m")
_DISTANCE = SurveyAxis(label="Distance from the middle", unit="m", log=True)


def sensitivity(tissue: TissueValues) -> TopicResults:
    """Compare the design's rings with patches on the same cuff, and survey the concentric ring."""
    preparation, pitch = tissue.preparation(), tissue.patch_pitch()
    radius = preparation.conductor.cuff.radius
    first, _, last = preparation.tripole.contacts
    spacing = (last.position - first.position) / 2
    electrodes = {"rings": SpatialFilter.rings(radius, spacing)} | {
        f"{surround + 1} poles, {shape}": SpatialFilter.patch(surround, pitch, radius, wrapped=shape == "wrapped")
        for surround in (3, 4, 6)
        for shape in _SHAPES
    }
    y, x = radius * np.linspace(-_NEAR, _NEAR, 91), 1.5 * max(spacing, 2 * pitch) * np.linspace(-1, 1, 601)
    far = radius * np.geomspace(2, 2 * _FAR, 161)
    radial = {name: abs(each.node_response(y=y)) for name, each in electrodes.items()}
    longitudinal = {name: abs(each.node_response(x, _OFF_AXIS * radius)) for name, each in electrodes.items()}
    curves = {
        "radial": SurveyCurve.of("Free space: radial sensitivity", _ACROSS, _NODE, y, radial),
        "longitudinal": SurveyCurve.of(
            f"Free space: longitudinal sensitivity, {_OFF_AXIS:g} radii off the axis", ALONG, _NODE, x, longitudinal
        ),
    }
    for (axis, where), unit in zip(_DIRECTIONS.items(), np.eye(3), strict=True):
        curves[f"far_field_{axis}"] = SurveyCurve.of(
            f"Free space: far field, {where}",
            _DISTANCE,
            SurveyAxis(label="Relative response to a far source", log=True),
            far,
            {name: abs(each.source_response(*np.outer(unit, far))) * radius**3 for name, each in electrodes.items()},
        )
    in_cuff = _in_the_cuff(preparation, pitch)
    return TopicResults(
        in_cuff.figures | _hexagon_against_rings(electrodes, radius),
        in_cuff.curves | curves | _concentric(tissue.concentric()),
    )


def _in_the_cuff(preparation: Preparation, pitch: float) -> TopicResults:
    """Compare patch and rings as the design's fibre moves across the nerve. Empty if the patch does not fit."""
    conductor = preparation.conductor
    try:
        poles = patch(6, pitch, conductor.cuff)
        conductor.lead_field(poles)
    except InputError:
        return TopicResults({}, {})
    first, centre, last = preparation.tripole.contacts
    montages = {"7 poles": Montage.laplacian(poles[0], poles[1:]), "rings": Montage.laplacian(centre, (first, last))}
    across = conductor.nerve.radius * np.linspace(-_NEAR, _NEAR, 19)
    fibres = [replace(preparation.fibre, offset=abs(y), angle=math.pi if y < 0 else 0.0) for y in across]
    sizes = {
        name: [conductor.action_potential(each, fibre).peak_to_peak for fibre in fibres]
        for name, each in montages.items()
    }
    gains = 20 * np.log10(np.divide(sizes["7 poles"], sizes["rings"]))
    places = {
        "near": (-1, "on the patch's side"),
        "axis": (len(across) // 2, "on the axis"),
        "far": (0, "on the far side"),
    }
    figures = {
        f"cuff_{name}_gain": Figure.of(
            gains[index], "dB", f"In this cuff: 7 poles over the rings, for the fibre {where}"
        )
        for name, (index, where) in places.items()
    }
    y_axis = SurveyAxis(label="Peak to peak", unit="V", log=True)
    curve = SurveyCurve.of("In this cuff: one fibre's action potential", _ACROSS, y_axis, across, sizes)
    return TopicResults(figures, {"in_the_cuff": curve})


def _hexagon_against_rings(electrodes: dict[str, SpatialFilter], radius: float) -> dict[str, Figure]:
    rings, figures = electrodes["rings"], {}
    for shape in _SHAPES:
        hexagon = electrodes[f"7 poles, {shape}"]
        near = abs(hexagon.node_response(y=_NEAR * radius) / rings.node_response(y=_NEAR * radius))
        about = f"In free space, not in a cuff: 7 poles over the rings, for one node {_NEAR:g} cuff radii off the axis"
        figures[f"{shape}_near_gain"] = Figure.of(20 * math.log10(near), "dB", about)
        for (axis, where), point in zip(_DIRECTIONS.items(), _FAR * radius * np.eye(3), strict=True):
            rejection = abs(rings.source_response(*point) / hexagon.source_response(*point))
            about = f"In free space: 7 poles over the rings, for a source {_FAR} radii {where}"
            figures[f"{shape}_rejection_{axis}"] = Figure.of(20 * math.log10(rejection), "dB", about)
    return figures


def _concentric(sensor: SpatialFilter) -> dict[str, SurveyCurve]:
    """Return the sensor's response to a point current under the skin, whose potential falls as 1/distance."""
    response = SurveyAxis(label="Response to 1 mm/distance", log=True)
    reach = float(sensor.points.max())
    across, far = 4 * reach * np.linspace(-1, 1, 161), reach * np.geomspace(0.1, 40, 101)

    def size(x: ArrayLike, depth: ArrayLike) -> Floats:
        return 1e-3 * abs(sensor.source_response(x, np.negative(depth), power=1))

    shallowest = next(iter(_DEPTHS))
    return {
        "concentric_across": SurveyCurve.of(
            "Concentric ring: a source passing under it",
            SurveyAxis(label="Along the skin", unit="m"),
            response,
            across,
            {name: size(across, depth) for name, depth in _DEPTHS.items()},
        ),
        "concentric_far_field": SurveyCurve.of(
            "Concentric ring: near and far sources",
            _DISTANCE,
            response,
            far,
            {"straight down": size(0, far), f"sideways and {shallowest}": size(far, _DEPTHS[shallowest])},
        ),
    }
