"""Write the design file of a bench. The bench stays where it is, unedited, so that a new export needs no new design."""

import re
import tempfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any

from cuffspice.commands.init.copy_out import check_free, relative_path
from cuffspice.commands.init.from_bench.draft import Draft, toml_lines
from cuffspice.commands.init.from_bench.reader import BenchReader
from cuffspice.commands.init.from_bench.script import Script, read_script
from cuffspice.commands.init.from_bench.state import stepped_alone
from cuffspice.commands.load.command import load_design
from cuffspice.design.builtins import MODELS, names_in
from cuffspice.design.design import Design
from cuffspice.design.process import ProcessFile
from cuffspice.design.table import FORMAT, read_table
from cuffspice.errors import InputError
from cuffspice.files import find_file
from cuffspice.measures.plan import plan_measures
from cuffspice.netlist.build import build_circuit
from cuffspice.netlist.includes import replaced_by
from cuffspice.variation.corners import corners_of

_SAMPLES = 200
_FILE_AS_TITLE = re.compile(r"(?i)\.(asc|sch|qsch)$|^kicad schematic$")  # as schematic editors export it


def design_from_bench(folder: Path, netlist: str) -> Path:
    """Return the new design file. Nothing is written unless it is sound. Raises InputError."""
    check_free(folder)
    bench = find_file(netlist, Path(), "--netlist")
    if bench.suffix.lower() in (".toml", ".j2", ".asc", ".sch", ".kicad_sch"):
        raise InputError(
            f"--netlist: {bench} is no SPICE netlist. Export one from a schematic; for a design, use --from."
        )
    script = read_script(bench)
    draft = _start(script)
    BenchReader(draft, script).read()
    design = _loaded(draft.text())
    plan_measures(design, build_circuit(design))  # these two only check it
    corners_of(design)
    draft.keys["netlist"] = relative_path(bench, folder)
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{folder.resolve().name}.toml"
    path.write_text(draft.text(), encoding="utf-8")
    return path


def _loaded(text: str) -> Design:
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "design.toml")
        path.write_text(text, encoding="utf-8")
        try:
            return replace(load_design(path), path=Path("--netlist"))
        except InputError as error:
            raise InputError(str(error).replace(str(path), "--netlist")) from error


def _start(script: Script) -> Draft:
    """Begin a draft, on the built-in process whose library the bench loads if the circuit can be built on it."""
    remarks = [f"Made from {script.path.name}, which is read anew at each run."]
    for name in names_in(MODELS):
        kit = read_table(MODELS / f"{name}.toml", ProcessFile)
        if sections := _sections_loaded(script, kit):
            return _start_on_kit(script, remarks, name, kit, sections)
    for file, section in script.libraries:
        if section:
            library = PureWindowsPath(file).name
            remarks += [
                f"It loads the section {section} of {library}. No built-in process has that library, so there are no",
                "process corners and no mismatch until you describe it: see docs/processes.md.",
            ]
            break
    return _new_draft(script, remarks)


def _sections_loaded(script: Script, kit: ProcessFile) -> set[str]:
    """Return the sections of a kit that the bench loads, without any suffix for statistics."""
    kit_files = {kit.library.lower(), *(each.rpartition(":")[0].lower() for each in kit.corners[kit.nominal].sections)}
    return {
        re.sub(r"_(mm|mismatch|stat)$", "", (section or PureWindowsPath(file).stem).lower())
        for file, section in script.libraries
        if PureWindowsPath(file).name.lower() in kit_files or replaced_by(kit, file)
    }


def _start_on_kit(script: Script, remarks: list[str], name: str, kit: ProcessFile, loaded: set[str]) -> Draft:
    try:
        draft = _new_draft(script, remarks, process=name, samples=_SAMPLES)
    except InputError as error:
        remarks.append(f'It loads the kit {name}, but process = "{name}" is left out, since with it:')
        remarks.append(f"  {str(error).splitlines()[0]}")
        with suppress(InputError):
            return _new_draft(script, remarks)
        raise  # the bench's own paths lead nowhere either, so the kit is what is lacking
    remarks.append(f'It loads the kit {name}. For all of its corners, put process = "all" under [corners].')
    own = [corner for corner, table in kit.corners.items() if table.sections[0].rpartition(":")[2].lower() in loaded]
    if own and kit.nominal not in own:
        remarks.append(f"Nominal is {kit.nominal}. The bench's own corner, {own[0]}, is run as a corner.")
        draft.corners["process"] = own[:1]
    return draft


def _new_draft(script: Script, remarks: list[str], **more: Any) -> Draft:
    keys = {"format": FORMAT, "title": "", "netlist": str(script.path.resolve()), **more}
    parameters = stepped_alone(script)
    circuit = build_circuit(_loaded(toml_lines(keys | {"parameters": parameters})), keep=script.names)
    keys["title"] = circuit.title if circuit.title and not _FILE_AS_TITLE.search(circuit.title) else script.path.stem
    return Draft(circuit, keys, remarks, parameters)
