"""The options that several commands share. A command's own class inherits the groups that it takes."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, TypeAlias

from cuffspice.commands.option import Option, Options, assignments, split_names
from cuffspice.engine.progress import Progress, silent
from cuffspice.limits import DEFAULT_TIMEOUT, MAX_SAMPLES
from cuffspice.variation.scopes import Vary

if TYPE_CHECKING:
    from cuffspice.commands.arguments import DesignLike, PathLike, Settings
    from cuffspice.design.design import Design
    from cuffspice.engine.cluster import Scheduler
    from cuffspice.engine.pool import Pool
    from cuffspice.variation.corners import Choice

DesignArgument: TypeAlias = Annotated[
    "DesignLike",
    Option(
        "A built-in's name, or a design file.",
        "DESIGN",
        "Or a mapping with a design file's keys, or what `load` gave.",
    ),
]
MeasureNames: TypeAlias = Annotated[
    str | Sequence[str] | None,
    Option("Only these measures, and those that their formulas use.", "NAMES", flag="--measure", repeated=split_names),
]


@dataclass(frozen=True, kw_only=True)
class WithSettings(Options):
    set: Annotated[
        "Settings | None",
        Option(
            "Set a parameter, a .param, or the temperature in °C.",
            "NAME=VALUE",
            'It is a mapping from names to numbers in SI units, or to quantities such as "4.7k".',
            repeated=lambda words: dict(assignments("--set", words)),
        ),
    ] = None


@dataclass(frozen=True, kw_only=True)
class WithProcess(WithSettings):
    process: Annotated[
        "PathLike | None", Option("A built-in process or a description file, in place of the design's.", "NAME|FILE")
    ] = None

    def load(self, design: "DesignLike") -> "Design":
        """Return the design on this process, with these settings."""
        from cuffspice.commands.load.command import load_design

        return load_design(design, self.set, self.process)


@dataclass(frozen=True, kw_only=True)
class WithSeed(Options):
    seed: Annotated[int, Option("The seed that decides all draws.", bounds=(0, 2**63 - 1))] = 1


@dataclass(frozen=True, kw_only=True)
class WithDraws(WithSeed):
    vary: Annotated[Vary, Option("Which draws to make: all, process or mismatch.")] = "all"


@dataclass(frozen=True, kw_only=True)
class OfOneSample(WithDraws):
    sample: Annotated[
        int | None,
        Option(
            "Use this Monte Carlo sample of verify, counted from 0, and not the nominal circuit.",
            "N",
            bounds=(0, MAX_SAMPLES - 1),
        ),
    ] = None


@dataclass(frozen=True, kw_only=True)
class AtOneCorner(Options):
    corner: Annotated[
        "Choice | None",
        Option(
            "Run at this corner, such as process=ss or temperature=85.",
            "KEY=VALUE",
            'It may be a mapping, as {"process": "ss", "temperature": 85}.',
            repeated=list,
        ),
    ] = None


@dataclass(frozen=True, kw_only=True)
class WithFolder(Options):
    out: Annotated["PathLike | None", Option("Write the report and its data to this folder.", "DIR")] = None


@dataclass(frozen=True, kw_only=True)
class WithProgress(WithFolder):
    progress: Annotated[
        Progress,
        Option(
            "It is called with a stage's name, how many of its items are done, and how many there are.",
            python_only=True,
        ),
    ] = silent


@dataclass(frozen=True, kw_only=True)
class WithWorkers(WithProgress):
    workers: Annotated[int | None, Option("How many ngspice processes to run. By default, one for each core.")] = None
    timeout: Annotated[float, Option("The seconds that one simulation may take.")] = DEFAULT_TIMEOUT


@dataclass(frozen=True, kw_only=True)
class WithCluster(WithWorkers):
    scheduler: Annotated[
        "Scheduler | None",
        Option(
            "Simulate on the workers of the Dask scheduler at this address.",
            "ADDRESS",
            "It may be a `distributed.Client`.",
        ),
    ] = None

    def open_pool(self) -> "AbstractContextManager[Pool]":
        """Return the workers to simulate on, as a context."""
        from cuffspice.engine.cluster import open_pool

        return open_pool(self.workers, self.timeout, self.scheduler)
