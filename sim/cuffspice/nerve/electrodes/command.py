"""The function `electrodes`, and the result that it returns."""

from collections.abc import Iterable
from typing import Any

from cuffspice.commands.load.command import load_design
from cuffspice.commands.option import takes
from cuffspice.commands.result import Result, run_and_save
from cuffspice.nerve.electrodes.record import ArrangementResult, ElectrodesRecord
from cuffspice.nerve.electrodes.run import compare_electrodes
from cuffspice.nerve.electrodes.view import advice, conditions, html_page, tables
from cuffspice.nerve.options import ElectrodesOptions
from cuffspice.nerve.survey.run import with_settings
from cuffspice.report.blocks import Block, Title


class Electrodes(Result[ElectrodesRecord]):
    """The result of `electrodes`: arrangements of electrodes in one cuff, compared.

    Attributes:
        advice: A line for each aim, naming the arrangements that serve it best.
    """

    _name = "electrodes"
    design: str
    arrangements: dict[str, ArrangementResult]
    advice: list[str]

    def __init__(self, record: ElectrodesRecord) -> None:
        super().__init__(record)
        self.advice = list(advice(record))

    def to_table(self) -> dict[str, list[Any]]:
        """Return a row for each arrangement, with four columns for each ratio."""
        ratios, selectivities = tables(self._record)
        return {"arrangement": list(self.arrangements), **ratios.values(), **selectivities.values()}

    def to_html(self) -> str:
        return html_page(self._record, self.advice)

    def __repr__(self) -> str:
        return f"<Electrodes in {self.design}: {', '.join(self.arrangements)}>"

    def _summary(self) -> Iterable[Block]:
        record = self._record
        return [Title(f"Electrodes in {record.title}"), *conditions(record), *tables(record), *self.advice]


@takes(ElectrodesOptions)
def electrodes(options: ElectrodesOptions) -> Electrodes:
    """Compare tripoles, a ring array, a patch and a lattice in a design's cuff: their SNR, SIR and selectivity.

    Returns:
        Each arrangement's figures, and advice on which to choose.

    Example:
        >>> found = cuffspice.electrodes(samples=50).arrangements
        >>> found["true-tripole"].snr.median > 0 > found["patch"].snr.median
        True
    """
    design = with_settings(load_design(options.design), options.set or {}).with_fibres(options.fibre, options.diameters)
    return run_and_save(lambda: Electrodes(compare_electrodes(design, options)), options.out)
