"""Copy a design and the files that it uses into one folder."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from cuffspice.commands.load.references import IN_TEMPLATE, IN_TOML, names_referred_to, renamed
from cuffspice.design.builtins import MODELS, TEMPLATES, names_in
from cuffspice.design.design import Design, base_designs
from cuffspice.design.drawing import drawing_beside
from cuffspice.design.schema import DesignFile
from cuffspice.design.table import read_table
from cuffspice.errors import InputError
from cuffspice.files import locate, read_text
from cuffspice.measures.kinds import KINDS
from cuffspice.run.outside_files import name_outside_files


def check_free(folder: Path) -> None:
    if folder.exists() and not (folder.is_dir() and not any(folder.iterdir())):
        raise InputError(f"{folder}: it exists already, and nothing is overwritten. Choose another name.")


def relative_path(path: Path, folder: Path) -> str:
    """Return the path as a design file in `folder` would write it."""
    return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()


def copy_design(folder: Path, design: Design) -> Path:
    """Write the copy, and return its design file. A process's files stay where they are."""
    check_free(folder)
    main = design.path.resolve()
    copies = {main: f"{folder.resolve().name}.toml"}
    texts: dict[str, str] = {}
    waiting, drawings = [main], []
    while waiting:
        path = waiting.pop()
        text = read_text(path)
        new_names = {}
        for written, target in _references(path, text, design.netlist.parent):
            if target not in copies:
                copies[target] = _free_name(target.name, set(copies.values()))
                waiting.append(target)
            new_names[written] = copies[target]
        if path == main and design.process and str(design.file.process).lower() not in names_in(MODELS):
            new_names[str(design.file.process)] = relative_path(design.process.path, folder)
        texts[copies[path]] = renamed(text, IN_TOML if path.suffix == ".toml" else IN_TEMPLATE, new_names)
        if path.suffix != ".toml" and (drawing := drawing_beside(path)).is_file():
            texts[drawing_beside(Path(copies[path])).name] = read_text(drawing)
            drawings.append(drawing)
    name_outside_files(design, {path: path for path in (*copies, *drawings)})
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in texts.items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder / copies[main]


def _references(path: Path, text: str, template_folder: Path) -> Iterator[tuple[str, Path]]:
    """Yield each file that this one names, as written and as found."""
    names = []
    if path.suffix != ".toml":
        # The text is read, and not a rendering, so that the files of a branch that is not taken come along too.
        names = names_referred_to(text, IN_TEMPLATE)
    elif re.search(r"(?im)^\s*netlist\s*=", text):
        file = read_table(path, DesignFile, KINDS)
        yield from ((name, base.resolve()) for name, base in base_designs(path, file).items())
        names = [file.netlist]
        if file.tissue and file.tissue.population.file:
            names.append(file.tissue.population.file)
    for name in names:
        found = (locate(name, home) for home in (path.parent, template_folder, TEMPLATES, MODELS))
        if target := next((one for one in found if one and one.is_file()), None):
            yield name, target.resolve()


def _free_name(name: str, taken: set[str]) -> str:
    while name in taken:
        name = f"base-{name}"
    return name
