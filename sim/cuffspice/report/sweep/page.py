"""Sweeps as one HTML page."""

from cuffspice.report.html import render
from cuffspice.report.sweep import words
from cuffspice.report.sweep.plots import sweep_pictures
from cuffspice.results.sweep import Sweeps


def sweep_page(record: Sweeps) -> str:
    """Each sweep's plots, findings and points."""
    pictures = {name: list(sweep_pictures(sweep)) for name, sweep in record.sweeps.items()}
    return render("sweep", record=record, pictures=pictures, words=words)
