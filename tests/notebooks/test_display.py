"""Results as Jupyter shows them, and as pandas takes them."""

import html
import inspect
import math
import pickle
import re
import typing

import pandas as pd
import pytest
from IPython.core.formatters import DisplayFormatter

import cuffspice
from cuffspice.commands.result import Result
from support import write_design

TITLE = "<script>alert(1)</script> costs $5 & $6"
FILTER = """
    Vin in 0 1
    R1 in out {r}
    R2 out 0 1k
    C1 out 0 1n
"""
DESIGN = f"""
    title = "{TITLE}"
    yield_target = "99%"
    [parameters]
    r = {{ value = "3k", unit = "ohm", about = "<b>Top</b>" }}
    [vary]
    r = {{ sigma = "1%" }}
    [measures]
    level = {{ kind = "dc", output = "out", min = 0.24 }}
    gain = {{ kind = "gain", input = "Vin", output = "out", at = 1 }}
    [record]
    output = "out"
    signal = "Vin"
    signal_rms = "1m"
    duration = "20ms"
"""
# Each with a cell that its summary must have, and a column of its table.
CALLS = {
    "load": (lambda path: cuffspice.load(path), "&lt;b&gt;Top&lt;/b&gt;", "parameter"),
    "verify": (lambda path: cuffspice.verify(path, samples=20), "250 mV", "nominal"),
    "sweep": (lambda path: cuffspice.sweep(path, "r=1k,4k"), "500 mV", "level"),
    "compare": (lambda path: cuffspice.compare([path, f"{path}:r=4k"], samples=0), "200 mV", "measure"),
    "tail": (lambda path: cuffspice.tail(path, "level", budget=200), "r", "sigmas"),
    "record": (lambda path: cuffspice.record(path), "1 mV", "snr"),
    "survey": (lambda _: cuffspice.survey("cuff", topics=["filter"]), "tripolar_peak", "value"),
    "reproduce": (lambda _: cuffspice.reproduce("thesis.quasi_residual"), "5.714 µV", "published"),
}
RESULTS = [
    each for each in map(cuffspice.__getattr__, cuffspice.__all__) if inspect.isclass(each) and issubclass(each, Result)
]


@pytest.fixture(scope="module")
def design(tmp_path_factory):
    return write_design(tmp_path_factory.mktemp("display"), FILTER, DESIGN)


def shown(result):
    return DisplayFormatter().format(result)[0]


@pytest.mark.parametrize("command", CALLS)
def test_a_result_shows_a_small_summary_and_converts_to_a_table(command, design):
    call, cell, column = CALLS[command]
    result = call(design)
    summary = shown(result)["text/html"]
    assert cell in re.findall(r"<td[^>]*>([^<]*)</td>", summary)
    assert not re.search("<(script|iframe|style)|<rich", html.unescape(summary.replace(html.escape(TITLE), "")))
    assert len(re.sub('src="[^"]*"', "", summary)) < 10_000
    assert pd.DataFrame(result.to_table())[column].notna().all()
    if isinstance(result, Result):
        assert listed(type(result)).keys() == {name for name in vars(result) if not name.startswith("_")} | {
            "exit_status"
        }


def listed(result_class):
    return dict(re.findall(r"(?m)^    (\w+) \(.+?\): (.*)", result_class.__doc__))


@pytest.mark.parametrize("result_class", RESULTS)
def test_help_gives_each_attribute_a_meaning_and_its_type_is_that_of_the_record(result_class):
    declared = {name: hint for name, hint in typing.get_type_hints(result_class).items() if not name.startswith("_")}
    assert {name for name, meaning in listed(result_class).items() if meaning.endswith(".")} == declared.keys()
    (record,) = typing.get_args(result_class.__orig_bases__[0])
    for name in declared.keys() & record.model_fields.keys():
        assert declared[name] == record.model_fields[name].annotation, name


def test_a_result_survives_pickling(design):
    result = pickle.loads(pickle.dumps(cuffspice.sweep(design, "r=1k,4k", measures="level")))
    assert result.series("level").nominal == pytest.approx([0.5, 0.2])


def test_a_summary_has_the_verdict_and_the_warnings_and_a_page_has_the_report(design):
    result = cuffspice.verify(design, set={"r": "4k"}, measures="level", samples=0)
    summary = shown(result)["text/html"]
    assert f"FAIL  {html.escape(TITLE)}" in summary
    assert result.warnings
    assert all(text in html.unescape(summary) for text in (*result.failures, *result.warnings))
    [framed] = re.findall('<iframe srcdoc="([^"]*)"', shown(result.page())["text/html"])
    assert html.unescape(framed) == result.to_html()


def test_a_sweep_shows_its_plots_and_a_series_has_its_axis(design):
    result = cuffspice.sweep(design, "r=1k..9k:log:3", "C1=1n,1u")
    assert shown(result)["text/html"].count('src="data:image/svg+xml') == 2
    series = result.series("GAIN", family=1e-6)
    assert series.x == pytest.approx([1e3, 3e3, 9e3])
    assert series.nominal == pytest.approx([1 / abs(1 + r / 1e3 + 2j * math.pi * r * 1e-6) for r in series.x])
    assert "ngspice" in result.versions


@pytest.mark.slow
def test_a_derivation_is_typeset_and_says_what_it_left_out(design):
    result = cuffspice.derive(design)
    text = shown(result)["text/markdown"]
    assert "\\frac" in text
    assert result.not_derived["level"] in text
    assert list(pd.DataFrame(result.to_table()).measure) == ["gain"]
