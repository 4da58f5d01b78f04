"""The tutorial's commands run, and give what its prose says, to the digits that it states."""

import json
import re
from contextlib import chdir
from pathlib import Path
from types import SimpleNamespace
from xml.etree import ElementTree

import pytest

from manual_runs import FENCE, TUTORIAL, commands_of, run_command

PAGE = TUTORIAL.read_text(encoding="utf-8")
PROSE = " ".join(re.sub(r"(?m)^[#|].*", "", FENCE.sub("", PAGE)).split())
"""The page on one line, without its code, headings and table."""
STEPS = ("init", "bench", "specification", "deck", "sizing", "report")
NUMBER = r"(\d+(?:\.\d+)?)"


def worst_corner_figures(result):
    worst = result["corners"][result["worst_corner"]]
    return [100 * worst["monte_carlo"]["yield"], worst["values"]["vdd"], worst["values"]["temperature"]]


# A phrase of the page with # for each figure, the step that it speaks of, and those figures in that step's result.
FIGURES = {
    "a bandwidth of about # kHz": ("bench", lambda result: [result["measures"]["bandwidth"]["nominal"] / 1e3]),
    "the offset in about # samples in 10": (
        "specification",
        lambda result: [10 * (1 - result["measures"]["offset"]["monte_carlo"]["yield"])],
    ),
    "every limit on about # µA": ("sizing", lambda result: [result["measures"]["supply"]["nominal"] / 1e-6]),
    "yields #% at # V and # °C": ("report", worst_corner_figures),
}


def pattern_of(phrase):
    return NUMBER.join(map(re.escape, phrase.split("#")))


@pytest.fixture(scope="module")
def steps(tmp_path_factory):
    """What each command of the page prints, the folder of its results, and those results, by the name of its step."""
    folder, done = tmp_path_factory.mktemp("tutorial"), {}
    with chdir(folder):
        for name, command in zip(STEPS, commands_of(TUTORIAL), strict=True):
            given = re.search(r"--out (\S+)", command)
            out = folder / (given[1] if given else name)
            more = ["--out", name] if command.startswith("verify") and not given else []
            step = done[name] = SimpleNamespace(command=command, printed=run_command(command, *more), out=out)
            for path in out.glob("*.json"):
                step.result = json.loads(path.read_text(encoding="utf-8"))
    return done


def test_every_figure_in_the_prose_is_compared():
    rest = PROSE
    for phrase in FIGURES:
        rest, count = re.subn(pattern_of(phrase), "", rest)
        assert count == 1, phrase
    assert re.findall(r".{0,30}\b\d.{0,30}", rest) == []


@pytest.mark.slow
@pytest.mark.parametrize("phrase", FIGURES)
def test_a_stated_figure_is_what_the_command_gives(steps, phrase):
    step, figures_of = FIGURES[phrase]
    stated = re.search(pattern_of(phrase), PROSE).groups()
    figures = zip(figures_of(steps[step].result), stated, strict=True)
    assert tuple(f"{value:.{len(text.partition('.')[2])}f}" for value, text in figures) == stated


@pytest.mark.slow
def test_the_bench_has_a_measure_for_each_meas_card_and_no_limit(steps):
    measures = steps["bench"].result["measures"]
    assert list(measures) == re.findall(r"(?m)^\.meas \w+ (\w+)", PAGE)
    assert [(each["min"], each["max"]) for each in measures.values()] == [(None, None)]
    assert "Checked:" in steps["bench"].printed and "Not checked:" in steps["bench"].printed


@pytest.mark.slow
def test_the_first_sizes_miss_at_every_corner_and_the_deck_is_of_a_worst_sample(steps):
    specification = steps["specification"]
    assert {tuple(corner["missed"]) for corner in specification.result["corners"]} == {("bandwidth", "noise")}
    assert "offset, shares of its variance: M" in specification.printed
    sample = re.search(r"--sample (\d+)", steps["deck"].command)[1]
    assert f"Worst samples for offset: {sample} (" in specification.printed
    assert f"* sample {sample} of seed 1" in steps["deck"].printed


@pytest.mark.slow
def test_only_the_range_that_it_names_binds(steps):
    named = re.search(r"only the range of `(\w+)`", PROSE)[1]
    assert [(each["kind"], each["name"]) for each in steps["sizing"].result["binding"]] == [("range", named)]


@pytest.mark.slow
def test_the_files_that_it_names_are_written(steps):
    folder = steps["report"].out.parent
    named = set(re.findall(r"`([\w/]+\.(?:toml|html|xml))`", PROSE))
    assert {Path(name).suffix for name in named} == {".toml", ".html", ".xml"}
    assert [name for name in named if not (folder / name).is_file()] == []
    tests = {case.get("name") for case in ElementTree.parse(folder / "limits.xml").iter("testcase")}
    assert tests >= {"bandwidth", "offset", "noise"}
