"""The function `compare`."""

import os
import re
from collections.abc import Mapping, Sequence

from cuffspice.commands.arguments import DesignLike, PathLike, Settings
from cuffspice.commands.compare.result import Comparison
from cuffspice.commands.compare.run import choose_measures, compare_designs, share_settings
from cuffspice.commands.documented import documented
from cuffspice.commands.load.command import load
from cuffspice.commands.result import run_and_save
from cuffspice.commands.verify.request import Options
from cuffspice.design.design import Design
from cuffspice.engine.cluster import Scheduler, open_pool
from cuffspice.engine.progress import Progress, silent
from cuffspice.errors import InputError
from cuffspice.limits import DEFAULT_TIMEOUT
from cuffspice.variation.build import Vary

_WITH_SETTINGS = re.compile(r"(.+?):(\s*\w+\s*=.*)", re.DOTALL)


@documented
def compare(
    designs: Sequence[DesignLike] | Mapping[str, DesignLike],
    *,
    measures: str | Sequence[str] = (),
    set: Settings | None = None,
    process: PathLike | None = None,
    samples: int | None = None,
    seed: int = 1,
    vary: Vary = "all",
    corners: bool = True,
    workers: int | None = None,
    scheduler: "Scheduler | None" = None,
    timeout: float = DEFAULT_TIMEOUT,
    out: PathLike | None = None,
    progress: Progress = silent,
) -> Comparison:
    """Verify two designs or more with one seed, and set them side by side.

    Args:
        designs: A list of them, or a mapping from labels to them. One may carry settings of its own, as
            "transformer:tr1=false,tr2=false" or from `load`.
        measures: Those to show. By default, the shared ones.
        set: Parameter values in SI units or as quantities, for each design that has the parameter and has not set it.
        samples: How many Monte Carlo samples: each design's own number by default, and 0 for none.

    Example:
        >>> result = cuffspice.compare(["quasi-tripole", "true-tripole"], measures="sir", samples=0)
        >>> result.exit_status
        0
    """
    options = Options(samples, seed, vary, corners)
    labelled = _labelled(designs)
    loaded, warnings = share_settings({label: _load(each, process) for label, each in labelled.items()}, set or {})
    shown = choose_measures(loaded, [measures] if isinstance(measures, str) else measures)
    inputs = [design.netlist.resolve() for design in loaded.values()]
    with open_pool(workers, timeout, scheduler) as pool:
        return run_and_save(
            lambda: Comparison(compare_designs(loaded, shown, warnings, options, pool, progress), inputs), out
        )


def _labelled(designs: Sequence[DesignLike] | Mapping[str, DesignLike]) -> dict[str, DesignLike]:
    if isinstance(designs, str | os.PathLike | Design) or len(designs) < 2:
        raise InputError("compare: give a list of two designs or more. For one, use verify.")
    if isinstance(designs, Mapping):
        return dict(designs)
    labelled: dict[str, DesignLike] = {}
    for design in designs:
        if isinstance(design, Design):
            settings = ",".join(f"{name}={value}" for name, value in design.settings.items())
            label = f"{design.source}:{settings}" if settings else design.source
        elif isinstance(design, Mapping):
            label = str(design.get("title") or f"design {len(labelled) + 1}")
        else:
            label = os.fspath(design)
        if label in labelled:
            raise InputError(f"compare: '{label}' is given twice. Give one of them settings, as in {label}:NAME=VALUE.")
        labelled[label] = design
    return labelled


def _load(design: DesignLike, process: PathLike | None) -> Design:
    if not isinstance(design, str) or not (match := _WITH_SETTINGS.fullmatch(design)):
        return load(design, process=process)
    pairs = [assignment.partition("=") for assignment in match[2].split(",")]
    settings = {name.strip(): value.strip() for name, _, value in pairs}
    if not all(settings) or not all(settings.values()):
        raise InputError(f"{design}: write a design's own settings as DESIGN:NAME=VALUE,NAME=VALUE.")
    own_process = next((settings.pop(name) for name in list(settings) if name.lower() == "process"), process)
    return load(match[1], process=own_process).with_parameters(settings, design)
