"""Compare the arrangements: the same cuff, nerve, muscle and amplifier, with errors drawn for each."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.constants import zero_Celsius

from cuffspice.arrays import Floats, Phasors
from cuffspice.design.design import Design
from cuffspice.design.electrodes import ElectrodesTable
from cuffspice.errors import InputError, located
from cuffspice.nerve.electrodes.arrangements import Arrangement, Conditions, Draws, arrangements
from cuffspice.nerve.electrodes.pickup import Pickup
from cuffspice.nerve.electrodes.record import ArrangementResult, ElectrodesRecord, Range
from cuffspice.nerve.options import ElectrodesOptions
from cuffspice.nerve.signals import muscle
from cuffspice.nerve.signals.timebase import Timebase
from cuffspice.nerve.survey.run import geometry_of, tissue_versions
from cuffspice.nerve.tissue import Fibre
from cuffspice.nerve.tissue.checks import require_between
from cuffspice.nerve.tissue.values import TissueValues

_DEFAULT_SAMPLES, _FREQUENCIES, _TUNINGS = 1000, 100, 5
_RANGES = {
    "amp_noise": (0, 1e-5), "amp_current_noise": (0, 1e-9), "cmrr": (10, 1e12), "gain_error": (0, 0.1),
    "input_capacitance": (0, 1e-9), "contact_resistance": (0, 1e6), "contact_spread": (0, 1), "placement": (0, 0.3e-3),
    "rings": (4, 33), "winding": (0, 1e4), "turns": (0.1, 100),
}  # fmt: skip
_CONTRASTS = {"side": ("near", "far"), "neighbour": ("left", "right"), "direction": ("forward", "backward")}


@dataclass(frozen=True)
class _Cuffs:
    """Samples of one arrangement. `band` is the weight (Hz) of each frequency in a power."""

    arrangement: Arrangement
    conditions: Conditions
    frequencies: Floats
    band: Floats
    draws: Draws
    misplaced: Floats
    """Each contact's placement error in metres [sample, along or around, contact]."""

    def power(self, output: int, spectra: Phasors | None) -> Floats:
        """Return each sample's power (V²) at an output: of a source with these spectra, or of the noise for None."""
        weights = self.arrangement.weights(output, self.draws, self.conditions, self.frequencies)
        if spectra is None:
            return self.arrangement.noise(output, weights, self.draws, self.conditions) @ self.band
        rows = np.concatenate([weights, *(weights * self.misplaced[:, None, way] for way in (0, 1))], axis=-1)
        return np.asarray(self.band @ (abs(rows.swapaxes(0, 1) @ spectra) ** 2).sum(axis=-1))


def compare_electrodes(design: Design, options: ElectrodesOptions) -> ElectrodesRecord:
    """Compare the arrangements. The nerve fires as in `record`, and the tissue's source gives the muscle's rms current."""
    samples, seed, progress = options.samples or _DEFAULT_SAMPLES, options.seed, options.progress
    tissue = TissueValues.of(design)
    record, conditions = tissue.record, _conditions(design, tissue)
    for edge in record.band:
        require_between(f"{design.path}: record.band: an edge", edge, 1e-6, 1e9, "Hz")
    timebase = Timebase(1 / (20 * record.band[1]), 0, 0, record.band, record.order)
    frequencies = np.geomspace(min(record.band[0] / 10, 10), timebase.ceiling, _FREQUENCIES)
    band = timebase.band_gain(frequencies) ** 2 * frequencies * math.log(frequencies[1] / frequencies[0])
    results = {}
    with located(f"{design.path}: tissue"):
        preparation, population, rate = tissue.preparation(), tissue.population(), tissue.spikes_per_second()
        if not preparation.source.current:
            raise InputError("the source has no current, so there is no SIR. Give it one.")
        speeds = np.array([Fibre(each, model=population.model).velocity for each in population.diameters(_TUNINGS)])
        every = arrangements(preparation, tissue.patch_pitch(), conditions, np.append(speeds, -speeds), frequencies)
        known: dict[object, tuple[Pickup, dict[str, Phasors]]] = {}
        for done, (name, arrangement) in enumerate(every.items()):
            progress("Arrangements", done, len(every))
            if arrangement.contacts not in known:
                pickup = Pickup(preparation, arrangement.contacts, frequencies)
                sources = {key: math.sqrt(rate) * each for key, each in pickup.nerve(population).items()}
                sources["muscle"] = pickup.muscle() * np.sqrt(muscle.density(frequencies))[:, None, None]
                known[arrangement.contacts] = pickup, sources
            pickup, sources = known[arrangement.contacts]
            perfect_and_drawn = _draws(arrangement, pickup, conditions, samples, seed)
            nominal, drawn = (_Cuffs(arrangement, conditions, frequencies, band, *each) for each in perfect_and_drawn)
            results[name] = _result(nominal, drawn, sources, float(pickup.interfaces(conditions.contact_resistance)[0]))
        progress("Arrangements", len(every), len(every))
    return ElectrodesRecord(
        design=design.name,
        title=design.title,
        geometry=geometry_of(preparation),
        conditions={key: getattr(conditions, key) for key in _RANGES},
        patch_pitch=tissue.patch_pitch(),
        fibres=tissue.fibre_count(),
        firing_rate=record.firing_rate,
        muscle_current=abs(preparation.source.current),
        band=record.band,
        samples=samples,
        seed=seed,
        arrangements=results,
        versions=tissue_versions(),
    )


def _conditions(design: Design, tissue: TissueValues) -> Conditions:
    values = {}
    for key, formula in design.file.electrodes or ElectrodesTable():
        with located(f"{design.path}: electrodes.{key}"):
            values[key] = tissue.value(formula)
            require_between("It", values[key], *_RANGES[key], "")
            if key == "rings" and values[key] % 1:
                raise InputError(f"It is {values[key]:g}: give a whole number.")
    return Conditions(**values, kelvin=design.temperature + zero_Celsius)


def _draws(
    arrangement: Arrangement, pickup: Pickup, conditions: Conditions, samples: int, seed: int
) -> Iterator[tuple[Draws, Floats]]:
    """Yield the errors of one perfect cuff, then of the samples. Arrangements with the same contacts get the same ones."""
    amplifiers, contacts = arrangement.inputs.shape
    tissue, interfaces = pickup.tissue_resistances(), pickup.interfaces(conditions.contact_resistance)
    shapes = (2, contacts), (contacts,), (amplifiers, contacts), (amplifiers,)
    for count, sigma in ((1, 0), (samples, 1)):
        streams = zip(np.random.default_rng(seed).spawn(len(shapes)), shapes, strict=True)
        places, ohms, errors, common = (sigma * rng.standard_normal((count, *shape)) for rng, shape in streams)
        resistances = tissue + np.eye(contacts) * (interfaces * np.exp(conditions.contact_spread * ohms))[:, None]
        draws = Draws(resistances, conditions.gain_error * errors, common / conditions.cmrr)
        yield draws, conditions.placement * places


def _result(nominal: _Cuffs, drawn: _Cuffs, sources: dict[str, Phasors], resistance: float) -> ArrangementResult:
    """Return an arrangement's figures. Each is that of the output which is best for it in a perfect cuff."""
    arrangement = nominal.arrangement
    outputs = range(len(arrangement.mixing))

    def ratio(cuffs: _Cuffs, output: int, wanted: str, *unwanted: str) -> Floats:
        rest = sum(cuffs.power(output, None if each == "noise" else sources[each]) for each in unwanted)
        return np.asarray(10 * np.log10(cuffs.power(output, sources[wanted]) / np.maximum(rest, np.finfo(float).tiny)))

    def best(*parts: str) -> int:
        return max(outputs, key=lambda output: round(ratio(nominal, output, *parts)[0], 6))

    def spread(output: int, *parts: str, against: int | None = None) -> Range:
        perfect, values = ratio(nominal, output, *parts), ratio(drawn, output, *parts)
        if against is not None:
            perfect, values = perfect - ratio(nominal, against, *parts), values - ratio(drawn, against, *parts)
        low, median, high = np.percentile(values, (5, 50, 95)).tolist()
        return Range(nominal=float(perfect[0]), low=low, median=median, high=high)

    main = best("whole", "noise")
    return ArrangementResult(
        title=arrangement.title,
        contacts=len(arrangement.contacts),
        amplifiers=len(arrangement.inputs),
        contact_resistance=resistance,
        signal=math.sqrt(nominal.power(main, sources["whole"])[0]),
        noise=math.sqrt(nominal.power(main, None)[0]),
        snr=spread(main, "whole", "noise"),
        sir=spread(main, "whole", "muscle"),
        sinad=spread(main, "whole", "noise", "muscle"),
        speed=spread(best("fast", "slow"), "fast", "slow", against=best("slow", "fast")),
        **{name: spread(best(*pair), *pair) for name, pair in _CONTRASTS.items()},
    )
