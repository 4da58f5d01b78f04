"""A design: a validated file, with its process and its parameter values settled."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import reduce
from html import escape
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeAlias, TypeVar, get_args

from cuffspice.design.builtins import CIRCUITS, find_named
from cuffspice.design.formula import Formula
from cuffspice.design.measure import Kinds
from cuffspice.design.parameters import TEMPERATURE, Parameter, Value, format_value
from cuffspice.design.process import Process, load_process
from cuffspice.design.schema import DesignFile, overlaid
from cuffspice.design.table import celsius, read_table
from cuffspice.design.tissue import DEFAULT_TISSUE, LINK_NOTE, FibreModelName, PopulationTable, TissueTable
from cuffspice.errors import InputError, unknown
from cuffspice.files import find_file
from cuffspice.limits import MAX_NESTING

_T = TypeVar("_T")
_NETLIST_SUFFIXES = (".cir", ".sp", ".spice", ".net", ".j2", ".ckt")
_ANY_NUMBER = Parameter(value=0)


def summary_html(title: str, lines: Iterable[str], rows: Iterable[tuple[str, str, str]]) -> str:
    """Return a title, some lines, and a row for each parameter. The classes keep MathJax off users' dollar signs."""
    words = "".join(f"<p>{escape(line)}</p>" for line in lines if line)
    table = _row("th", ("Parameter", "Value", "About")) + "".join(_row("td", cells) for cells in rows)
    return f'<div class="tex2jax_ignore mathjax_ignore"><b>{escape(title)}</b>{words}<table>{table}</table></div>'


def _row(tag: str, cells: Iterable[str]) -> str:
    return "<tr>" + "".join(f'<{tag} style="text-align: left">{escape(cell)}</{tag}>' for cell in cells) + "</tr>"


@dataclass(frozen=True)
class Design:
    """A design is a circuit with its parameters, variation, corners and measures. Make one with `load`.

    Attributes:
        name: The design file's name, without its suffix.
        path: The design file.
        file: Its validated content.
        netlist: The netlist or template that it names.
        process: Its process, if any.
        declared: The parameters that the file declares or inherits, by their names as written.
        parameters: Their values, and any set for the netlist's own .params. A formula has none until it is set.
        temperature: The temperature (°C).
        source: The name or path that it was loaded by.
        tissue_hook: The function that solves [tissue] for the parameters that it gives, when a circuit is built.
        settings: The values given since it was read, as they were written.
        origins: Where each undeclared parameter was set, for the error if the netlist turns out not to have it.
        process_corner: The corner, or None for the nominal one with the process's global variation about it.
    """

    name: str
    path: Path
    file: DesignFile = field(repr=False)
    netlist: Path = field(repr=False)
    process: Process | None = field(repr=False)
    declared: Mapping[str, Parameter] = field(repr=False)
    parameters: Mapping[str, Value] = field(repr=False)
    temperature: float = field(repr=False)
    source: str = field(repr=False)
    tissue_hook: "TissueHook" = field(repr=False)
    settings: Mapping[str, object] = field(default_factory=dict, repr=False)
    origins: Mapping[str, str] = field(default_factory=dict, repr=False)
    process_corner: str | None = field(default=None, repr=False)

    @property
    def title(self) -> str:
        """The file's title, or else its name."""
        return self.file.title or self.name

    @property
    def tissue(self) -> TissueTable:
        """The file's [tissue] table, or else the default cuff."""
        return self.file.tissue or TissueTable.model_validate(DEFAULT_TISSUE)

    def with_tissue(self, **changes: object) -> Self:
        """Return a copy with other values for some keys of [tissue]."""
        return replace(self, file=self.file.model_copy(update={"tissue": self.tissue.model_copy(update=changes)}))

    def with_fibres(self, model: str | None, diameters: str | os.PathLike[str] | None = None) -> Self:
        """Return a copy with another fibre model, or with the diameters in a file. None leaves each as it is."""
        design = self
        if model is not None:
            if model.lower() not in get_args(FibreModelName):
                raise unknown("--fibre", "model", model, get_args(FibreModelName))
            design = design.with_tissue(fibre=self.tissue.fibre.with_model(model.lower(), self.settings))
        if diameters is not None:
            file, backward = str(Path(diameters).expanduser().absolute()), self.tissue.population.backward
            design = design.with_tissue(population=PopulationTable.model_construct(file=file, backward=backward))
        return design

    def with_parameters(self, values: Mapping[str, object], where: str = "--set") -> Self:
        """Return a copy with other values for parameters, for the netlist's .params or for the temperature."""
        spelled = {name.lower(): name for name in (*self.parameters, *self.declared)}
        parameters, origins, temperature = dict(self.parameters), dict(self.origins), self.temperature
        for written, value in values.items():
            name = spelled.get(written.lower(), written)
            try:
                if name.lower() == TEMPERATURE:
                    temperature = celsius(value)
                else:
                    parameters[name] = self.declared.get(name, _ANY_NUMBER).accept(value)
                    if name not in self.declared:
                        origins[name] = where
            except ValueError as error:
                if name not in self.declared and name.lower() != TEMPERATURE and str(value)[:1].isalpha():
                    raise unknown(where, "parameter", name, [*self.declared, TEMPERATURE]) from error
                raise InputError(f"{where}: {name}: {str(error).removesuffix('.')}.") from error
        settings = overlaid(dict(self.settings), dict(values))
        return replace(self, parameters=parameters, origins=origins, temperature=temperature, settings=settings)

    def to_table(self) -> dict[str, list[Any]]:
        """Return a row for each declared parameter, for `pandas.DataFrame`. One that follows a formula has no value."""
        return {
            "parameter": list(self.declared),
            "value": [self.parameters.get(name) for name in self.declared],
            "unit": [parameter.unit for parameter in self.declared.values()],
            "about": [parameter.about for parameter in self.declared.values()],
        }

    def _repr_html_(self) -> str:
        rows = [
            (name, "by formula" if value is None else format_value(value, unit), about)
            for name, value, unit, about in zip(*self.to_table().values(), strict=True)
        ]
        process = f"Process: {self.process.file.title}" if self.process else ""
        return summary_html(self.title, (self.file.about, process, f"Measures: {', '.join(self.file.measures)}"), rows)


TissueHook: TypeAlias = Callable[[Design], Mapping[str, Formula]]


def read_design(source: str, process: str | None, kinds: Kinds, tissue_hook: TissueHook) -> Design:
    """Read a design by a built-in's name or by path, given the kinds of measure. `process` replaces its own."""
    path = find_named(source, CIRCUITS, Path(), "design", "DESIGN")
    if path.suffix.lower() in _NETLIST_SUFFIXES:
        raise InputError(
            f'{path}: this is a netlist. Pass a design file: a TOML file with netlist = "{path.name}" and measures.'
        )
    file = read_table(path, DesignFile, kinds)
    chosen = None
    if process is not None:
        chosen = load_process(process, Path(), "--process")
    elif file.process:
        chosen = load_process(file.process, path.parent, f"{path}: process")
    file, declared, parameters = _Bases(chosen, kinds).resolve(path, file, ())
    if file.tissue and (linked := file.tissue.linked):
        if clash := [name for name in file.parameters if name.lower() in linked]:
            raise InputError(
                f"{path}: parameters.{clash[0]}: [tissue] gives this parameter. Remove it, or the key of [tissue] that asks for it."
            )
        declared = {name: each for name, each in declared.items() if name.lower() not in linked} | linked
        parameters = {name: value for name, value in parameters.items() if name.lower() not in linked}
        if file.tissue.rings and not file.tissue.stimulator:
            file = file.model_copy(update={"notes": (*file.notes, LINK_NOTE)})
    netlist = find_file(file.netlist, path.parent, f"{path}: netlist")
    return Design(path.stem, path, file, netlist, chosen, declared, parameters, file.temperature, source, tissue_hook)


def not_yet_set(design: Design, values: Mapping[str, _T]) -> dict[str, _T]:
    """Return the default `values` that none of the design's settings overrides."""
    given = {name.lower() for name in design.settings}
    return {name: value for name, value in values.items() if name.lower() not in given}


def base_designs(path: Path, file: DesignFile) -> dict[str, Path]:
    """Return the design files that this one extends or takes parameters from, by their names as written."""
    return {
        name: find_named(name, CIRCUITS, path.parent, "design", f"{path}: {key}")
        for key, names in (("extends", file.extends), ("parameters_from", file.parameters_from))
        for name in names
    }


class _Resolved(NamedTuple):
    file: DesignFile
    declared: dict[str, Parameter]
    values: dict[str, Value]


class _Bases:
    """Follows `extends` and `parameters_from`. Each file is read once, however many others name it."""

    def __init__(self, process: Process | None, kinds: Kinds) -> None:
        self._process, self._kinds = process, kinds
        self._known: dict[Path, _Resolved] = {}

    def resolve(self, path: Path, file: DesignFile, derived: tuple[Path, ...]) -> _Resolved:
        """Return a file with what it inherits. `derived` are the files that led here."""
        if path.resolve() in derived:
            raise InputError(
                f"{path}: extends or parameters_from leads back to this file. Remove one link of the cycle."
            )
        if len(derived) > MAX_NESTING:
            raise InputError(
                f"{path}: extends and parameters_from nest deeper than the limit of {MAX_NESTING}. Merge some files."
            )
        bases = {}
        for name, base in base_designs(path, file).items():
            if base not in self._known:
                base_file = read_table(base, DesignFile, self._kinds)
                self._known[base] = self.resolve(base, base_file, (*derived, path.resolve()))
            bases[name] = self._known[base]
        layers = [*(bases[name].file for name in file.extends), file]
        return _Resolved(_overlaid_files(layers), *_parameters(path, file, self._process, bases.values()))


def _overlaid_files(layers: list[DesignFile]) -> DesignFile:
    """Return the last file, with the variation, corners and switches of those before it."""
    vary = reduce(overlaid, (layer.vary for layer in layers))
    switches = tuple(dict.fromkeys(pattern for layer in layers for pattern in layer.switches))
    update: dict[str, object] = {"vary": vary, "switches": switches}
    for layer in layers:
        if "corners" in layer.model_fields_set:
            update["corners"] = layer.corners
    return layers[-1].model_copy(update=update)


def _parameters(
    path: Path, file: DesignFile, process: Process | None, bases: Iterable[_Resolved]
) -> tuple[dict[str, Parameter], dict[str, Value]]:
    declared: dict[str, Parameter] = {}
    values: dict[str, Value] = {}
    for base in bases:
        declared |= base.declared
        values |= base.values
    spelled = {name.lower(): name for name in (*file.parameters, *declared)}
    for written, parameter in file.parameters.items():
        name = spelled[written.lower()]
        values.pop(name, None)
        # A bare value for an inherited parameter keeps the base's range and description.
        if name not in declared or parameter.model_fields_set != {"value"}:
            declared[name] = parameter
        if parameter.default is not None:
            values[name] = _accepted(declared[name], parameter.default, f"{path}: parameters.{written}")
    for process_name, table in file.parameters_for.items():
        where = f"{path}: parameters_for.{process_name}"
        for written, value in table.items():
            if written.lower() not in spelled:
                raise unknown(where, "parameter", written, declared)
            accepted = _accepted(declared[spelled[written.lower()]], value, f"{where}.{written}")
            if process and process.name.lower() == process_name.lower():
                values[spelled[written.lower()]] = accepted
    return declared, values


def _accepted(parameter: Parameter, written: object, where: str) -> Value:
    try:
        return parameter.accept(written)
    except ValueError as error:
        raise InputError(f"{where}: {str(error).removesuffix('.')}.") from error
