"""A verdict as JUnit XML, so that a design's limits show as tests in a CI service."""

import re
from xml.etree import ElementTree

from cuffspice.design.quantity import format_quantity
from cuffspice.store.verdict import MeasureResult, Verdict
from cuffspice.text import printable


def junit_xml(verdict: Verdict) -> str:
    """A test for each measure that has a limit or a failure, one for any yield target, and one for all other failures."""
    waiting, run = list(verdict.failures), verdict.monte_carlo
    suite = ElementTree.Element("testsuite", name=printable(verdict.design))

    def case(name: str, pattern: str, said: str) -> ElementTree.Element:
        own = [each for each in waiting if re.match(pattern, each)]
        waiting[:] = [each for each in waiting if each not in own]
        test = ElementTree.SubElement(suite, "testcase", classname=printable(verdict.design), name=printable(name))
        if own:
            ElementTree.SubElement(test, "failure", message=printable(own[0])).text = printable("\n".join(own), "\n")
        ElementTree.SubElement(test, "system-out").text = printable(said, "\n")
        return test

    for name, measure in verdict.measures.items():
        pattern = rf"(At .*, )?{re.escape(name)}(:| (is|has|misses|fails) )"
        is_limited = measure.min is not None or measure.max is not None or measure.three_sigma
        if is_limited or not measure.passed or any(re.match(pattern, each) for each in waiting):
            test = case(name, pattern, _figures(measure))
            if not measure.passed and test.find("failure") is None:
                message = (
                    "It was taken at an unstable operating point." if measure.unstable else "It misses its limits."
                )
                test.insert(0, ElementTree.Element("failure", message=message))
    if run and run.yield_target is not None:
        case(
            "yield",
            "The yield",
            f"{100 * run.yield_:.6g}% of {run.samples:,} samples; the target is {100 * run.yield_target:.9g}%.",
        )
    case(
        "other checks",
        "",
        "\n".join([*(f"warning: {x}" for x in verdict.warnings), *(f"not checked: {x}" for x in verdict.not_checked)]),
    )
    counts = {"tests": str(len(suite)), "failures": str(len(suite.findall("testcase/failure"))), "errors": "0"}
    suite.attrib |= counts
    (root := ElementTree.Element("testsuites", counts)).append(suite)
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="unicode", xml_declaration=False) + "\n"


def _figures(measure: MeasureResult) -> str:
    def said(value: float | None) -> str:
        return format_quantity(value, measure.unit)

    parts = [f"nominal {said(measure.nominal)}"]
    parts += [
        f"{side} {said(limit)}" for side, limit in (("min", measure.min), ("max", measure.max)) if limit is not None
    ]
    if measure.corner_range:
        parts.append("at corners " + " to ".join(map(said, measure.corner_range)))
    return "; ".join(parts)
