"""A tripole of rings against a hexagonal patch, flat and wrapped. Distances count in the cuff's radius R."""

import numpy as np
from numpy.typing import ArrayLike

from cuffspice.nerve.survey.record import SurveyAxis, SurveyCurve
from cuffspice.papers.lab import Findings, Lab, Mark, PaperFigure
from cuffspice.tissue import SpatialFilter

_R = 1.5e-3
_ELECTRODES = {
    "tripole": SpatialFilter.rings(_R, 4 * _R),
    "flat": SpatialFilter.patch(6, _R, _R, wrapped=False),
    "wrapped": SpatialFilter.patch(6, _R, _R),
}
_SHAPES = ("flat", "wrapped")
_FAR = 100
_AWAY = np.geomspace(10, 200, 201)


def inside(_: Lab) -> Findings:
    """Reproduce figures 7 to 9, of a node of Ranvier in the nerve."""
    y, x = np.linspace(-0.95, 0.95, 191), np.linspace(-8, 8, 641)
    near, off_axis = _node(y=0.9), _node(x, 0.8)
    level, along = SurveyAxis(label="Response (dBµV)"), SurveyAxis(label="Along the nerve (R)")
    curves = [
        SurveyCurve.of("Fig. 7: radial sensitivity", SurveyAxis(label="Toward the patch (R)"), level, y, _node(y=y)),
        SurveyCurve.of("Fig. 8: longitudinal sensitivity, on the axis", along, level, x, _node(x)),
        SurveyCurve.of("Fig. 9: the same, 0.8 R off the axis", along, level, x, off_axis),
    ]
    values = {
        "near_gain": float(near["wrapped"] - near["tripole"]),
        "off_axis_gain": min(off_axis[shape].max() for shape in _SHAPES) - off_axis["tripole"].max(),
    }
    return Findings(values, [PaperFigure(curve) for curve in curves])


def outside(_: Lab) -> Findings:
    """Reproduce figures 10 and 11, of a source outside. The plots show the difference, as the claims do."""
    values: dict[str, float] = {}
    plots = []
    x_axis, y_axis = SurveyAxis(label="Distance (R)", log=True), SurveyAxis(label="Rejection over the tripole's (dB)")
    for axis in "xz":
        values |= {f"{shape}_rejection_{axis}": float(far) for shape, far in _advantage(**{axis: _FAR}).items()}
        curve = SurveyCurve.of(
            f"After Fig. 10: a source along {axis}", x_axis, y_axis, _AWAY, _advantage(**{axis: _AWAY})
        )
        plots.append(PaperFigure(curve, [Mark(f"flat_rejection_{axis}", x=_FAR)]))
    sides = {"patch": _advantage(y=_AWAY), "far": _advantage(y=-_AWAY)}
    values["flat_rejection_y"] = min(side["flat"].min() for side in sides.values())
    values |= {f"crossover_{name}_side": _last_zero(side["wrapped"]) for name, side in sides.items()}
    series = {
        f"{shape}, {sign}y": side[shape] for shape in _SHAPES for sign, side in zip("+-", sides.values(), strict=True)
    }
    curve = SurveyCurve.of("After Fig. 11: a source along y", x_axis, y_axis, _AWAY, series)
    return Findings(values, [*plots, PaperFigure(curve, [Mark("crossover_patch_side", y=0)])])


def _node(x: ArrayLike = 0, y: ArrayLike = 0) -> dict[str, np.ndarray]:
    """Return each electrode's response to a node, in dBµV."""
    point = np.multiply(x, _R), np.multiply(y, _R)
    return {name: 20 * np.log10(abs(each.node_response(*point)) / 1e-6) for name, each in _ELECTRODES.items()}


def _advantage(**place: ArrayLike) -> dict[str, np.ndarray]:
    """Return the dB by which each patch picks up less than the tripole."""
    x, y, z = (np.multiply(place.get(axis, 0), _R) for axis in "xyz")
    size = {name: abs(each.source_response(x, y, z)) for name, each in _ELECTRODES.items()}
    return {shape: 20 * np.log10(size["tripole"] / size[shape]) for shape in _SHAPES}


def _last_zero(advantage: np.ndarray) -> float:
    """Return the distance beyond which the advantage stays negative."""
    (better,) = np.nonzero(advantage > 0)
    if not better.size or better[-1] == len(advantage) - 1:
        return np.nan
    pair = [better[-1] + 1, better[-1]]
    return float(np.interp(0, advantage[pair], _AWAY[pair]))
