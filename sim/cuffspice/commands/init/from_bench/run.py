"""Write the design file of a bench. The bench stays where it is, unedited, so that a new export needs no new design."""

import os
import re
import tempfile
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path, PureWindowsPath
from typing import Any

from cuffspice.arrays import Phasors
from cuffspice.commands.init.copy_out import check_free
from cuffspice.commands.init.from_bench.draft import Draft, toml_lines
from cuffspice.commands.init.from_bench.reader import BenchReader
from cuffspice.commands.init.from_bench.script import Script, read_script
from cuffspice.commands.init.from_bench.steps import stepped_alone
from cuffspice.commands.load.command import load
from cuffspice.design.builtins import MODELS, names_in
from cuffspice.design.design import Design
from cuffspice.design.process import ProcessFile
from cuffspice.design.table import FORMAT, read_table
from cuffspice.engine.analyses import AcSweep
from cuffspice.engine.ngspice import NgspiceEngine, Session
from cuffspice.engine.pool import Pool
from cuffspice.errors import CuffspiceError, InputError
from cuffspice.files import find_file
from cuffspice.measures.kinds.gain import GainMeasure
from cuffspice.measures.plan import plan_measures
from cuffspice.netlist.build import build_circuit
from cuffspice.netlist.circuit import Circuit
from cuffspice.netlist.includes import replaced_by
from cuffspice.variation.corners import corners_of

_SAMPLES = 200
_A_FILE = re.compile(r"(?i)\.(asc|sch|qsch)$|^kicad schematic$")  # what an export has for a title


def design_from_bench(folder: Path, netlist: str) -> Path:
    """Return the new design file. Nothing is written unless it is sound. Raises InputError."""
    check_free(folder)
    bench = find_file(netlist, Path(), "--netlist")
    if bench.suffix.lower() in (".toml", ".j2", ".asc", ".sch", ".kicad_sch"):
        raise InputError(
            f"--netlist: {bench} is no SPICE netlist. Export one from a schematic; for a design, use --from."
        )
    script = read_script(bench)
    draft = _start(bench, script)
    BenchReader(draft, script).read(partial(_response, draft.circuit))
    design = _loaded(draft.text())
    plan_measures(design, build_circuit(design))
    corners_of(design)
    draft.keys["netlist"] = Path(os.path.relpath(bench.resolve(), folder.resolve())).as_posix()
    folder.mkdir(parents=True, exist_ok=True)
    (path := folder / f"{folder.resolve().name}.toml").write_text(draft.text(), encoding="utf-8")
    return path


def _loaded(text: str) -> Design:
    with tempfile.TemporaryDirectory() as scratch:
        (path := Path(scratch, "design.toml")).write_text(text, encoding="utf-8")
        try:
            return replace(load(path), path=Path("--netlist"))
        except InputError as error:
            raise InputError(str(error).replace(str(path), "--netlist")) from error


def _start(bench: Path, script: Script) -> Draft:
    """With the built-in process whose library the bench loads, if the circuit can be built on it."""
    keys: dict[str, Any] = {"format": FORMAT, "title": "", "netlist": str(bench.resolve())}
    remarks = [f"Made from {bench.name}, which is read anew at each run."]

    def draft(**more: Any) -> Draft:
        parameters = stepped_alone(script)
        circuit = build_circuit(_loaded(toml_lines(keys | more | {"parameters": parameters})), keep=script.names)
        title = circuit.title if circuit.title and not _A_FILE.search(circuit.title) else bench.stem
        return Draft(circuit, keys | {"title": title} | more, remarks, parameters)

    for name in names_in(MODELS):
        kit = read_table(MODELS / f"{name}.toml", ProcessFile)
        files = {kit.library.lower(), *(x.rpartition(":")[0].lower() for x in kit.corners[kit.nominal].sections)}
        loaded = [x for x in script.libraries if PureWindowsPath(x[0]).name.lower() in files or replaced_by(kit, x[0])]
        if not loaded:
            continue
        sections = {
            re.sub(r"_(mm|mismatch|stat)$", "", (x or PureWindowsPath(file).stem).lower()) for file, x in loaded
        }
        try:
            found = draft(process=name, samples=_SAMPLES)
        except InputError as error:
            first_line = str(error).partition("\n")[0]
            remarks += [
                f'It loads the kit {name}, but process = "{name}" is left out, since with it:',
                f"  {first_line}",
            ]
            try:
                return draft()
            except InputError:
                raise error from None  # the bench's own paths lead nowhere either, so the kit is what is lacking
        remarks.append(f'It loads the kit {name}. For all of its corners, put process = "all" under [corners].')
        own = [
            corner
            for corner, models in kit.corners.items()
            if models.sections[0].rpartition(":")[2].lower() in sections
        ]
        if own and kit.nominal not in own:
            remarks.append(f"Nominal is {kit.nominal}. The bench's own corner, {own[0]}, is run as a corner.")
            found.corners["process"] = own[:1]
        return found
    for file, section in [(PureWindowsPath(file).name, x) for file, x in script.libraries if x][:1]:
        remarks.append(
            f"It loads the section {section} of {file}. No built-in process has that library, so there are no"
        )
        remarks.append("process corners and no mismatch until you describe it: see docs/processes.md.")
    return draft()


def _response(circuit: Circuit, keys: dict[str, Any], sweep: AcSweep) -> Phasors | None:
    with suppress(CuffspiceError):  # `verify` will say what is wrong
        gain = GainMeasure.model_validate({"kind": "gain", "at": 0, "input": keys["input"], "output": keys["output"]})
        gain.check(circuit, "")
        return Pool(1).call(partial(_simulate, circuit, gain, sweep), "The bench")
    return None


def _simulate(circuit: Circuit, gain: GainMeasure, sweep: AcSweep, session: Session) -> Phasors:
    return gain.response(NgspiceEngine(session, circuit), sweep)
