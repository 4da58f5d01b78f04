"""The function `survey`."""

from collections.abc import Sequence

from cuffspice.commands.arguments import DesignLike, PathLike, Settings
from cuffspice.commands.documented import documented
from cuffspice.commands.load.command import load
from cuffspice.commands.result import run_and_save
from cuffspice.nerve.survey.result import Survey
from cuffspice.nerve.survey.run import survey_design, with_settings


@documented
def survey(
    design: DesignLike,
    *,
    set: Settings | None = None,
    fibre: str | None = None,
    topics: Sequence[str] = (),
    out: PathLike | None = None,
) -> Survey:
    """The figures and curves of the fibre, the cuff and the electrodes that a design's [tissue] table describes.

    Args:
        topics: Any of "fibre", "signal", "filter", "interference" and "sensitivity". By default, all.

    Example:
        >>> round(cuffspice.survey("cuff", topics=["fibre"]).figures["conduction_velocity"].value)  # m/s
        57
    """
    loaded = with_settings(load(design), set or {})
    if loaded.file.tissue:
        loaded = loaded.with_fibres(fibre)
    named = (topics if isinstance(topics, str) else ",".join(topics)).lower().replace(",", " ").split()
    return run_and_save(lambda: Survey(survey_design(loaded, named)), out)
