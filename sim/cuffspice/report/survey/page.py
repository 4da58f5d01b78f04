"""A survey as one HTML page."""

from cuffspice.report.html import Picture, render
from cuffspice.report.survey.plots import curve_svg, section_svg
from cuffspice.report.survey.text import describe
from cuffspice.results.survey import SurveyRecord


def html_page(record: SurveyRecord) -> str:
    """The section through the cuff, then each topic's figures and plots."""
    pictures = {
        key: [Picture(record.curves[name].title, curve_svg(record.curves[name])) for name in topic.curves]
        for key, topic in record.topics.items()
    }
    section = section_svg(record.geometry)
    return render("survey", record=record, pictures=pictures, section=section, geometry=describe(record.geometry))
