"""The top level of a design file, as written. docs/design-file.md describes each key."""

from typing import Annotated, Any, Literal, TypeVar, get_args

from pydantic import AfterValidator, BeforeValidator, Field

from cuffspice.design.electrodes import ElectrodesTable
from cuffspice.design.measure import MeasureField
from cuffspice.design.optimize import OptimizeTable
from cuffspice.design.parameters import TEMPERATURE, Identifier, ParameterField
from cuffspice.design.record import RecordTable
from cuffspice.design.spread import Spread
from cuffspice.design.sweeps import SweepTable
from cuffspice.design.table import (
    FORMAT,
    ByName,
    Celsius,
    Distinct,
    FormatVersion,
    Name,
    Names,
    OneOrMany,
    Table,
    at_most,
    in_unit,
)
from cuffspice.design.tissue import TissueTable
from cuffspice.design.trim import TrimTable
from cuffspice.errors import suggest
from cuffspice.findings import Code
from cuffspice.limits import MAX_BASE_DESIGNS, MAX_SAMPLES, MAX_SWEEPS

_T = TypeVar("_T")
_NOT_INHERITED = ("min", "max", "max_3sigma", "published", "about")


def overlaid(under: dict[str, _T], over: dict[str, _T]) -> dict[str, _T]:
    """Return both tables as one, with the keys of `over` last. Letter case does not count."""
    replaced = {key.lower() for key in over}
    return {key: value for key, value in under.items() if key.lower() not in replaced} | over


def _expand_likes(measures: Any) -> Any:
    """Return [measures] with each `like` replaced by the keys that it stands for."""
    if not isinstance(measures, dict):
        return measures
    expanded: dict[str, Any] = {}
    for name, table in measures.items():
        like = next((key for key in table if key.strip().lower() == "like"), None) if isinstance(table, dict) else None
        if like is None:
            expanded[name] = table
            continue
        wanted = str(table[like])
        model = next((keys for other, keys in expanded.items() if other.lower() == wanted.lower()), None)
        if not isinstance(model, dict):
            raise ValueError(f"{name}.like: no measure above this one is named '{wanted}'. {suggest(wanted, expanded)}")
        inherited = {key: value for key, value in model.items() if key.strip().lower() not in _NOT_INHERITED}
        expanded[name] = overlaid(inherited, {key: value for key, value in table.items() if key != like})
    return expanded


_MOST_TRIMS = 100


def _probability(target: float) -> float:
    if not 0 < target < 1:
        raise ValueError('a yield target lies between 0 and 1, as in 0.99 or "99%"')
    return target


def _not_reserved(name: str) -> str:
    if name.lower() in (TEMPERATURE, "process"):
        raise ValueError(f"'{name}' is a key of the design itself. Move it to the top of the file, or use another name")
    return name


def _measure_name(name: str) -> str:
    if not name.strip() or not name.isprintable() or name.lower() == "sample":
        raise ValueError("a measure's name is one line of text, other than 'sample'")
    return name


def _code(written: str) -> str:
    if (code := written.strip().lower().replace("_", "-")) not in get_args(Code):
        raise ValueError(f"no warning has the code '{written}'. {suggest(code, get_args(Code))}")
    return code


def _reason(written: object) -> str:
    if not isinstance(written, str) or not written.strip():
        raise ValueError("a waiver gives its reason in quotes, for the report to print")
    return written


_BaseDesigns = Annotated[Names, at_most(MAX_BASE_DESIGNS, "Name fewer designs")]
_ParameterName = Annotated[Identifier, AfterValidator(_not_reserved)]
_MeasureName = Annotated[str, AfterValidator(_measure_name)]
_CornerValues = Annotated[tuple[Any, ...], OneOrMany, Field(min_length=1)]
_WaivedCode = Annotated[str, AfterValidator(_code)]


class DesignFile(Table):
    format: FormatVersion = FORMAT
    title: str = ""
    about: str = ""
    notes: Names = ()
    netlist: Name
    process: Name | None = None
    temperature: Celsius = 27.0
    samples: Annotated[int, Field(ge=0, le=MAX_SAMPLES)] = 1000
    yield_target: Annotated[float, in_unit("%"), AfterValidator(_probability)] | None = None
    at_corners: Literal["worst", "all", "none"] = "none"
    switches: Names = ()
    extends: _BaseDesigns = ()
    parameters_from: _BaseDesigns = ()
    parameters: Annotated[dict[_ParameterName, ParameterField], Distinct] = {}
    parameters_for: ByName[ByName[Any]] = {}
    tissue: TissueTable | None = None
    record: RecordTable | None = None
    electrodes: ElectrodesTable | None = None
    vary: ByName[Spread] = {}
    corners: ByName[_CornerValues] = {}
    trim: Annotated[dict[Name, TrimTable], Distinct, at_most(_MOST_TRIMS, "Trim fewer parameters")] = {}
    measures: Annotated[dict[_MeasureName, MeasureField], BeforeValidator(_expand_likes), Distinct] = {}
    waive: Annotated[dict[_WaivedCode, Annotated[Any, AfterValidator(_reason)]], Distinct] = {}
    optimize: OptimizeTable | None = None
    optimize_for: ByName[OptimizeTable] = {}
    sweeps: Annotated[dict[Name, SweepTable], Distinct, at_most(MAX_SWEEPS, "Keep fewer")] = {}
