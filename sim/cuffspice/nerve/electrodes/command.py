"""`electrodes`, and its result."""

from typing import Any

from rich.console import Group

from cuffspice.commands.arguments import DesignLike, PathLike, Settings
from cuffspice.commands.documented import documented
from cuffspice.commands.load.command import load
from cuffspice.commands.result import Result, run_and_save
from cuffspice.engine.progress import Progress, silent
from cuffspice.nerve.electrodes.record import ElectrodesRecord
from cuffspice.nerve.electrodes.run import compare_electrodes
from cuffspice.nerve.electrodes.text import advice, columns, terminal_view
from cuffspice.nerve.survey.run import with_settings


class Electrodes(Result[ElectrodesRecord]):
    """The result of `electrodes`. `arrangements` mirrors that key of electrodes.json."""

    def __init__(self, record: ElectrodesRecord) -> None:
        super().__init__("electrodes", record)
        self.design = record.design
        self.arrangements = record.arrangements
        self.advice = list(advice(record))

    def to_table(self) -> dict[str, list[Any]]:
        """A row for each arrangement."""
        return columns(self._record)

    def to_html(self) -> str:
        """What electrodes.html holds."""
        from cuffspice.nerve.electrodes.page import html_page

        return html_page(self._record)

    def __repr__(self) -> str:
        return f"<Electrodes in {self.design}: {', '.join(self.arrangements)}>"

    def __rich__(self) -> Group:
        return terminal_view(self._record)


@documented
def electrodes(
    design: DesignLike = "cuff",
    *,
    set: Settings | None = None,
    fibre: str | None = None,
    diameters: PathLike | None = None,
    samples: int | None = None,
    seed: int = 1,
    out: PathLike | None = None,
    progress: Progress = silent,
) -> Electrodes:
    """Compare tripoles, a ring array, a patch and a lattice in a design's cuff: their SNR, SIR and selectivity.

    Args:
        samples: How many cuffs to draw: 1,000 by default.

    Example:
        >>> found = cuffspice.electrodes(samples=50).arrangements
        >>> found["true-tripole"].snr.median > 0 > found["patch"].snr.median
        True
    """
    loaded = with_settings(load(design), set or {}).with_fibres(fibre, diameters)
    count = 1000 if samples is None else samples
    return run_and_save(lambda: Electrodes(compare_electrodes(loaded, count, seed, progress)), out)
