"""What a source outside the cuff leaves in a tripole, and the lumped impedances that carry it."""

from dataclasses import replace

import numpy as np

from cuffspice.arrays import Floats
from cuffspice.nerve.survey.record import Figure, SurveyAxis, SurveyCurve, TopicResults
from cuffspice.nerve.survey.variants import ALONG, CUFF_LENGTHS, LENGTH, SEPARATION, separations, with_cuff
from cuffspice.nerve.tissue import Montage, Preparation, Ring, Screen, Source, VolumeConductor
from cuffspice.nerve.tissue.values import TissueValues

_INSETS = {"at the ends": 0.0, "1 mm in": 1e-3, "2 mm in": 2e-3}
_BEYOND_THE_END = 10e-3
_SIZE = SurveyAxis(label="Interference", unit="V", log=True)


def interference(tissue: TissueValues) -> TopicResults:
    preparation = tissue.preparation()
    conductor, source, tripole = preparation.conductor, preparation.source, preparation.tripole
    montages = {"bipolar": replace(tripole, weights=(1.0, 0.0, -1.0)), "tripolar": tripole}
    against_source = {name: _against_source(conductor, montage, source) for name, montage in montages.items()}
    figures = {
        f"{name}_interference": Figure.of(abs(conductor.interference(montage, source)), "V", "From the design's source")
        for name, montage in montages.items()
    }
    figures["worst_interference"] = Figure.of(
        against_source["tripolar"].max(), "V", "In the tripole, with the source at its worst place along the nerve"
    )
    placement = _against_placement(preparation)
    signed = placement.series["tripolar"]
    figures["placement_sensitivity"] = Figure.of(
        abs((signed[-1] - signed[0]) / (placement.x[-1] - placement.x[0])), "V/m", "As the centre ring moves"
    )
    for name, ohms in conductor.bore.impedances(preparation.rings).items():
        where = "outside the outermost rings" if name == "z0" else "between two rings"
        figures[name] = Figure.of(ohms, "Ω", f"Tissue {where}")
    x_axis = SurveyAxis(label="Position of the source", unit="m")
    curves = {
        "field": _field(preparation),
        "interference_source": SurveyCurve.of(
            "Interference against the source's position", x_axis, _SIZE, _source_positions(conductor), against_source
        ),
        "interference_separation": _against_separation(preparation),
        "interference_placement": placement,
        **_against_length(preparation),
        "screening": _against_screen(preparation),
    }
    return TopicResults(figures, curves)


def _source_positions(conductor: VolumeConductor) -> Floats:
    """Return positions for the source. They include the cuff's two ends, near which the interference peaks."""
    end = conductor.cuff.length / 2
    half = np.concatenate([np.linspace(0, end, 100, endpoint=False), end + np.linspace(0, _BEYOND_THE_END, 101)])
    return np.concatenate([-half[:0:-1], half])


def _against_source(conductor: VolumeConductor, montage: Montage, source: Source) -> Floats:
    field = conductor.lead_field(montage.contacts, montage.screen)
    transfer = field.along(_source_positions(conductor), conductor.cuff.outer_radius + source.distance)
    return np.asarray(np.abs(source.current * np.array(montage.weights) @ transfer))


def _field(preparation: Preparation) -> SurveyCurve:
    conductor = preparation.conductor
    positions = np.linspace(-0.5, 0.5, 41) * conductor.cuff.length
    walls = {
        name: conductor.lead_field([Ring(x, 0, outside) for x in positions]).interference(preparation.source)
        for name, outside in (("inner wall", False), ("outer wall", True))
    }
    title = "The source's potential along the cuff, unscreened"
    return SurveyCurve.of(title, ALONG, SurveyAxis(label="Mean around the wall", unit="V"), positions, walls)


def _against_separation(preparation: Preparation) -> SurveyCurve:
    conductor, source, apart = preparation.conductor, preparation.source, separations(preparation)
    own, worst = [], []
    for separation in apart:
        tripole = Montage.tripolar(separation, preparation.rings[0].width)
        own.append(abs(conductor.interference(tripole, source)))
        worst.append(_against_source(conductor, tripole, source).max())
    series = {"tripolar": own, "tripolar, source at its worst": worst}
    return SurveyCurve.of("Interference against the end rings' position, unscreened", SEPARATION, _SIZE, apart, series)


def _against_placement(preparation: Preparation) -> SurveyCurve:
    tripole = preparation.tripole
    first, centre, last = tripole.contacts
    room = min(centre.position - first.position, last.position - centre.position) - centre.width
    shifts = np.linspace(-1, 1, 11) * min(0.5e-3, room / 2)
    volts = [
        preparation.conductor.interference(
            replace(tripole, contacts=(first, replace(centre, position=centre.position + shift), last)),
            preparation.source,
        )
        for shift in shifts
    ]
    x_axis, y_axis = SurveyAxis(label="Shift of the centre ring", unit="m"), SurveyAxis(label="Interference", unit="V")
    return SurveyCurve.of("Interference against placement error", x_axis, y_axis, shifts, {"tripolar": volts})


def _against_length(preparation: Preparation) -> dict[str, SurveyCurve]:
    own: dict[str, list[float]] = {name: [] for name in _INSETS}
    worst: dict[str, list[float]] = {name: [] for name in _INSETS}
    for length in CUFF_LENGTHS:
        conductor = with_cuff(preparation.conductor, length=length)
        for name, inset in _INSETS.items():
            tripole = Montage.tripolar(length - 2 * inset, width=0)
            own[name].append(abs(conductor.interference(tripole, preparation.source)))
            worst[name].append(_against_source(conductor, tripole, preparation.source).max())
    title = "Interference in a tripole of thin rings against the cuff's length"
    return {
        "interference_length": SurveyCurve.of(f"{title}: the source where it is", LENGTH, _SIZE, CUFF_LENGTHS, own),
        "worst_interference_length": SurveyCurve.of(
            f"{title}: the source at its worst", LENGTH, _SIZE, CUFF_LENGTHS, worst
        ),
    }


def _against_screen(preparation: Preparation) -> SurveyCurve:
    conductor, length = preparation.conductor, preparation.conductor.cuff.length
    width, span = float(np.clip(preparation.rings[0].width, 0.1e-3, max(0.1e-3, length / 10))), length / 5
    apart = np.linspace(0.4 * length, length - width, 13)

    def gradient(screen: Screen | None) -> float:
        probe = replace(Montage.bipolar(span, width=0), screen=screen)
        return abs(conductor.interference(probe, preparation.source)) / span

    impedance = preparation.screen_impedance
    return SurveyCurve.of(
        f"Gradient at mid-cuff, inside two rings joined through {impedance:g} Ω",
        SurveyAxis(label="Separation of the screen's rings", unit="m"),
        SurveyAxis(label="Gradient", unit="V/m"),
        apart,
        {
            "no screen": [gradient(None)] * len(apart),
            "screened": [gradient(Screen(each, impedance, width)) for each in apart],
        },
    )
