"""What is asked of `verify`."""

from dataclasses import dataclass, replace
from typing import Literal, TypeAlias, get_args

from cuffspice.design.design import Design
from cuffspice.errors import InputError, unknown
from cuffspice.findings import Finding
from cuffspice.limits import MAX_SAMPLES
from cuffspice.measures.plan import Plan
from cuffspice.run.counts import check_count
from cuffspice.variation.build import Vary
from cuffspice.variation.corners import Choice
from cuffspice.variation.draws import check_seed

EngineName: TypeAlias = Literal["ngspice", "symbolic"]
AtCorners: TypeAlias = Literal["worst", "all"]


@dataclass(frozen=True)
class Options:
    """What to run. `samples` of None is the design's own number, and `measures` of None is all of them."""

    samples: int | None = None
    seed: int = 1
    vary: Vary = "all"
    corners: bool = True
    engine: EngineName = "ngspice"
    stop_early: bool = False
    measures: tuple[str, ...] | None = None
    strict: bool = False
    corner: Choice | None = None
    at_corners: AtCorners | None = None

    def __post_init__(self) -> None:
        if self.samples is not None:
            check_count("--samples", self.samples, 0, MAX_SAMPLES)
        check_seed(self.seed)
        if self.measures == ():
            raise InputError("--measure: name at least one measure, or leave the option out to run them all.")
        if self.engine not in get_args(EngineName):
            raise unknown("--engine", "engine", str(self.engine), get_args(EngineName))
        if self.at_corners not in (None, *get_args(AtCorners)):
            raise unknown("--at-corners", "choice", str(self.at_corners), get_args(AtCorners))
        if not self.corners and (self.corner or self.at_corners):
            flag = "--corner" if self.corner else "--at-corners"
            raise InputError(f"{flag} needs the corners, which are turned off. Drop one of the two.")
        if self.stop_early and self.engine == "symbolic":
            raise InputError(
                "--stop-early saves ngspice runs, and --engine symbolic needs none saved. Drop one of them."
            )


def sample_count(design: Design, options: Options) -> int:
    """How many samples are asked for."""
    return design.file.samples if options.samples is None else options.samples


def narrowed(design: Design, plan: Plan) -> tuple[Design, list[Finding]]:
    """The design with only a plan's measures, and a warning. Its title says so too, since that stands beside the PASS."""
    if not (left_out := [name for name in design.file.measures if name not in plan.measures]):
        return design, []
    title = f"{design.title} (only {', '.join(plan.measures)})"
    file = design.file.model_copy(update={"title": title, "measures": dict(plan.measures)})
    return replace(design, file=file), [
        Finding("measures-left-out", f"The verdict and the yield leave out {', '.join(left_out)}, which were not run.")
    ]
