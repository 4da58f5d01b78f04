"""Copy a design and the files that it uses into one folder."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from cuffspice.design.builtins import MODELS, TEMPLATES, names_in
from cuffspice.design.design import Design, base_designs
from cuffspice.design.drawing import drawing_beside
from cuffspice.design.schema import DesignFile
from cuffspice.design.table import read_table
from cuffspice.errors import InputError
from cuffspice.files import locate, read_text
from cuffspice.measures.kinds import KINDS

# Read from the text, not from a rendering, so that files in a branch that is not taken come along too.
_NETLIST_REFERENCE = re.compile(
    r"""(?:\{%[-+]?\s*(?:include|import|from|extends)\s+|^[ \t]*\.(?:inc\w*|lib)[ \t]+)("[^"\n]+"|'[^'\n]+'|[^\s"']+)""",
    re.IGNORECASE | re.MULTILINE,
)
_QUOTED = re.compile(r"""("[^"\n]+"|'[^'\n]+')""")


def check_free(folder: Path) -> None:
    """Raise InputError unless a new design can be put there."""
    if folder.exists() and not (folder.is_dir() and not any(folder.iterdir())):
        raise InputError(f"{folder}: it exists already, and nothing is overwritten. Choose another name.")


def copy_design(folder: Path, design: Design) -> Path:
    """Write the copy, and return its design file. A process's files stay where they are."""
    check_free(folder)
    main = design.path.resolve()
    copies = {main: f"{folder.resolve().name}.toml"}
    texts: dict[str, str] = {}
    waiting = [main]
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
            new_names[str(design.file.process)] = Path(
                os.path.relpath(design.process.path.resolve(), folder.resolve())
            ).as_posix()
        texts[copies[path]] = _renamed(text, _QUOTED if path.suffix == ".toml" else _NETLIST_REFERENCE, new_names)
        if path.suffix != ".toml" and (drawing := drawing_beside(path)).is_file():
            texts[drawing_beside(Path(copies[path])).name] = read_text(drawing)
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in texts.items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder / copies[main]


def _references(path: Path, text: str, template_folder: Path) -> Iterator[tuple[str, Path]]:
    """Each file that this one names: as written, and as found."""
    if path.suffix != ".toml":
        names = [match[1].strip("\"'") for match in _NETLIST_REFERENCE.finditer(text)]
    elif re.search(r"(?im)^\s*netlist\s*=", text):
        file = read_table(path, DesignFile, KINDS)
        yield from ((name, base.resolve()) for name, base in base_designs(path, file).items())
        names = [file.netlist, *([file.tissue.population.file] if file.tissue and file.tissue.population.file else ())]
    else:
        names = []
    for name in names:
        found = (locate(name, home) for home in (path.parent, template_folder, TEMPLATES, MODELS))
        if target := next((one for one in found if one and one.is_file()), None):
            yield name, target.resolve()


def _free_name(name: str, taken: set[str]) -> str:
    while name in taken:
        name = f"base-{name}"
    return name


def _renamed(text: str, reference: re.Pattern[str], new_names: dict[str, str]) -> str:
    def rename(match: re.Match[str]) -> str:
        written = match[1].strip("\"'")
        return match[0].removesuffix(match[1]) + f'"{new_names[written]}"' if written in new_names else match[0]

    return reference.sub(rename, text)
