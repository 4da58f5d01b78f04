"""Verdicts as JUnit XML, so that a design's limits show as tests in a CI service."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from xml.etree import ElementTree

from cuffspice.checks.stability import unstable_failure
from cuffspice.commands.arguments import PathLike
from cuffspice.commands.verify.failures import result_failures
from cuffspice.failures import FailureRecord
from cuffspice.report.measure_table import measure_line
from cuffspice.report.output import write_files
from cuffspice.store.verdict import Verdict
from cuffspice.text import printable


def write_junit(path: PathLike | None, verdicts: Mapping[str, Verdict]) -> None:
    """Write a test suite for each verdict, under its label, if a file is asked for."""
    if path is not None:
        write_files(Path(path).parent, {Path(path).name: _document(verdicts)})


def junit_xml(verdict: Verdict) -> str:
    """Return one verdict as JUnit XML."""
    return _document({verdict.design: verdict})


def _document(verdicts: Mapping[str, Verdict]) -> str:
    root = ElementTree.Element("testsuites")
    for label, verdict in verdicts.items():
        suite = ElementTree.SubElement(root, "testsuite", name=printable(label))
        for name, failures, output in _tests(verdict):
            test = ElementTree.SubElement(suite, "testcase", classname=printable(label), name=printable(name))
            if failures:
                failure = ElementTree.SubElement(test, "failure", message=printable(failures[0]))
                failure.text = printable("\n".join(failures), "\n")
            ElementTree.SubElement(test, "system-out").text = printable(output, "\n")
    for group in (root, *root):
        tests, failed = len(group.findall(".//testcase")), len(group.findall(".//failure"))
        group.attrib |= {"tests": str(tests), "failures": str(failed), "errors": "0"}
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="unicode", xml_declaration=False) + "\n"


def _tests(verdict: Verdict) -> Iterator[tuple[str, list[str], str]]:
    """Yield each test's name, failures and output: for each measure that has a limit or fails, the yield, and the rest."""
    failures = verdict.failure_details or _recovered(verdict)
    for name, measure in verdict.measures.items():
        own = [failure.text for failure in failures if failure.measure == name]
        if not (own or measure.passed):
            own = ["It was taken at an unstable operating point." if measure.unstable else "It misses its limits."]
        if own or measure.min is not None or measure.max is not None or measure.three_sigma:
            yield name, own, measure_line(measure)
    others = [failure for failure in failures if failure.measure is None]
    where, run = verdict.lowest_yield or ("", None)
    if run and run.yield_target is not None:
        output = f"{100 * run.yield_:.6g}% of {run.samples:,} samples at {where}; the target is {100 * run.yield_target:.9g}%."
        yield "yield", [failure.text for failure in others if failure.code == "yield"], output
        others = [failure for failure in others if failure.code != "yield"]
    lines = [*(f"warning: {x}" for x in verdict.warnings), *(f"not checked: {x}" for x in verdict.not_checked)]
    yield "other checks", [failure.text for failure in others], "\n".join(lines)


def _recovered(verdict: Verdict) -> list[FailureRecord]:
    """Return the failures of a run that was stored without their codes, by judging its figures again."""
    engines = [verdict.engine] if verdict.engine else []
    again = list(result_failures(verdict.measures, verdict.corners, verdict.monte_carlo, engines))
    again.append(unstable_failure([name for name, measure in verdict.measures.items() if measure.unstable]))
    known = {failure.text: failure for failure in again}
    return [known.get(text) or FailureRecord(code="other", measure=None, text=text) for text in verdict.failures]
