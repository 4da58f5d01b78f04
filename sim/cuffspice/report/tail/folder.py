"""Write the files of a rare-failure estimate."""

from itertools import count, takewhile
from pathlib import Path

from cuffspice.report.output import write_files
from cuffspice.report.tail.page import tail_page
from cuffspice.report.tail.wording import deck_name
from cuffspice.results.tail import TailRun


def write_tail(run: TailRun, folder: Path) -> None:
    """Write the result, the page and the decks. An earlier run's further decks would pass for this one's, so they go."""
    decks = {deck_name(number): deck for number, deck in enumerate(run.decks, 1)}
    write_files(folder, {"tail.json": run.result.to_json() + "\n", **decks, "tail.html": tail_page(run)}, run.inputs)
    for stale in takewhile(Path.is_file, (folder / deck_name(number) for number in count(len(decks) + 1))):
        if stale.resolve() not in run.inputs:
            stale.unlink()
