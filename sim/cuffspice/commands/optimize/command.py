"""The function `optimize`, and the result that it returns."""

from collections.abc import Iterable
from contextlib import nullcontext
from itertools import count
from pathlib import Path
from typing import Any

from cuffspice.commands.arguments import PathLike
from cuffspice.commands.optimize import view
from cuffspice.commands.optimize.options import OptimizeOptions
from cuffspice.commands.optimize.record import Constraint, OptimizeResult, TradeOff
from cuffspice.commands.optimize.run import size_design
from cuffspice.commands.optimize.sized_file import sized_files
from cuffspice.commands.option import takes
from cuffspice.commands.result import Result
from cuffspice.commands.verify.result import Verification
from cuffspice.design.design import Design, base_designs
from cuffspice.design.parameters import Value
from cuffspice.errors import InputError
from cuffspice.report.blocks import Block
from cuffspice.report.output import make_folder
from cuffspice.run.trim import with_tester_conditions
from cuffspice.store.folder import RunFolder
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

    def __init__(self, record: OptimizeResult, sized: Design, verification: Verification, runs_reused: int) -> None:
        super().__init__(record, _own_files(sized))
        self.sized, self.verification, self.runs_reused = sized, verification, runs_reused

    def to_table(self) -> dict[str, list[Any]]:
        """Return a row for each parameter."""
        return view.parameter_table(self._record).values()

    def to_html(self) -> str:
        return view.html_page(self._record)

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
        return view.summary(self._record)


def _own_files(design: Design) -> set[Path]:
    return {path.resolve() for path in (design.path, design.netlist, *base_designs(design.path, design.file).values())}


def check_not_an_input(path: Path, design: Design) -> None:
    if path.resolve() in _own_files(design):
        raise InputError(f"--out: {path} is one of this design's own files. Choose another folder.")


@takes(OptimizeOptions)
def optimize(options: OptimizeOptions) -> Optimization:
    """Find values of the design's [optimize.parameters] that meet every limit at every corner, and its yield target.

    The same seed gives the same answer. `out` gets sized.toml too, and a run that was cut short there carries on.

    Returns:
        The sizes, whether they are feasible, the sized design, and the `verify` that confirmed it.

    Example:
        >>> result = cuffspice.optimize({
        ...     "netlist": "Divider\\nV1 in 0 3\\nR1 in out {r}\\nR2 out 0 1k",
        ...     "parameters": {"r": "1k"},
        ...     "measures": {"level": {"kind": "dc", "output": "out", "max": 1}},
        ...     "optimize": {"maximize": "level", "parameters": {"r": {"min": 100, "max": "10k"}}},
        ... })
        >>> result.feasible, round(result.parameters["r"], -2)
        (True, 2000.0)
    """
    design = with_tester_conditions(options.load(options.design))
    folder = None if options.out is None else Path(options.out)
    if folder:
        check_not_an_input(folder / SIZED, design)
        make_folder(folder)
    with RunFolder(folder) if folder else nullcontext(), options.open_pool() as pool:
        result = Optimization(*size_design(design, options, pool))
        if folder:
            result.save(folder)
    return result
