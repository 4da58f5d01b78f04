"""The options of `verify`."""

from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from cuffspice.commands.option import Option
from cuffspice.commands.options import DesignArgument, MeasureNames, WithCluster, WithDraws, WithProcess
from cuffspice.errors import InputError
from cuffspice.limits import MAX_SAMPLES

if TYPE_CHECKING:
    from cuffspice.commands.arguments import PathLike
    from cuffspice.design.design import Design
    from cuffspice.variation.corners import Choice


@dataclass(frozen=True, kw_only=True)
class JudgingOptions(WithProcess, WithDraws, WithCluster):
    """How a design is judged. `verify` and `compare` both take all of these."""

    samples: Annotated[
        int | None,
        Option(
            "How many Monte Carlo samples: the design's own number by default, and 0 for none.", bounds=(0, MAX_SAMPLES)
        ),
    ] = None
    corners: Annotated[bool, Option("Run the design's corners.")] = True
    corner: Annotated[
        "Choice | None",
        Option(
            "Run only the corners that have this value.",
            "KEY=VALUE",
            'It may be a mapping, as {"process": "ss", "temperature": [0, 85]}.',
            repeated=list,
        ),
    ] = None
    at_corners: Annotated[
        Literal["worst", "all", "none"] | None,
        Option("Run Monte Carlo at the worst corners too, at all, or at none. By default, as the design says."),
    ] = None
    engine: Annotated[
        Literal["ngspice", "symbolic"], Option("What computes the samples: ngspice, or symbolic for a linear circuit.")
    ] = "ngspice"
    stop_early: Annotated[bool, Option("Stop once the yield is shown to be above or below yield_target.")] = False
    strict: Annotated[bool, Option("Fail on any warning that [waive] does not name.")] = False
    junit: Annotated["PathLike | None", Option("Also write each limit as a JUnit test, to this file.", "FILE.xml")] = (
        None
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.corners and (self.corner or self.at_corners in ("worst", "all")):
            flag = "--corner" if self.corner else "--at-corners"
            raise InputError(f"{flag} needs the corners, which are turned off. Drop one of the two.")
        if self.stop_early and self.engine == "symbolic":
            raise InputError(
                "--stop-early saves ngspice runs, and --engine symbolic needs none saved. Drop one of them."
            )
        if self.junit is not None and (Path(self.junit).suffix.lower() != ".xml" or Path(self.junit).is_dir()):
            raise InputError(f"--junit: {self.junit} must be a file whose name ends in .xml.")

    def sample_count(self, design: "Design") -> int:
        """Return how many samples are asked for."""
        return design.file.samples if self.samples is None else self.samples


@dataclass(frozen=True)
class VerifyOptions(JudgingOptions):
    design: DesignArgument
    _: KW_ONLY
    measures: MeasureNames = None
