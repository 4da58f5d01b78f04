"""Write a verification's files."""

from collections.abc import Callable
from pathlib import Path
from typing import TextIO

from cuffspice.errors import InputError
from cuffspice.report.page import html_page
from cuffspice.report.samples import write_csv
from cuffspice.results.verification import Run


def write_folder(run: Run, folder: Path) -> None:
    """Write the result, the samples, the nominal deck and the page. Each file appears whole or not at all."""
    writers: dict[str, Callable[[TextIO], object]] = {
        "result.json": lambda file: file.write(run.verdict.to_json() + "\n"),
        "samples.csv": lambda file: write_csv(run, file),
        "nominal.cir": lambda file: file.write(run.deck),
        "report.html": lambda file: file.write(html_page(run)),
    }
    for name in writers:
        if (folder / name).resolve() in run.circuit.files:
            raise InputError(f"--out: {folder / name} is one of this design's own files. Choose another folder.")
    make_folder(folder)
    for name, write in writers.items():
        partial = folder / f".{name}.partial"
        try:
            with partial.open("w", encoding="utf-8", newline="") as file:
                write(file)
            partial.replace(folder / name)
        except OSError as error:
            partial.unlink(missing_ok=True)
            raise InputError(f"--out: cannot write {folder / name}: {error.strerror}.") from error


def make_folder(folder: Path) -> None:
    """Make the folder for a run's files."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"--out: cannot make the folder {folder}: {error.strerror}. Choose another.") from error
