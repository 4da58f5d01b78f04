"""The [tissue] table of a design file. A key that is left out takes the default of its class in cuffspice.tissue."""

from collections.abc import Iterable
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, PlainValidator, model_validator

from cuffspice.design.formula import Formula, symbols
from cuffspice.design.parameters import FormulaName, Parameter
from cuffspice.design.quantity import parse_quantity
from cuffspice.design.table import FormulaField, Name, Table, at_most, quantity_or_formula

FibreModelName = Literal["cable", "thesis", "mrg", "thin", "unmyelinated"]
CABLE_NAMES: tuple[FibreModelName, ...] = ("cable", "thesis")
"""The default fibre model's name, and its alias."""
MAX_LISTED_DIAMETERS = 100_000
ARTEFACTS = ("z_artefact1", "z_artefact2", "z_artefact3")
CHAINS = {3: ("zt1", "zt2"), 5: ("zt1b", "zt1a", "zt2a", "zt2b")}
"""The names of the impedances between three rings, and between five."""
_LOOP = {
    "i_emg": ("A", "The source's drive round the cuff, as a current across z0"),
    "end_effect": (
        "V",
        "Interference in a unit-gain true tripole from the field's curvature, which z0 and zt leave out",
    ),
    "v_end_effect": ("V", "The same, as a signed voltage at the centre electrode that goes with i_emg"),
    "z0": ("Ω", "Tissue outside the outermost rings, from the cuff's geometry"),
}
_BETWEEN_RINGS = ("Ω", "Tissue between two rings, from the cuff's geometry")
_SIGNAL = ("V", "The nerve's rms at the centre ring, against the mean of the end rings")
LINK_NOTE = (
    "The tissue impedances and i_emg come from the cuff's geometry. The field's curvature gives interference even to "
    "perfectly placed rings (end_effect), which a measure includes only if it drives the centre with v_end_effect."
)


def _formula_in(unit: str) -> PlainValidator:
    def validate(written: object) -> Formula:
        formula = quantity_or_formula(written)
        try:
            stated = parse_quantity(written).unit
        except ValueError:
            return formula
        if stated not in ("", unit):
            raise ValueError(f"'{written}' is in {stated}, but this key takes {unit}")
        return formula

    return PlainValidator(validate)


def _three_or_five(rings: object) -> object:
    if isinstance(rings, list | tuple) and len(rings) not in CHAINS:
        raise ValueError("give the positions of three rings, or of five where the outer two are a screen")
    return rings


Length = Annotated[Any, _formula_in("m")]
Degrees = Annotated[Any, _formula_in("°")]


class CuffTable(Table):
    length: Length
    radius: Length = None
    wall: Length = None
    sleeve_radius: Length = None


class NerveTable(Table):
    radius: Length = None
    perineurium: Length = None
    axial_conductivity: FormulaField = None
    radial_conductivity: FormulaField = None
    perineurium_conductivity: FormulaField = None


class SourceTable(Table):
    position: Length = None
    distance: Length = None
    angle: Degrees = None
    current: Annotated[Any, _formula_in("A")] = None


class FibreTable(Table):
    model: FibreModelName = "cable"
    diameter: Length = None
    offset: Length = None

    def with_model(self, model: str, settings: Iterable[str]) -> Self:
        """Return a copy with another model. The diameter suits only the old one, so it goes unless a setting gave it."""
        is_same_model = model == self.model or (model in CABLE_NAMES and self.model in CABLE_NAMES)
        is_set = self.diameter is not None and any(name.lower() in symbols(self.diameter) for name in settings)
        return self.model_copy(update={"model": model, "diameter": self.diameter if is_same_model or is_set else None})


class PopulationTable(Table):
    mean: Length = None
    sigma: Length = None
    diameters: Annotated[
        tuple[Length, ...], at_most(MAX_LISTED_DIAMETERS, "Put them in a CSV file, and name it as population.file")
    ] = ()
    file: Name | None = None
    backward: FormulaField = 0.0

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        is_normal = self.mean is not None or self.sigma is not None
        if [is_normal, bool(self.diameters), bool(self.file)].count(True) > 1:
            raise ValueError("give only one of these: mean and sigma, a list of diameters, or a file")
        return self


class StimulatorTable(Table):
    distance: Length


class ConcentricTable(Table):
    dot_diameter: Length = None
    ring_diameter: Length = None
    width: Length = None


class TissueTable(Table):
    """The [tissue] table. docs/tissue.md describes each key."""

    cuff: CuffTable
    nerve: NerveTable | None = None
    source: SourceTable | None = None
    rings: Annotated[tuple[Length, ...], BeforeValidator(_three_or_five)] = ()
    ring_width: Length = None
    screen_impedance: Annotated[Any, _formula_in("Ω")] = None
    fluid_conductivity: FormulaField = None
    resistivity: FormulaField = 1.0
    fibre: FibreTable = FibreTable.model_construct()
    population: PopulationTable = PopulationTable.model_construct()
    signal: FormulaName | None = None
    stimulator: StimulatorTable | None = None
    patch_pitch: Length = None
    concentric: ConcentricTable | None = None

    @property
    def linked(self) -> dict[str, Parameter]:
        """The parameters that this geometry gives. They get their formulas when a circuit is built."""
        described = _LOOP | dict.fromkeys(CHAINS[len(self.rings)], _BETWEEN_RINGS) if self.rings else {}
        if self.signal:
            described[self.signal.lower()] = _SIGNAL
        if self.stimulator:
            described |= dict.fromkeys(ARTEFACTS, ("Ω", "A recording ring's potential over the stimulus current"))
        return {name: Parameter.model_construct(unit=unit, about=about) for name, (unit, about) in described.items()}


DEFAULT_TISSUE = {"cuff": {"length": 20e-3}}
"""The cuff of a design that has no [tissue] table."""
