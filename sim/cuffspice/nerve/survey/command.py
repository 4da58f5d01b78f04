"""The function `survey`."""

from cuffspice.commands.load.command import load_design
from cuffspice.commands.option import takes
from cuffspice.commands.result import run_and_save
from cuffspice.nerve.options import SurveyOptions
from cuffspice.nerve.survey.result import Survey
from cuffspice.nerve.survey.run import survey_design, with_settings


@takes(SurveyOptions)
def survey(options: SurveyOptions) -> Survey:
    """Survey the fibre, the cuff and the electrodes that a design's [tissue] table describes.

    Returns:
        The figures and curves, by name and by topic.

    Example:
        >>> round(cuffspice.survey("cuff", topics=["fibre"]).figures["conduction_velocity"].value)  # m/s
        57
    """
    design = with_settings(load_design(options.design), options.set or {})
    if design.file.tissue:
        design = design.with_fibres(options.fibre)
    topics = options.topics if isinstance(options.topics, str) else ",".join(options.topics)
    return run_and_save(lambda: Survey(survey_design(design, topics.lower().replace(",", " ").split())), options.out)
