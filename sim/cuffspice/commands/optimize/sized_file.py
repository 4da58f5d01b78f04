"""Write the design file again, with the new values in it and its comments kept."""

from collections.abc import Mapping, MutableMapping
from pathlib import Path
from typing import Any

import tomlkit

from cuffspice.cache import designs_folder
from cuffspice.commands.init.copy_out import relative_path
from cuffspice.design.builtins import CIRCUITS, MODELS, names_in
from cuffspice.design.design import Design, base_designs
from cuffspice.design.parameters import TEMPERATURE, Value, with_prefix
from cuffspice.files import read_text
from cuffspice.netlist.build import build_circuit
from cuffspice.netlist.circuit import VALUE
from cuffspice.store.names import SIZED


def sized_files(design: Design, folder: Path) -> dict[str, str]:
    """Return the texts to write into `folder`, by name: the sized design, and its netlist if that was given in Python."""
    netlist, files = design.netlist, {}
    if netlist.absolute().is_relative_to(designs_folder()):
        netlist = folder / f"{netlist.parent.name}-{netlist.name}"
        files[netlist.name] = read_text(design.netlist)
    document = tomlkit.parse(read_text(design.path))
    process = design.process
    document[_key(document, "netlist")] = relative_path(netlist, folder)
    if process:
        is_built_in = process.source.lower() in names_in(MODELS)
        document[_key(document, "process")] = process.name if is_built_in else relative_path(process.path, folder)
    bases = base_designs(design.path, design.file)
    for key, names in (("extends", design.file.extends), ("parameters_from", design.file.parameters_from)):
        if names:
            document[_key(document, key)] = [
                x if x.lower() in names_in(CIRCUITS) else relative_path(bases[x], folder) for x in names
            ]
    changed = set(map(str.lower, design.settings))
    if TEMPERATURE in changed:
        document[_key(document, TEMPERATURE)] = design.temperature
    parameters = document.setdefault(_key(document, "parameters"), tomlkit.table())
    by_process = document.get(_key(document, "parameters_for"), {})
    overriding = by_process.get(_key(by_process, process.name), {}) if process else {}
    # Under [parameters] a bare name declares a parameter, so an element's value goes by its path: R1.value.
    circuit = build_circuit(design) if design.origins else None
    elements = circuit.lifted.keys() & circuit.by_key.keys() if circuit else set()
    for given, value in design.parameters.items():
        if given.lower() in changed:
            name = f"{given}.{VALUE}" if given.lower() in elements else given
            _put(overriding if _key(overriding, name) in overriding else parameters, name, value)
    return files | {SIZED: tomlkit.dumps(document)}


def _key(table: Mapping[str, Any], name: str) -> str:
    """Return a key as the file spells it, since case does not count."""
    return next((key for key in table if key.strip().lower() == name.lower()), name)


def _put(table: MutableMapping[str, Any], name: str, value: Value) -> None:
    declaration = table.get(_key(table, name))
    if isinstance(declaration, MutableMapping):
        declaration.pop(_key(declaration, "formula"), None)
        field = "text" if _key(declaration, "text") in declaration else "value"
        declaration[_key(declaration, field)] = with_prefix(value)
    else:
        table[_key(table, name)] = with_prefix(value)
