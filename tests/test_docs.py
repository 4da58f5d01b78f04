"""The manual's examples run, and its links lead somewhere."""

import re
import shlex

import pytest
from typer.testing import CliRunner

from cuffspice.cli.app import app
from support import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCE = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
# The paragraph before a block may ask the reader to put it in a file.
STEP = re.compile(r"(?:(Save this as|Add this to) `([^`]+)`[^\n]*\n\n)?" + FENCE.pattern, FENCE.flags)


def blocks(page, language):
    return [text for found, text in FENCE.findall(page.read_text(encoding="utf-8")) if found == language]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "console") or blocks(page, "python")], ids=lambda page: page.name
)
@pytest.mark.slow
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for request, name, language, text in STEP.findall(page.read_text(encoding="utf-8")):
        if request:
            with (tmp_path / name).open("w" if request.startswith("Save") else "a", encoding="utf-8") as file:
                file.write(text)
        for command in re.findall(r"(?m)^\$ cuffspice (.*)", text if language == "console" else ""):
            done = CliRunner().invoke(app, shlex.split(command, comments=True), catch_exceptions=False)
            assert done.exit_code == int(command.endswith("# exit status 1")), f"{command}\n{done.output}"
    exec(compile("".join(blocks(page, "python")), page.name, "exec"), {})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\(([\w./-]+)(?:#[\w-]*)?\)", FENCE.sub("", page.read_text(encoding="utf-8")))
    assert [target for target in targets if not (page.parent / target).exists()] == []
