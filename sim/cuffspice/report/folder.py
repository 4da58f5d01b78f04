"""Write a verification's files."""

import shutil
from functools import partial
from pathlib import Path

from cuffspice.report.output import Content, write_files
from cuffspice.report.page import html_page, with_circuit_views
from cuffspice.report.samples import write_csv
from cuffspice.results.verification import Run, ViewInputs
from cuffspice.store.folder import RunFolder
from cuffspice.store.names import DECK, PAGE, RESULT, SAMPLES, SNAPSHOT, VIEWS
from cuffspice.store.snapshot import write_snapshot


def write_folder(run: Run, folder: RunFolder) -> None:
    """Write the result, the samples, the nominal deck and the page, and the snapshot that can make them again."""
    folder.claim(run.origin.fingerprint, run.views.circuit.files if isinstance(run.views, ViewInputs) else ())
    whole = with_circuit_views(run)
    files: dict[str, Content] = {
        RESULT: whole.verdict.to_json() + "\n",
        SAMPLES: partial(write_csv, whole),
        DECK: whole.deck,
        PAGE: html_page(whole),
    }
    with folder.replacing_report(whole.verdict) as staging:
        write_snapshot(whole, staging / SNAPSHOT)
        write_files(staging, files)


def copy_released(origin: Path, page: str, folder: RunFolder) -> None:
    """Write a run that has no snapshot. Its files hold what cannot be made again, so they are copied, never remade."""
    if not folder.path.samefile(origin):
        folder.make_room()
        for name in VIEWS:
            if (origin / name).exists():
                shutil.copyfile(origin / name, folder.path / name)
    if not (folder.path / PAGE).exists():
        write_files(folder.path, {PAGE: page})
