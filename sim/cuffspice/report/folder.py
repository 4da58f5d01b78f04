"""Write a verification's files."""

from functools import partial
from pathlib import Path

from cuffspice.report.output import Content, write_files
from cuffspice.report.page import html_page
from cuffspice.report.samples import write_csv
from cuffspice.results.verification import Run


def write_folder(run: Run, folder: Path) -> None:
    """Write the result, the samples, the nominal deck and the page."""
    files: dict[str, Content] = {
        "result.json": run.verdict.to_json() + "\n",
        "samples.csv": partial(write_csv, run),
        "nominal.cir": run.deck,
        "report.html": lambda file: file.write(html_page(run)),
    }
    write_files(folder, files, run.circuit.files)
