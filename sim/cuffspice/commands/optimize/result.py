"""The result of `optimize`."""

from itertools import count
from pathlib import Path
from typing import Any

from rich.console import Group

from cuffspice.commands.arguments import PathLike
from cuffspice.commands.optimize.record import OptimizeResult
from cuffspice.commands.optimize.run import Sizing
from cuffspice.commands.optimize.sized_file import sized_files
from cuffspice.commands.optimize.text import optimize_view
from cuffspice.commands.result import Result
from cuffspice.commands.verify.result import Verification
from cuffspice.design.design import Design, base_designs
from cuffspice.errors import InputError
from cuffspice.store.names import SIZED


class Optimization(Result[OptimizeResult]):
    """The result of `optimize`. Its attributes mirror keys of optimize.json."""

    def __init__(self, sizing: Sizing, verification: Verification) -> None:
        super().__init__("optimize", result := sizing.result, _own_files(sizing.design))
        self.feasible = result.feasible
        self.failures = result.failures
        self.parameters = result.parameters
        self.measures = result.measures
        self.monte_carlo = result.monte_carlo
        self.binding = result.binding
        self.conflicts = result.conflicts
        self.trade_off = result.trade_off
        self.simulations = result.simulations
        self.first_feasible_run = result.first_feasible_run
        self.sized = sizing.design
        """The design with the new values, as the other functions take it."""
        self.verification = verification
        """The `verify` that decided `feasible`."""
        self.runs_reused = sizing.reused
        """How many of the search's results were found in the folder."""

    def to_table(self) -> dict[str, list[Any]]:
        """A row for each parameter."""
        ranges = self._record.ranges.values()
        columns = {key: [getattr(each, key) for each in ranges] for key in ("unit", "min", "max", "before")}
        return {"parameter": list(self.parameters), **columns, "after": list(self.parameters.values())}

    def to_html(self) -> str:
        """What optimize.html holds."""
        from cuffspice.commands.optimize.page import optimize_page

        return optimize_page(self._record)

    def save(self, folder: PathLike) -> None:
        """Write sized.toml, optimize.html and optimize.json. A sized.toml that differs is kept, as sized-1.toml onward."""
        files = sized_files(self.sized, Path(folder))
        path, text = Path(folder, SIZED), files[SIZED]
        check_not_an_input(path, self.sized)
        if path.is_file() and path.read_bytes() != text.encode():
            path.rename(next(x for x in (path.with_stem(f"sized-{n}") for n in count(1)) if not x.exists()))
        self._save_with(folder, files)

    def __repr__(self) -> str:
        return f"<Optimization of {self._record.design}: {'feasible' if self.feasible else 'not feasible'}>"

    def __rich__(self) -> Group:
        return optimize_view(self._record)


def _own_files(design: Design) -> set[Path]:
    return {path.resolve() for path in (design.path, design.netlist, *base_designs(design.path, design.file).values())}


def check_not_an_input(path: Path, design: Design) -> None:
    if path.resolve() in _own_files(design):
        raise InputError(f"--out: {path} is one of this design's own files. Choose another folder.")
