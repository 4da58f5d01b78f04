"""The result of `optimize`."""

from collections.abc import Iterable
from itertools import count
from pathlib import Path
from typing import Any

from cuffspice.commands.arguments import PathLike
from cuffspice.commands.optimize import page, text
from cuffspice.commands.optimize.record import Constraint, OptimizeResult, TradeOff
from cuffspice.commands.optimize.run import Sizing
from cuffspice.commands.optimize.sized_file import sized_files
from cuffspice.commands.result import Result
from cuffspice.commands.verify.result import Verification
from cuffspice.design.design import Design, base_designs
from cuffspice.design.parameters import Value
from cuffspice.errors import InputError
from cuffspice.report.blocks import Block
from cuffspice.store.names import SIZED
from cuffspice.store.verdict import MeasureResult
from cuffspice.variation.records import MonteCarlo


class Optimization(Result[OptimizeResult]):
    """The result of `optimize`: the values that were found, and the `verify` that judged them.

    Attributes:
        sized: The design with the new values, as the other functions take it.
        verification: The `verify` that decided `feasible`.
        runs_reused: How many of the search's results were found in the folder.
    """

    _name = "optimize"
    feasible: bool
    failures: list[str]
    parameters: dict[str, Value]
    measures: dict[str, MeasureResult]
    monte_carlo: MonteCarlo | None
    binding: list[Constraint]
    conflicts: list[Constraint]
    trade_off: TradeOff | None
    simulations: int
    first_feasible_run: int | None
    sized: Design
    verification: Verification
    runs_reused: int

    def __init__(self, sizing: Sizing, verification: Verification) -> None:
        super().__init__(sizing.result, _own_files(sizing.design))
        self.sized, self.verification, self.runs_reused = sizing.design, verification, sizing.reused

    def to_table(self) -> dict[str, list[Any]]:
        """Return a row for each parameter."""
        return text.parameter_table(self._record).values()

    def to_html(self) -> str:
        return page.html_page(self._record)

    def save(self, folder: PathLike) -> None:
        """Write sized.toml, optimize.html and optimize.json. A sized.toml that differs is kept, as sized-1.toml onward."""
        files = sized_files(self.sized, Path(folder))
        path = Path(folder, SIZED)
        check_not_an_input(path, self.sized)
        if path.is_file() and path.read_bytes() != files[SIZED].encode():
            numbered = (path.with_stem(f"sized-{number}") for number in count(1))
            path.rename(next(other for other in numbered if not other.exists()))
        self._save_with(folder, files)

    def __repr__(self) -> str:
        return f"<Optimization of {self._record.design}: {'feasible' if self.feasible else 'not feasible'}>"

    def _summary(self) -> Iterable[Block]:
        return text.summary(self._record)


def _own_files(design: Design) -> set[Path]:
    return {path.resolve() for path in (design.path, design.netlist, *base_designs(design.path, design.file).values())}


def check_not_an_input(path: Path, design: Design) -> None:
    if path.resolve() in _own_files(design):
        raise InputError(f"--out: {path} is one of this design's own files. Choose another folder.")
