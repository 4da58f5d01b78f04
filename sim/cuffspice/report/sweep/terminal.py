"""Sweeps in the terminal."""

from rich.console import Group, RenderableType

from cuffspice.report.console import plain, table_of
from cuffspice.report.sweep import words
from cuffspice.report.wording import process_line
from cuffspice.results.sweep import Sweeps


def sweep_view(record: Sweeps) -> Group:
    """Each sweep's points, and what was found along them."""
    parts: list[RenderableType] = [plain(record.title, "bold")]
    if record.process:
        parts.append(plain(process_line(record.process), "dim"))
    for name, sweep in record.sweeps.items():
        parts += ["", plain(f"{name}: {sweep.about}" if sweep.about else name, "bold")]
        parts += map(plain, words.conditions(sweep))
        parts.append(table_of(words.point_columns(sweep)))
        parts += [plain(legend, "dim")] if (legend := words.legend(sweep)) else []
        parts += map(plain, words.findings(sweep))
    return Group(*parts)
